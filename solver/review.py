"""What a type's model expects of its parts, and whether what came still bears it out."""

import math
from functools import lru_cache
from typing import Literal

import numpy as np

from schemas.component_type import ComponentType
from solver.arrays import Bools, Floats
from solver.downtimes.recorded import Downtimes
from solver.kinds import kind_of
from solver.kinds.by_pace import ByPace
from solver.policies import build_policy
from solver.policy import Wear

Verdict = Literal["sound", "stale", "too early"]

_DEVIATIONS = 3.0  # which chance exceeds in one look of 370
# No model is exact, so in a large fleet every difference would be beyond chance. These are the factors that matter.
_WEAR_FACTOR, _FAILURE_FACTOR = 1.3, 1.25
_ENOUGH_WEAR, _ENOUGH_FAILURES = 2.0, 3.0  # whole lives' worth; with less, even a doubling may not show


def usual_life(part_type: ComponentType) -> float:
    return kind_of(part_type).usual_life


@lru_cache(maxsize=256)
def early_wear(part_type: ComponentType) -> float:
    return kind_of(part_type).early_wear()


def with_early_wear(part_type: ComponentType, downtimes: Downtimes) -> ComponentType:
    """As measured, since real wear often starts more slowly than it goes on."""
    fitted = part_type.adaptive and part_type.adaptive.model_copy(
        update={"early_wear": ByPace(part_type).early_wear_in(downtimes)}
    )
    return part_type.model_copy(update={"adaptive": fitted})


def is_young(part_type: ComponentType, wear: Wear) -> Bools:
    return kind_of(part_type).is_young(wear)


def yardstick(part_type: ComponentType) -> ComponentType | None:
    """The type under its fixed limit; without one on any measure, under its fixed age."""
    if kind_of(part_type).has_alarm:
        return part_type.model_copy(update={"policy": "limit"})
    return part_type.model_copy(update={"policy": "age"}) if part_type.age_limit else None


def under_fixed_limit(rival: ComponentType | None, wear: Wear, early_life: Floats) -> tuple[Bools, Floats]:
    """Whether the yardstick replaces each part now, and else how many intervals it would probably leave it."""
    if not rival:
        return np.zeros(len(wear), bool), np.ceil(early_life).clip(1)
    decision = (policy := build_policy(rival)).decide(wear)
    return decision.replace, np.ceil(np.minimum(policy.kind.until_limit(wear, decision.limit), early_life)).clip(1)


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
