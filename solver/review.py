"""What a type's model expects of its parts, and whether what came still bears it out."""

import math
from functools import lru_cache
from typing import Literal

import numpy as np

from schemas.component_type import ComponentType
from solver.arrays import Bools, Floats
from solver.downtimes.recorded import Downtimes
from solver.downtimes.simulated import simulated_downtimes
from solver.model.known import Known
from solver.model.parameters import ShockModel
from solver.policies import build_policy
from solver.policy import Decision, Wear

Verdict = Literal["sound", "stale", "too early"]

_DEVIATIONS = 3.0  # which chance exceeds in one look of 370
# No model is exact, so in a large fleet every difference would be beyond chance. These are the factors that matter.
_WEAR_FACTOR, _FAILURE_FACTOR = 1.3, 1.25
_SHORTEST_YOUTH = 1.5  # intervals, so that it holds a downtime
_ENOUGH_WEAR, _ENOUGH_FAILURES = 2.0, 3.0  # whole lives' worth; with less, even a doubling may not show


def usual_life(part_type: ComponentType) -> float:
    """In intervals, until failure."""
    if not part_type.has_threshold:
        assert part_type.learned
        return part_type.learned.usual_life
    model = ShockModel.of(part_type)
    return max(model.threshold / model.mean_shock(), 1) / model.shock_rate()


@lru_cache(maxsize=256)
def early_wear(part_type: ComponentType) -> float:
    """The share of the way to failure that a young part is expected to wear in an interval.

    Only young parts are held against the model. The older that are left are the slower, as the fast have been replaced,
    and what the policy has learnt of a part's own pace would hide a change in the fleet's.
    """
    if not part_type.has_threshold:
        return 0.0
    if part_type.adaptive and part_type.adaptive.early_wear is not None:
        return part_type.adaptive.early_wear
    return _early_wear_in(simulated_downtimes(part_type), part_type) or 0.0


def with_early_wear(part_type: ComponentType, downtimes: Downtimes) -> ComponentType:
    """As measured, since real wear often starts more slowly than it goes on."""
    fitted = part_type.adaptive and part_type.adaptive.model_copy(
        update={"early_wear": _early_wear_in(downtimes, part_type)}
    )
    return part_type.model_copy(update={"adaptive": fitted})


def is_young(part_type: ComponentType, wear: Wear) -> Bools:
    return (wear.age < max(usual_life(part_type) / 3, _SHORTEST_YOUTH)) & part_type.has_threshold


def _early_wear_in(downtimes: Downtimes, part_type: ComponentType) -> float | None:
    rows = is_young(part_type, downtimes.wear) & ~np.isnan(downtimes.added)
    worn = np.minimum(downtimes.added[rows] / part_type.failure_damage, 1).sum()
    return float(f"{min(worn / downtimes.left[rows].clip(1e-3, 1).sum(), 1):.3g}") if worn > 0 else None


def _own_pace(part_type: ComponentType, wear: Wear) -> Floats:
    model, known = ShockModel.of(part_type), Known.of(part_type, wear)
    return (
        model.shock_rate(known.shocks, known.age) * model.mean_shock(known.damage, known.shocks) * part_type.resolution
    )


def yardstick(part_type: ComponentType) -> ComponentType | None:
    """The type under its fixed limit; without one on any measure, under its fixed age."""
    if part_type.has_threshold or part_type.measure_limit:
        return part_type.model_copy(update={"policy": "limit"})
    return part_type.model_copy(update={"policy": "age"}) if part_type.age_limit else None


def under_fixed_limit(rival: ComponentType | None, wear: Wear, early_life: Floats) -> tuple[Bools, Floats]:
    """Whether the yardstick replaces each part now, and else how many intervals it would probably leave it."""
    never = np.zeros(len(wear), bool)
    decision = build_policy(rival).decide(wear) if rival else Decision(never, wear.damage)
    left = early_life
    if rival and rival.has_threshold:
        left = np.minimum((decision.limit - wear.damage) / _own_pace(rival, wear), early_life)
    return decision.replace, np.ceil(left).clip(1)


def are_failures_off(seen: float, expected: float) -> bool:
    # The one more is for small counts, whose upper tail is long.
    return abs(seen - expected) > _DEVIATIONS * math.sqrt(expected) + 1 and _differ(seen, expected, _FAILURE_FACTOR)


def is_wear_off(seen: float, expected: float, squared_errors: float) -> bool:
    """The errors are those of whole lives, which are independent, so their squares add."""
    return abs(seen - expected) > _DEVIATIONS * math.sqrt(max(squared_errors, 0)) and _differ(
        seen, expected, _WEAR_FACTOR
    )


def verdict(failures: tuple[float, float], wear: tuple[float, float, float]) -> Verdict:
    """From the arguments of `are_failures_off` and of `is_wear_off`."""
    has_worn = max(wear[:2]) >= _ENOUGH_WEAR
    if are_failures_off(*failures) or (has_worn and is_wear_off(*wear)):
        return "stale"
    return "sound" if has_worn or failures[1] >= _ENOUGH_FAILURES else "too early"


def _differ(one: float, other: float, factor: float) -> bool:
    return max(one, other) > factor * min(one, other)
