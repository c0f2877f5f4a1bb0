"""A shock is the sum of `size` geometrics, P(y) = (1 - q) q^y, with q ~ Beta(a, b)."""

import numpy as np
from numpy.random import Generator
from scipy.special import betaln

from solver.arrays import Floats, Numbers
from solver.families.family import Family
from solver.families.poisson import draw_poisson
from solver.families.series import series_tail


class NegativeBinomial(Family):
    @property
    def memoryless(self) -> bool:
        return self.size == 1

    def variance(self, mean: Numbers) -> Numbers:
        return mean * (1 + mean / self.size)

    def log_base(self, damage: Floats) -> Floats:
        return -np.log(damage + self.size) - betaln(self.size, damage + 1)

    def log_normaliser(self, a: Numbers, b: Numbers) -> Floats:
        return betaln(a, b)

    def tail(self, a: Numbers, b: Numbers, shocks: Numbers, margin: Numbers) -> Floats:
        geometrics = self.size * shocks
        return series_tail(self.log_evidence(a, b, 0.0, shocks), geometrics, a, a + b + geometrics, margin)

    def draw_means(self, rng: Generator, a: Numbers, b: Numbers, count: int) -> Floats:
        return self.size * rng.gamma(a, size=count) / np.maximum(rng.gamma(b, size=count), 1e-100)

    def draw_sums(self, rng: Generator, mean: Floats, shocks: Floats) -> Floats:
        return draw_poisson(rng, rng.gamma(self.size * shocks, mean / self.size))
