"""What a type's model expects of the coming interval, and whether what then came still bears it out."""

import math
from typing import Literal

import numpy as np

from schemas.choices import PAPER_POLICIES
from schemas.component_type import ComponentType
from solver.adaptive.prediction import mean_damage, predict
from solver.arrays import Bools, Floats
from solver.model.known import Known
from solver.model.parameters import ShockModel
from solver.policies import build_policy
from solver.policy import Decision, Wear

Verdict = Literal["sound", "stale", "too early"]

_DEVIATIONS = 3.0  # which chance exceeds in one look of 370
# No model is exact, so in a large fleet every difference would be beyond chance. These are the factors that matter.
_WEAR_FACTOR, _FAILURE_FACTOR = 1.2, 1.25
_ENOUGH_WEAR, _ENOUGH_FAILURES = 5.0, 3.0  # whole lives' worth; with less, even a doubling may not show


def usual_life(part_type: ComponentType) -> float:
    """In intervals, until failure."""
    if not part_type.has_threshold:
        assert part_type.learned
        return part_type.learned.usual_life
    model = ShockModel.of(part_type)
    return max(model.threshold / model.mean_shock(), 1) / model.shock_rate()


def expected_pace(part_type: ComponentType, wear: Wear) -> Floats:
    """The share of the way to failure that each part is expected to wear in the coming interval."""
    if not part_type.has_threshold:
        return np.zeros(len(wear))
    if part_type.adaptive and part_type.policy not in PAPER_POLICIES:
        return mean_damage(predict(part_type.adaptive, wear, part_type.failure_damage)).clip(max=1)
    model, known = ShockModel.of(part_type), Known.of(part_type, wear)
    steps = model.shock_rate(known.shocks, known.age) * model.mean_shock(known.damage, known.shocks)
    return np.minimum(steps * part_type.resolution / part_type.failure_damage, 1)


def yardstick(part_type: ComponentType) -> ComponentType | None:
    """The type under its fixed limit; without one on any measure, under its fixed age."""
    if part_type.has_threshold or part_type.measure_limit:
        return part_type.model_copy(update={"policy": "limit"})
    return part_type.model_copy(update={"policy": "age"}) if part_type.age_limit else None


def under_fixed_limit(
    rival: ComponentType | None, wear: Wear, pace: Floats, early_life: Floats
) -> tuple[Bools, Floats]:
    """Whether the yardstick replaces each part now, and else how many intervals it would probably leave it."""
    never = np.zeros(len(wear), bool)
    decision = build_policy(rival).decide(wear) if rival else Decision(never, wear.damage)
    left = early_life
    if rival and rival.has_threshold:
        left = np.minimum((decision.limit - wear.damage) / rival.failure_damage / pace.clip(1e-9), early_life)
    return decision.replace, np.ceil(left).clip(1)


def are_failures_off(seen: float, expected: float) -> bool:
    # The one more is for small counts, whose upper tail is long.
    return abs(seen - expected) > _DEVIATIONS * math.sqrt(expected) + 1 and _differ(seen, expected, _FAILURE_FACTOR)


def is_wear_off(seen: float, expected: float, squared_errors: float) -> bool:
    """Each interval's wear was predicted from all before it, so the errors are uncorrelated and their squares add."""
    return abs(seen - expected) > _DEVIATIONS * math.sqrt(squared_errors) and _differ(seen, expected, _WEAR_FACTOR)


def verdict(failures: tuple[float, float], wear: tuple[float, float, float]) -> Verdict:
    """From the arguments of `are_failures_off` and of `is_wear_off`."""
    has_worn = max(wear[:2]) >= _ENOUGH_WEAR
    if are_failures_off(*failures) or (has_worn and is_wear_off(*wear)):
        return "stale"
    return "sound" if has_worn or failures[1] >= _ENOUGH_FAILURES else "too early"


def _differ(one: float, other: float, factor: float) -> bool:
    return max(one, other) > factor * min(one, other)
