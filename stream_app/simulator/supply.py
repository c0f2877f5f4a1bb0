"""The parts that a fleet will ever install, each with its fate fixed by the seed.

A component's first part belongs to the first generation, its second to the second, and so on. No decision moves a
random draw, so any two rules can be compared on the very same parts.
"""

from dataclasses import dataclass

import numpy as np

from schemas.component_type import ComponentType
from solver.arrays import Floats, Ints
from solver.kinds.by_age import ByAge
from solver.model.sampling import draw_parts, draw_shocks

ROUNDING = 1e-9  # Sums of steps such as 0.1 fall just short of the level that they stand for.


@dataclass(frozen=True)
class Interval:
    """What one interval of age does to every part of a generation. A failed part takes no more shocks."""

    starts: Ints  # part i's shocks are the rows from starts[i] to starts[i + 1]
    time: Floats  # per shock, from 0 to 1
    size: Floats  # per shock
    after: Floats  # per shock: its part's damage from new
    damage: Floats  # per part, at the end


class Generation:
    def __init__(self, part_type: ComponentType, count: int, seed: tuple[int, ...]) -> None:
        self._part_type = part_type
        self._rng = np.random.default_rng(seed)
        if part_type.goes_by_age:
            self._lives = ByAge(part_type).life.quantile(self._rng.random(count))
        else:
            self._parts = draw_parts(part_type, self._rng, count)
        self._damage = np.zeros(count)
        self._intervals: list[Interval] = []

    def interval(self, age: int) -> Interval:
        """The one that begins at this age."""
        while len(self._intervals) <= age:
            self._intervals.append(self._age() if self._part_type.goes_by_age else self._wear())
        return self._intervals[age]

    def _age(self) -> Interval:
        """Nothing shows until the part fails."""
        has_failed = self._lives <= len(self._intervals) + 1
        starts, none = np.zeros(len(has_failed) + 1, np.int64), np.zeros(0)
        return Interval(starts, none, none, none, has_failed.astype(float))

    def _wear(self) -> Interval:
        threshold = self._part_type.failure_damage
        working = np.flatnonzero(self._damage < threshold)
        shocks = draw_shocks(self._part_type, self._rng, self._parts[working])
        part = working[shocks.part]
        # Capped only inside the running sum, where one enormous shock would cost every later part its precision.
        earlier = np.concatenate([[0], np.cumsum(np.minimum(shocks.damage, threshold))])[:-1]
        before = self._damage[part] + earlier - earlier[np.searchsorted(part, part)]
        kept = before < threshold * (1 - ROUNDING)
        part, size, after = part[kept], shocks.damage[kept], (before + shocks.damage)[kept]
        after[np.abs(after - threshold) <= threshold * ROUNDING] = threshold
        self._damage = self._damage.copy()
        np.maximum.at(self._damage, part, after)
        starts = np.searchsorted(part, np.arange(len(self._damage) + 1))
        return Interval(starts, shocks.time[kept], size, after, self._damage)


@dataclass(frozen=True)
class Supply:
    part_type: ComponentType
    components: int
    seed: tuple[int, ...]

    def generation(self, number: int) -> Generation:
        return Generation(self.part_type, self.components, (*self.seed, 0, number))

    def rng(self, purpose: int) -> np.random.Generator:
        """A stream apart from the parts' own, for each purpose above 0."""
        return np.random.default_rng((*self.seed, purpose))
