"""A shock is Gamma with the known shape `size`, and a rate that is Gamma(b, rate a)."""

import numpy as np
from numpy.random import Generator
from scipy.special import betainc, betaln, gammaln

from solver.arrays import Floats, Numbers
from solver.families.family import Family

_GAUSS_POINTS = 0.5 + np.sqrt(0.15) * np.array([-1.0, 0.0, 1.0])
_GAUSS_WEIGHTS = np.array([5.0, 8.0, 5.0]) / 18


class Gamma(Family):
    discrete = False

    def variance(self, mean: Numbers) -> Numbers:
        return mean**2 / self.size

    def log_base(self, damage: Floats) -> Floats:
        return (self.size - 1) * np.log(damage) - gammaln(self.size)

    def log_normaliser(self, a: Numbers, b: Numbers) -> Floats:
        return gammaln(b) - b * np.log(a)

    def tail(self, a: Numbers, b: Numbers, shocks: Numbers, margin: Numbers) -> Floats:
        return betainc(b, self.size * shocks, a / (a + margin))

    def draw_means(self, rng: Generator, a: Numbers, b: Numbers, count: int) -> Floats:
        return self.size * a / np.maximum(rng.gamma(b, size=count), 1e-100)

    def draw_sums(self, rng: Generator, mean: Floats, shocks: Floats) -> Floats:
        return rng.gamma(self.size * shocks, mean / self.size)

    def moves(self, a: Floats, b: Floats, nodes: int, step: float) -> Floats:
        """A shock that ends between two nodes is shared between them, so that the mean is kept."""
        a, b = a[..., None] / step, b[..., None]
        scale = -betaln(self.size, b) - self.size * np.log(a)
        mass, upper = np.zeros((2, *np.broadcast_shapes(a.shape, b.shape)[:-1], nodes))
        for point, weight in zip(_GAUSS_POINTS, _GAUSS_WEIGHTS, strict=True):
            rise = np.arange(nodes) + point
            density = weight * np.exp(scale + (self.size - 1) * np.log(rise) - (b + self.size) * np.log1p(rise / a))
            mass += density
            upper += point * density
        # The density may be infinite at 0, so the first cell is integrated exactly.
        mass[..., :1] = betainc(self.size, b, 1 / (a + 1))
        with np.errstate(divide="ignore", invalid="ignore"):
            exact = a * self.size / (b - 1) * betainc(self.size + 1, b - 1, 1 / (a + 1))
        upper[..., :1] = np.where(b > 1, exact, upper[..., :1])
        rest = np.maximum(1 - self.tail(a, b, 1.0, nodes) - mass[..., :1], 0)
        mend = rest / np.maximum(mass[..., 1:].sum(-1, keepdims=True), 1e-300)
        mass[..., 1:] *= mend
        upper[..., 1:] *= mend
        mass -= upper
        mass[..., 1:] += upper[..., :-1]
        return mass
