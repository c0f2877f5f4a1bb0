"""Lives boiled down to what a likelihood needs. Wear from before a life was first seen is left out."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from solver.arrays import Floats, Ints
from solver.downtimes.lives import Lives


@dataclass(frozen=True)
class Increments:
    """What each life gained from one chosen reading to the next."""

    life: Ints
    age: Floats  # at the later reading
    elapsed: Floats
    damage: Floats

    @classmethod
    def between(cls, lives: Lives, rows: Ints) -> Self:
        life, age, damage = lives.paths.life[rows], lives.paths.age[rows], lives.paths.damage[rows]
        opens = np.flatnonzero(np.diff(life, prepend=-1))
        elapsed, gained = np.diff(age, prepend=0.0), np.diff(damage, prepend=0.0)
        elapsed[opens], gained[opens] = age[opens], damage[opens] - lives.joined_damage[life[opens]]
        return cls(life, age, elapsed, gained)

    @classmethod
    def of_shocks(cls, lives: Lives) -> Self:
        """Damage too small to be a shock goes with the next shock."""
        shocks, opens = lives.paths.shocks, np.diff(lives.paths.life, prepend=-1) != 0
        return cls.between(lives, np.flatnonzero(np.where(opens, shocks, np.diff(shocks, prepend=0.0)) > 0))

    @classmethod
    def of_readings(cls, lives: Lives, apart: float = 0.0) -> Self:
        """Of the last reading at each age, or in each stretch of `apart` intervals."""
        stretch = np.ceil(lives.paths.age / apart) if apart else lives.paths.age
        is_last = (np.diff(stretch, append=-1) != 0) | (np.diff(lives.paths.life, append=-1) != 0)
        rises = cls.between(lives, np.flatnonzero(is_last))
        timed = rises.elapsed > 0
        return cls(rises.life[timed], rises.age[timed], rises.elapsed[timed], rises.damage[timed])

    def per_life(self, lives: Lives, values: Floats | None = None) -> Floats:
        """The sum of the values, or the number of steps, in each life."""
        return np.bincount(self.life, values, len(lives)).astype(float)


@dataclass(frozen=True)
class Sizes:
    """Each life's damage and shocks, and how often each size of shock came. Damage is in steps."""

    damage: Floats
    shocks: Floats
    sizes: Floats
    counts: Floats

    @classmethod
    def of(cls, lives: Lives, rises: Increments, resolution: float, whole: bool) -> Self:
        sizes = np.maximum(rises.damage / resolution, 0)
        if whole:
            sizes = np.diff(np.rint(sizes.cumsum()), prepend=0.0)  # rounds without losing small shocks
            values, counts = np.unique(sizes, return_counts=True)
        else:
            # A density has no room for 0, and millions of sizes are told as well by bins a thousandth wide.
            sizes = np.maximum(sizes, sizes[sizes > 0].min() / 2)
            bins = np.rint(1000 * np.log(sizes)).astype(np.int64)
            bins -= bins.min()
            counts = np.bincount(bins)
            values, counts = np.bincount(bins, sizes)[counts > 0] / counts[counts > 0], counts[counts > 0]
        shocks = rises.per_life(lives)
        return cls(rises.per_life(lives, sizes)[shocks > 0], shocks[shocks > 0], values, counts.astype(float))

    def spread_out(self) -> Self:
        """Whole sizes, with the variance that rounding hid, so that a density can be compared with probabilities."""
        sizes = np.concatenate([self.sizes - 12**-0.5, self.sizes + 12**-0.5])
        return type(self)(self.damage, self.shocks, sizes, np.tile(self.counts / 2, 2))


def common_unit(damage: Floats, finest: float) -> float | None:
    """The largest unit, of at least `finest`, of which every damage is a multiple."""
    values = np.unique(np.rint(damage[damage > 0] / finest * 1e6)) * finest / 1e6
    unit = values[0] if len(values) else 0.0
    while unit >= finest * (1 - 1e-6):
        unit = float(f"{unit:.5g}")
        rest = np.abs(values - np.rint(values / unit) * unit)
        if rest.max() < 1e-3 * unit:
            return unit
        unit = rest[np.argmax(rest >= 1e-3 * unit)]
    return None
