"""A shock is Poisson, with a mean that is Gamma(a, rate b)."""

import numpy as np
from numpy.random import Generator
from scipy.special import betainc, gammaln

from solver.arrays import Floats, Numbers
from solver.families.family import Family


def draw_poisson(rng: Generator, mean: Floats) -> Floats:
    """numpy refuses a mean near the largest integer, which a heavy-tailed prior can give."""
    return np.asarray(rng.poisson(np.minimum(mean, 1e15)), float)


class Poisson(Family):
    def variance(self, mean: Numbers) -> Numbers:
        return mean

    def log_base(self, damage: Floats) -> Floats:
        return -gammaln(damage + 1)

    def log_normaliser(self, a: Numbers, b: Numbers) -> Floats:
        return gammaln(a) - a * np.log(b)

    def tail(self, a: Numbers, b: Numbers, shocks: Numbers, margin: Numbers) -> Floats:
        return betainc(np.ceil(margin), a, shocks / (b + shocks))

    def draw_means(self, rng: Generator, a: Numbers, b: Numbers, count: int) -> Floats:
        return rng.gamma(a, 1 / b, count)

    def draw_sums(self, rng: Generator, mean: Floats, shocks: Floats) -> Floats:
        return draw_poisson(rng, mean * shocks)
