"""What a fleet paid, and what it would have paid under simpler rules with the same parts."""

from collections.abc import Sequence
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


@dataclass(frozen=True)
class WholeBill(Bill):
    """Of a plant. Its `cost` includes the set-ups."""

    openings: int
    hours: float
    setup_cost: float

    @classmethod
    def summed(cls, bills: Sequence[Bill], work: Floats) -> "WholeBill":
        """`work` is as a Tariff gives it."""
        openings, hours, setup_cost = (float(f"{one:.12g}") for one in work)
        counts = sum(bill.replacements for bill in bills), sum(bill.failures for bill in bills)
        return cls(*counts, sum(bill.cost for bill in bills) + setup_cost, int(openings), hours, setup_cost)


@dataclass(frozen=True)
class Tariff:
    """For each component of a plant."""

    machine: Ints
    hours: Floats
    setup_cost: Floats

    def of(self, components: Ints, downtimes: Ints | int) -> Floats:
        """The openings, hours and set-up costs of these jobs."""
        _, first = np.unique(downtimes * len(self.machine) + self.machine[components], return_index=True)
        return np.array([len(first), self.hours[components].sum(), self.setup_cost[components[first]].sum()])


def plant_at_limits(supplies: Sequence[Supply], limits: Sequence[float], tariff: Tariff, downtimes: int) -> WholeBill:
    """With a fixed limit for each supply, and all the hours that it takes."""
    bills, jobs, first = [], [], 0
    for supply, limit in zip(supplies, limits, strict=True):
        elapsed, counts = np.zeros(supply.components, np.int64), np.zeros(2, np.int64)
        for number in count():
            ages, failed = _lives(supply, supply.generation(number), downtimes - int(elapsed.min()), np.array([limit]))
            elapsed += ages[:, 0]
            ended = np.flatnonzero(elapsed <= downtimes)
            counts += np.bincount(failed[ended, 0], minlength=2)
            jobs.append([first + ended, elapsed[ended]])
            if elapsed.min() >= downtimes:
                break
        bills.append(Bill.of(supply.part_type, *counts.tolist()))
        first += supply.components
    return WholeBill.summed(bills, tariff.of(*np.concatenate(jobs, axis=1)))


def run_to_failure(supply: Supply, downtimes: int) -> Bill:
    return cheapest_limit(supply, downtimes, np.array([no_limit(supply, downtimes)]))[1]


def no_limit(supply: Supply, downtimes: int) -> float:
    """One that no working part reaches. A type that shows no wear has its limits in intervals of age."""
    return downtimes + 1 if supply.part_type.goes_by_age else supply.part_type.failure_damage


def best_fixed_limit(supply: Supply, downtimes: int) -> tuple[float, Bill]:
    """Chosen in hindsight on these very parts, which flatters it: nobody could have known it beforehand."""
    part_type = supply.part_type
    if part_type.goes_by_age:
        ages = np.unique(np.geomspace(1, no_limit(supply, downtimes), 3 * MOST_LIMITS).round())
        return cheapest_limit(supply, downtimes, ages)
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
    if supply.part_type.goes_by_age:
        ages = np.minimum(limits.astype(np.int64), failure_age[:, None])
    return ages, ages == failure_age[:, None]
