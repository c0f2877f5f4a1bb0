"""How the advice has gone, type by type: the sums of every component's REVIEW, and the verdict on the model."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from schemas.component_type import ComponentType
from schemas.state import OUTCOMES, RECENT
from solver.arrays import Floats
from solver.review import LEAST_WEAR, Evidence, Verdict, of_failures, of_wear, usual_life, verdict, yardstick
from stream_app.core.advice.answers import ANSWER, wear_age
from stream_app.core.advice.follow_up import follow_up
from stream_app.core.fleet import Fleet, in_pieces

_WEAR = ("recent_wear", "recent_wear_expected", "recent_wear_squares")


@dataclass(frozen=True)
class Review:
    """docs/results.md explains each field."""

    components: int
    advice_followed: int
    advice_ignored: int
    replaced_unadvised: int
    failures_expected: float
    failures_seen: int
    wear_ratio: float | None
    lives_ended: int
    cost: float
    cost_fixed_limit: float | None
    model: Verdict
    reason: str


def review(fleets: Iterable[Fleet], types: Mapping[str, ComponentType]) -> dict[str, Review]:
    """Of the parts of one fleet. Changes nothing."""
    sums: dict[str, dict[str, float]] = {name: Counter() for name in types}  # type: ignore[misc]
    wear = {name: [np.zeros((len(_WEAR) + 1, 0))] for name in types}
    for fleet in fleets:
        for number, (name, part_type) in enumerate(types.items(), 1):
            _add_up(sums[name], wear[name], fleet, number, part_type)
    return {name: _reviewed(sums[name], np.hstack(wear[name]), part_type) for name, part_type in types.items()}


def _add_up(sums: dict[str, float], wear: list[Floats], fleet: Fleet, number: int, part_type: ComponentType) -> None:
    """What has happened since the last advisories is settled on a copy.

    `wear` gets a column for each component: its sums of wear, and the share of them that fading would keep.
    """
    rows, model = fleet.table.rows, (int(part_type.fingerprint, 16), usual_life(part_type))
    own = (rows.get("type") == number) & (rows.get("life") > 0)
    for chosen in in_pieces(np.flatnonzero(own)):
        views, answers = fleet.at_last(chosen), np.zeros(len(chosen), ANSWER)
        copies, answers["wear_age"] = rows.get("review", chosen), wear_age(part_type, views)
        follow_up(copies, np.arange(len(chosen)), views, answers, *model)
        sums["components"] += np.count_nonzero(~views["retired"])
        for name in (*OUTCOMES, *RECENT):
            sums[name] += float(copies[name].sum(dtype=float))
        for name, failures in (("cost", "failed_lives"), ("limit_cost", "limit_failures")):
            sound, failed = copies["lives"].astype(float) - copies[failures], copies[failures].astype(float)
            sums[name] += float(sound @ views["cost_preventive"] + failed @ views["cost_failure"])
        is_first = copies["life"] == 1
        sums["renewed"] += np.count_nonzero(~is_first)
        sums["never_renewed"] += np.count_nonzero(is_first & copies["has_ended"])
        kept = np.exp(-copies["age"] * is_first / usual_life(part_type))
        wear.append(np.array([*(copies[name] for name in _WEAR), kept], float))


def _reviewed(sums: dict[str, float], worn: Floats, part_type: ComponentType) -> Review:
    seen, expected, squares, faded = worn
    # Where parts are renewed, the wear of first lives fades as that of later ones has.
    kept = faded if sums["renewed"] > sums["never_renewed"] else 1.0
    wear = of_wear(seen * kept, expected * kept, float(np.sum(squares * kept**2)))
    failures = of_failures(sums["recent_failures"], sums["recent_failures_expected"])
    model = verdict(failures, wear)
    # The limit's lives are of other lengths, so its cost is taken for the same time in service.
    is_compared = yardstick(part_type) and sums["limit_intervals"] > 0
    limit_cost = sums["limit_cost"] * sums["intervals"] / sums["limit_intervals"] if is_compared else None
    return Review(
        components=round(sums["components"]),
        advice_followed=round(sums["followed"]),
        advice_ignored=round(sums["ignored"]),
        replaced_unadvised=round(sums["unadvised"]),
        failures_expected=round(sums["failures_expected"], 2),
        failures_seen=round(sums["failures"]),
        wear_ratio=round(wear.seen / wear.expected, 2) if wear.expected > LEAST_WEAR else None,
        lives_ended=round(sums["lives"]),
        cost=float(f"{sums['cost']:.9g}"),
        cost_fixed_limit=limit_cost and float(f"{limit_cost:.6g}"),
        model=model,
        reason=_reason(model, failures, wear),
    )


def _reason(model: Verdict, failures: Evidence, wear: Evidence) -> str:
    """It names only what the evidence shows."""
    if model == "sound":
        if not failures.is_near:
            return "Of late, wear has been near what it expected. Failures are too few to tell."
        return f"Of late, {'wear and ' * wear.is_near}failures have been near what it expected."
    if not (failures.is_off or wear.is_off or failures.is_suspect or wear.is_suspect):
        return "Too little has worn or failed under this model to judge it."
    if failures.is_off or (failures.is_suspect and not wear.is_off):
        found = f"about {failures.seen:,.0f} parts have failed where it expected {failures.expected:,.1f}"
    else:
        found = f"parts have worn {'more slowly' if wear.seen < wear.expected else 'faster'} than it expects"
    return f"Of late, {found}{'' if model == 'stale' else ', but on so few that could be chance'}."
