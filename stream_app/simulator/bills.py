"""What a fleet paid, and what it would have paid under simpler rules with the same parts."""

from dataclasses import dataclass
from itertools import count

import numpy as np

from schemas.component_type import ComponentType
from solver.arrays import Bools, Floats, Ints
from stream_app.simulator.supply import ROUNDING, Generation, Supply

MOST_LIMITS = 100


@dataclass(frozen=True)
class Bill:
    replacements: int  # in time
    failures: int
    cost: float

    @classmethod
    def of(cls, part_type: ComponentType, replacements: int, failures: int) -> "Bill":
        return cls(replacements, failures, replacements * part_type.cost_preventive + failures * part_type.cost_failure)


def run_to_failure(supply: Supply, downtimes: int) -> Bill:
    return cheapest_limit(supply, downtimes, np.array([supply.part_type.failure_damage]))[1]


def best_fixed_limit(supply: Supply, downtimes: int) -> tuple[float, Bill]:
    """Chosen in hindsight on these very parts, which flatters it: nobody could have known it beforehand."""
    part_type = supply.part_type
    limits = np.arange(part_type.resolution, part_type.failure_damage, part_type.resolution)
    if len(limits) >= MOST_LIMITS or part_type.damage.family == "gamma":
        limits = np.linspace(0, part_type.failure_damage, MOST_LIMITS + 1)[1:-1]
    return cheapest_limit(supply, downtimes, np.append(limits, part_type.failure_damage))


def cheapest_limit(supply: Supply, downtimes: int, limits: Floats) -> tuple[float, Bill]:
    """The cheapest rule that replaces at the first downtime with damage at or past one of these rising limits."""
    part_type = supply.part_type
    elapsed = np.zeros((supply.components, len(limits)), np.int64)
    replacements, failures = np.zeros((2, len(limits)), np.int64)
    for number in count():
        ages, failed = _lives(supply, supply.generation(number), downtimes - int(elapsed.min()), limits)
        elapsed += ages
        ended = elapsed <= downtimes
        replacements += (ended & ~failed).sum(axis=0)
        failures += (ended & failed).sum(axis=0)
        cost = replacements * part_type.cost_preventive + failures * part_type.cost_failure
        # Costs only grow, so once the cheapest so far has reached the last downtime, no other can beat it.
        if (elapsed[:, best := cost.argmin()] >= downtimes).all():
            break
    return float(f"{limits[best]:.12g}"), Bill.of(part_type, int(replacements[best]), int(failures[best]))


def _lives(supply: Supply, generation: Generation, most: int, limits: Floats) -> tuple[Ints, Bools]:
    """By part and limit: the age at which the part comes out (`most` + 1 if later), and whether it has failed."""
    parts = np.arange(supply.components)
    downtimes_past = np.zeros((len(parts), len(limits) + 1), np.int64)  # by how many limits the part had reached
    failure_age = np.ones(len(parts), np.int64)
    for age in range(most):
        damage = generation.interval(age).damage
        downtimes_past[parts, np.searchsorted(limits * (1 - ROUNDING), damage, "right")] += 1
        failure_age += (working := damage < supply.part_type.failure_damage)
        if not working.any():
            break
    ages = downtimes_past.cumsum(axis=1)[:, :-1] + 1
    return ages, ages == failure_age[:, None]
