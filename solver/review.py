"""What a type's model expects of its parts, and whether what came still bears it out."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
from scipy.special import ndtr, stdtrit

from schemas.component_type import ComponentType
from solver.arrays import Bools, Floats
from solver.downtimes.recorded import Downtimes
from solver.kinds import kind_of
from solver.kinds.by_pace import ByPace
from solver.policies import build_policy
from solver.policy import Wear

Verdict = Literal["sound", "stale", "too early"]

_DEVIATIONS = 3.0  # which chance exceeds in one look of 370
_LIKELY = 2.0  # and in one look of 22
# No model is exact, so in a large fleet every difference would be beyond chance. These are the factors that matter.
_WEAR_FACTOR, _FAILURE_FACTOR = 1.3, 1.25
_GROSS = 2.0  # a model is not sound while the evidence leaves room for this factor
_ENOUGH_WEAR = 2.0  # whole lives' worth; with less, even a doubling may not show
LEAST_WEAR = 0.1  # of one life, for a ratio to be worth giving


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


@dataclass(frozen=True)
class Evidence:
    """What came against what the model expected, of wear or of failures."""

    seen: float
    expected: float
    is_off: bool  # beyond chance, and by enough to matter
    is_near: bool  # and measured well enough to rule out a gross error
    is_suspect: bool  # it looks off, whether or not chance could explain that


def are_failures_off(seen: float, expected: float) -> bool:
    # The one more is for small counts, whose upper tail is long.
    return abs(seen - expected) > _DEVIATIONS * math.sqrt(expected) + 1 and _differ(seen, expected, _FAILURE_FACTOR)


def of_failures(seen: float, expected: float) -> Evidence:
    is_suspect = abs(seen - expected) > _LIKELY * math.sqrt(expected) + 1 and _differ(seen, expected, _FAILURE_FACTOR)
    rules_out_more = seen + _LIKELY * math.sqrt(_GROSS * expected) < _GROSS * expected
    is_near = rules_out_more and not is_suspect and not _differ(seen, expected, _GROSS)
    return Evidence(seen, expected, are_failures_off(seen, expected), is_near, is_suspect)


def of_wear(seen: Floats, expected: Floats, squared_errors: float) -> Evidence:
    """For each component. The errors are those of whole lives, which are independent, so their squares add.

    Those squares hold the model's own error too, so on their own they hide even a gross one in a fleet of a dozen.
    The scatter of the components around their common ratio does not, but it takes several components.
    """
    total, due = max(float(seen.sum()), 0.0), float(expected.sum())
    is_suspect = due > LEAST_WEAR and abs(total - due) > (_WEAR_FACTOR - 1) * due
    if max(total, due) < _ENOUGH_WEAR or due <= 0:
        return Evidence(total, due, False, False, is_suspect)
    by_lives, distance = math.sqrt(max(squared_errors, 0)), abs(math.log(max(total / due, 1e-9)))
    is_off = abs(total - due) > _DEVIATIONS * by_lives or distance > _margin(seen, expected, _DEVIATIONS)
    margin = min(_LIKELY * by_lives / due, _margin(seen, expected, _LIKELY))
    is_near = not is_suspect and distance + margin < math.log(_GROSS)
    return Evidence(total, due, is_off and _differ(total, due, _WEAR_FACTOR), is_near, is_suspect)


def _margin(seen: Floats, expected: Floats, deviations: float) -> float:
    """Of the log of the ratio, by Student's t. Components that have shown little count as less than one."""
    count = expected.sum() ** 2 / (expected @ expected)
    if count < 2 or seen.sum() <= 0:
        return math.inf
    scatter = np.linalg.norm(seen / seen.sum() - expected / expected.sum())
    return float(stdtrit(count - 1, ndtr(deviations)) * scatter * math.sqrt(count / (count - 1)))


def verdict(*evidence: Evidence) -> Verdict:
    """Sound takes evidence for the model. It is not enough that none against it is beyond chance."""
    if any(one.is_off for one in evidence):
        return "stale"
    is_borne_out = any(one.is_near for one in evidence) and not any(one.is_suspect for one in evidence)
    return "sound" if is_borne_out else "too early"


def _differ(one: float, other: float, factor: float) -> bool:
    return max(one, other) > factor * min(one, other)
