"""The states over which a model is solved, sized from the model itself."""

import math
from bisect import bisect_left
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from solver.arrays import Floats, Ints, Numbers
from solver.model.parameters import Costs, ShockModel
from solver.optimal.survival import AHEAD, survival_of

MOST_WORK = 1e10  # multiplications in one sweep: a second or two
MOST_STATES = 4e6  # of shocks and age
_MOST_TERMS = 2e7  # numbers that a sweep holds at once
MOST_BURST = 300  # shocks in one interval
_SHORTEST_SIDE, _SHORTEST_CORNER = 32, 8
_VECTOR = 8
_LEAST_WEIGHT = 0.02  # of an old part, which the long-run cost does not discount
_NODES_A_SHOCK = 3  # continuous damage: fewer would make wear look more erratic than it is
_FEWEST_NODES, _MOST_NODES = 64, 1000


@dataclass(frozen=True)
class Grid:
    """Damage below the threshold, by `counts` numbers of shocks, by `ages` ages."""

    model: ShockModel
    costs: Costs
    counts: int
    ages: int
    first_count: int = 0
    first_age: int = 0

    @classmethod
    def covering(cls, model: ShockModel, costs: Costs, outliving: float) -> Self:
        """A grid that only this share of parts outlives, or that they outlive when the discount has hidden them."""
        survival = survival_of(model)

        def hidden(age: Numbers) -> Numbers:
            return np.maximum(costs.discount**age, _LEAST_WEIGHT)

        def is_past(age: float) -> bool:
            return (1 - survival.new_risk(np.array([age]))[0]) * hidden(age) < outliving

        ages = int(AHEAD[bisect_left(AHEAD[:-1], True, key=is_past)])
        enough = (1 - survival.new_fatal) * hidden(AHEAD / model.shock_rate()) < 2 * outliving
        shocks = ages / model.rate * (model.shape + 5 * math.sqrt(model.shape * (1 + model.rate / ages)) + 5)
        counts = math.ceil(AHEAD[enough].min(initial=shocks))
        return cls(model, costs, max(counts, _SHORTEST_SIDE), _whole_vectors(max(ages, _SHORTEST_SIDE)))

    def corner(self, most_work: float) -> Self | None:
        """The part of this grid, at its young end, that takes no more than this work."""
        grid = self
        while grid.work > most_work:
            if grid.counts == grid.ages == _SHORTEST_CORNER:
                return None
            counts, ages = (max(side * 2 // 3, _SHORTEST_CORNER) for side in (grid.counts, grid.ages))
            grid = replace(grid, counts=counts, ages=ages)
        return grid

    @cached_property
    def nodes(self) -> int:
        model = self.model
        if model.family.discrete:
            return int(model.threshold)
        return max(math.ceil(_NODES_A_SHOCK * model.threshold / model.mean_shock()), _FEWEST_NODES)

    @property
    def step(self) -> float:
        """The damage between nodes. A continuous threshold lies halfway past the last node."""
        return 1.0 if self.model.family.discrete else self.model.threshold / (self.nodes - 0.5)

    @cached_property
    def work(self) -> float:
        states = self.counts * max(self.ages, MOST_BURST)
        if states > MOST_STATES or self.nodes > _MOST_NODES or self.reach[0, -1] > 0:
            return math.inf
        if self.reach.shape[1] * self.nodes * self.ages > _MOST_TERMS:
            return math.inf
        if self.model.family.memoryless:
            return 15.0 * self.nodes * self.reach.sum()
        return self.nodes**2 * (self.reach.sum() / 2 + 300.0 * len(self.reach))

    @cached_property
    def reach(self) -> Ints:
        """For each n and k, at how many of the first ages k shocks in one interval are likely enough to matter.

        It uses P(k or more) <= C(shape + n + k - 1, k) / (rate + t + 1)^k, and runs on past the grid's last n as far
        as shocks from there reach.
        """
        model, costs = self.model, self.costs
        negligible = np.clip(1e-4 * costs.bearable_risk(0.0), 1e-14, 1e-7)
        shape = np.maximum(model.shape + self.first_count + np.arange(self.counts), 1)

        def ages_reached(shape: Floats, most: int) -> Ints:
            k = np.arange(1, most + 1)
            log_ways = np.log((shape[:, None] + k - 1) / k).cumsum(axis=1)
            oldest = np.exp((log_ways - math.log(negligible)) / k) - model.rate - self.first_age - 1
            return np.minimum.accumulate(_whole_vectors(oldest).clip(0, self.ages), axis=1).astype(np.int64)

        burst = min(int(np.count_nonzero(ages_reached(shape[-1:], MOST_BURST))) + 1, MOST_BURST)
        reach = np.zeros((self.counts + burst, burst + 1), np.int64)
        reach[: self.counts, 0] = self.ages
        reach[: self.counts, 1:] = ages_reached(shape, burst)
        for past in range(1, burst + 1):
            reach[self.counts - 1 + past, :-past] = reach[self.counts - 1, past:]
        return reach

    @cached_property
    def moves(self) -> Floats:
        """For each n and node, the chance of each rise at the next shock; if memoryless, only that of none."""
        shocks = self.first_count + np.arange(len(self.reach), dtype=float)[:, None]
        a, b = np.broadcast_arrays(*self.model.posterior(np.arange(self.nodes, dtype=float) * self.step, shocks))
        family = self.model.family
        return family.moves(a, b, 1 if family.memoryless else self.nodes, self.step)

    @property
    def arrivals(self) -> tuple[float, float]:
        """The shape and rate of the shock rate's posterior at the first count and age."""
        return self.model.shape + self.first_count, self.model.rate + self.first_age


def _whole_vectors(ages: Any) -> Any:
    """Rounded up, because a loop over part of a vector is slower than one over all of it."""
    return -(-ages // _VECTOR) * _VECTOR
