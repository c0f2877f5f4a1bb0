"""What `refit` has decided on a type, and why."""

from dataclasses import asdict
from typing import Any

from schemas.component_type import ComponentType
from schemas.times import iso_text
from solver.refit.fitting import failures_needed, own_limit
from solver.refit.judging import FEWEST_LIVES, Judgement
from solver.review import usual_life
from stream_app.history.files.account import counted

_VERDICTS = {
    "better": "the new model is clearly better",
    "no better": "the present model stays, since the new one is not clearly better",
    "dearer": "the present model stays, since the new one's advice would clearly have cost more",
    "too early": "the present model stays, since it is too early to fit another",
}


def decision(name: str, present: ComponentType, judged: Judgement) -> dict[str, Any]:
    time = judged.change.time if judged.change else None
    changed = iso_text(time // 1) if time is not None and present.on_calendar else time
    return {
        "finding": judged.finding,
        "summary": f"{name}: {_VERDICTS[judged.finding]}.",
        "reasons": _reasons(present, judged, changed),
        "lives": judged.lives,
        "failures": judged.failures,
        "since": changed,
        "gain": judged.gain and asdict(judged.gain),
        "present_model": present.fingerprint,
        "new_model": judged.part_type and judged.part_type.fingerprint,
    }


def _reasons(present: ComponentType, judged: Judgement, changed: str | float | None) -> list[str]:
    said, lives = [], counted(judged.lives, "life", "lives")
    if judged.change:
        what, when = (
            "worn" if present.has_threshold else "failed",
            changed[:10] if isinstance(changed, str) else f"{changed:g}",
        )
        pace = "as fast" if present.has_threshold else "as often"
        said.append(
            f"Since {when}, parts have {what} {judged.change.factor:.2g} times {pace} as before. Only that time counts."
        )
    if not (judged.gain and judged.saving and judged.part_type):
        if judged.failures < (needed := failures_needed(present)) and not present.has_threshold:
            few = f"The history has {counted(judged.failures, 'failure')}, and it takes {needed}."
            return [*said, few + " Name the older files too, if there are any." * (needed > 1 and not judged.change)]
        shown = "wear between downtimes" if present.has_threshold else "an interval in service"
        return [*said, f"The history has {lives}, and it takes {FEWEST_LIVES} that show {shown}."]
    gain, what = judged.gain, "the next interval's wear" if judged.by_wear else "which parts fail"
    said += [
        f"Fitted to {lives}, of which {judged.failures:,} failed.",
        f"On lives that it was not fitted to, it foresees {what} with {abs(gain.value):.1%} "
        f"{'less' if gain.value >= 0 else 'more'} error (90% interval of the gain: {gain.low:.1%} to {gain.high:.1%}).",
    ]
    if judged.finding == "no better" and gain.low > 0:
        said.append(
            "That is too little to go by." if judged.by_wear else "That rests on too few failures, seen or expected."
        )
    if judged.saving.low > 0 or judged.saving.high < 0:
        way = "less" if judged.saving.value > 0 else "more"
        said.append(f"On those lives, as far as they went, its advice costs {abs(judged.saving.value):.0%} {way}.")
    if judged.finding == "better":
        said.append(
            f"A usual life is {usual_life(judged.part_type):.3g} intervals, where it was {usual_life(present):.3g}."
        )
        if key := own_limit(present):
            said.append(
                f"The advice goes by `{key}`, which is kept, so only the risks change. `calibrate` tunes it anew."
            )
    return said
