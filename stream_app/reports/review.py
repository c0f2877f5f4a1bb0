"""A review in words, with the command that refits a stale model."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from schemas.component_type import ComponentType
from stream_app.core.fleet import Fleet
from stream_app.core.review import Review, review
from stream_app.reports.terminal import printable
from stream_app.reports.wording import amount

_ALWAYS = ("interval", "cost_preventive", "cost_failure")
_FLAGS = (
    "new_level",
    "min_damage",
    "clock",
    "meter_unit",
    "idle_after",
    "silent_after",
    "late_limit",
    "detect_replacements",
    "discount",
)


def reviews_of(fleet: Fleet, commands: Mapping[str, str]) -> dict[str, dict[str, Any]]:
    """Each type's fields, with its `findings` in words, and as its `refit` the command for it."""
    return {
        name: asdict(own) | {"findings": _findings(own, fleet.types[name].goes_by_age), "refit": commands[name]}
        for name, own in review([fleet], fleet.types).items()
    }


def print_reviews(reviews: dict[str, dict[str, Any]]) -> None:
    for name, own in reviews.items():
        state = "it is too early to judge the model" if own["model"] == "too early" else f"the model is {own['model']}"
        lines = [f"{name}: {state}. {own['reason']}", ""]
        lines += [f"  {label:<10}{text}" for label, text in own["findings"].items()]
        if own["model"] == "stale":
            lines += ["", "To refit it, run:", f"  {own['refit']}"]
        print(printable("\n".join(lines)), end="\n\n")


def _findings(own: Review, goes_by_age: bool) -> dict[str, str]:
    found = {
        "Advice": f"`replace` was followed {_times(own.advice_followed)} and ignored "
        f"{_times(own.advice_ignored)}. Parts were replaced without it {_times(own.replaced_unadvised)}.",
        "Failures": f"{own.failures_seen:,} came, where the advisories' risks add up to {own.failures_expected:,.1f}.",
    }
    if own.wear_ratio is not None:
        found["Wear"] = f"Of late, young parts have worn {own.wear_ratio:.2f} times as fast as the model expects."
    if own.lives_ended:
        rival, rule = own.cost_fixed_limit, "age" if goes_by_age else "limit"
        against = f" A fixed {rule} would have cost about {amount(rival)} for the same service." if rival else ""
        found["Money"] = f"The lives that have ended, {own.lives_ended:,} in all, cost {amount(own.cost)}.{against}"
    return found


def _times(count: int) -> str:
    return "once" if count == 1 else f"{count:,} times"


def refit_command(name: str, place: Sequence[str]) -> str:
    """For the live plant."""
    return shlex.join(["wearcast", "refit", f"--type={name}", "--apply", *place])


def calibrate_command(name: str, part_type: ComponentType, path: Path | None, files: Sequence[str]) -> str:
    """`files` are the arguments that name the history and its lists."""
    words = [*files, f"--type={name}", *_settings(part_type), f"--config={path}", f"--output={path}"]
    return shlex.join(["wearcast", "calibrate", *words])


def _settings(part_type: ComponentType) -> list[str]:
    """The flags for what the user chose, and no fit can find."""
    changed = part_type.model_dump(include={"threshold", *_FLAGS}, exclude_defaults=True)
    keys = [key for key in ("threshold", *_ALWAYS, *_FLAGS) if key in changed or key in _ALWAYS]
    flags = []
    for key in keys:
        flag, value = f"--{key.replace('_', '-')}", getattr(part_type, key)
        flags.append(flag if value is True else f"{flag}={value if isinstance(value, str) else f'{value:.15g}'}")
    if part_type.plausible:
        flags += ["--plausible", *(f"{end:.15g}" for end in part_type.plausible)]
    if "threshold" in changed and part_type.learned:  # without one, every column is a measure
        flags += [f"--measure={name}" for name in part_type.learned.names if name not in ("level", "damage")]
    return flags
