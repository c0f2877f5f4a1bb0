"""A shock is the successes in `size` trials, with a chance that is Beta(a, b)."""

import numpy as np
from numpy.random import Generator
from scipy.special import betaln

from solver.arrays import Floats, Numbers
from solver.families.family import Family
from solver.families.series import series_tail


class Binomial(Family):
    def posterior(self, a: Numbers, b: Numbers, damage: Numbers, shocks: Numbers) -> tuple[Numbers, Numbers]:
        # A real part can show more damage than its shocks had trials.
        return a + damage, b + np.maximum(self.size * shocks - damage, 0)

    def mean(self, a: Numbers, b: Numbers) -> Numbers:
        return self.size * a / (a + b)

    def prior(self, mean: Numbers, weight: float) -> tuple[Numbers, Numbers]:
        return weight * mean, weight * np.maximum(self.size - mean, 1e-6)

    def variance(self, mean: Numbers) -> Numbers:
        return mean * np.maximum(1 - mean / self.size, 0)

    def log_base(self, damage: Floats) -> Floats:
        ways = -np.log1p(self.size) - betaln(damage + 1, np.maximum(self.size - damage, 0) + 1)
        return np.where(damage <= self.size, ways, -np.inf)

    def log_normaliser(self, a: Numbers, b: Numbers) -> Floats:
        return betaln(a, b)

    def tail(self, a: Numbers, b: Numbers, shocks: Numbers, margin: Numbers) -> Floats:
        trials = self.size * shocks
        tail = series_tail(self.log_evidence(a, b, 0.0, shocks), -trials, a, 1 - b - trials, margin)
        return np.where(margin <= trials, tail, 0.0)

    def draw_means(self, rng: Generator, a: Numbers, b: Numbers, count: int) -> Floats:
        return self.size * rng.beta(a, b, count)

    def draw_sums(self, rng: Generator, mean: Floats, shocks: Floats) -> Floats:
        trials = np.minimum(self.size * shocks, 1e18).astype(np.int64)
        return np.asarray(rng.binomial(trials, mean / self.size), float)
