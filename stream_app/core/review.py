"""How the advice has gone, type by type: the sums of every component's REVIEW, and the verdict on the model."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from schemas.component_type import ComponentType
from schemas.state import OUTCOMES, RECENT
from solver.review import Verdict, are_failures_off, usual_life, verdict, yardstick
from stream_app.core.advice.answers import ANSWER, wear_age
from stream_app.core.advice.follow_up import follow_up
from stream_app.core.fleet import Fleet, in_pieces

_WEAR = {"recent_wear": 1, "recent_wear_expected": 1, "recent_wear_squares": 2}  # and the power of their weights
_LEAST_WEAR = 0.1  # of one life, for a ratio to be worth giving


@dataclass(frozen=True)
class Review:
    """docs/planning.md explains each field."""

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
    for fleet in fleets:
        for number, (name, part_type) in enumerate(types.items(), 1):
            _add_up(sums[name], fleet, number, part_type)
    return {name: _reviewed(sums[name], part_type) for name, part_type in types.items()}


def _add_up(sums: dict[str, float], fleet: Fleet, number: int, part_type: ComponentType) -> None:
    """What has happened since the last advisories is settled on a copy."""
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
        for name, power in _WEAR.items():
            sums[f"faded_{name}"] += float((copies[name] * kept**power).sum(dtype=float))


def _reviewed(sums: dict[str, float], part_type: ComponentType) -> Review:
    failures = sums["recent_failures"], sums["recent_failures_expected"]
    # Where parts are renewed, the wear of first lives fades as that of later ones has.
    variant = "faded_" if sums["renewed"] > sums["never_renewed"] else ""
    seen, expected, squares = (sums[variant + name] for name in _WEAR)
    wear = seen, expected, squares
    ratio, model = round(max(wear[0], 0) / wear[1], 2) if wear[1] > _LEAST_WEAR else None, verdict(failures, wear)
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
        wear_ratio=ratio,
        lives_ended=round(sums["lives"]),
        cost=float(f"{sums['cost']:.9g}"),
        cost_fixed_limit=limit_cost and float(f"{limit_cost:.6g}"),
        model=model,
        reason=_reason(model, failures, ratio),
    )


def _reason(model: Verdict, failures: tuple[float, float], ratio: float | None) -> str:
    if model == "too early":
        return "Too little has worn or failed under this model to judge it."
    if model == "sound":
        return f"Of late, {'failures' if ratio is None else 'wear and failures'} have been near what it expected."
    if are_failures_off(*failures):
        return f"Of late, about {failures[0]:,.0f} parts have failed where it expected {failures[1]:,.1f}."
    return f"Of late, parts have worn {'more slowly' if ratio is not None and ratio < 1 else 'faster'} than it expects."
