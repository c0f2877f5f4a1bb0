"""How long a part lasts. All follows from the cumulative hazard H: a part outlives an age with the chance exp(-H).

With x the age in scales, and k the shape:

    weibull    H = x^k
    lognormal  H = -log(1 - Phi(log(x) / k))
    gompertz   H = k (exp(x) - 1)
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import exp1, log_ndtr, ndtri_exp

from schemas.choices import LifeFamily
from schemas.life import Life
from schemas.quantities import length_of
from solver.arrays import Numbers

_YOUNGEST = 1e-300
_MOST_HAZARD = 1e12  # a part so far past its life fails at once, and differences of H would lose their digits


class _Family(NamedTuple):
    """At a scale of 1."""

    cumulative: Callable[[Any, float], Any]
    inverse: Callable[[Any, float], Any]
    log_hazard: Callable[[Any, float], Any]
    mean: Callable[[float], float]


_FAMILIES: dict[LifeFamily, _Family] = {
    "weibull": _Family(
        lambda x, k: x**k,
        lambda h, k: h ** (1 / k),
        lambda x, k: math.log(k) + (k - 1) * np.log(x),
        lambda k: math.gamma(1 + 1 / k),
    ),
    "lognormal": _Family(
        lambda x, k: -log_ndtr(-np.log(x) / k),
        lambda h, k: np.exp(-k * ndtri_exp(-h)),
        lambda x, k: -((np.log(x) / k) ** 2) / 2 - np.log(x * k * math.sqrt(math.tau)) - log_ndtr(-np.log(x) / k),
        lambda k: math.exp(k * k / 2),
    ),
    "gompertz": _Family(
        lambda x, k: k * np.expm1(x),
        lambda h, k: np.log1p(h / k),
        lambda x, k: math.log(k) + x,
        lambda k: math.exp(k) * float(exp1(k)) if k < 500 else 1 / (k + 1),
    ),
}


@dataclass(frozen=True)
class Distribution:
    """Ages are in intervals."""

    family: LifeFamily
    shape: float
    scale: float

    @classmethod
    def of(cls, life: Life, interval_length: float) -> Self:
        unit = cls(life.family, life.shape, 1.0)
        scales = unit.mean if life.mean else unit.quantile(0.1) if life.b10 else 1.0
        return cls(life.family, life.shape, float(length_of(life.span) / interval_length / scales))

    @property
    def mean(self) -> float:
        return self.scale * _FAMILIES[self.family].mean(self.shape)

    def quantile(self, share: Numbers) -> Any:
        """The age by which this share of new parts has failed."""
        return self.age_at(-np.log1p(-share))

    def cumulative_hazard(self, age: Numbers) -> Any:
        with np.errstate(over="ignore"):
            return np.minimum(_FAMILIES[self.family].cumulative(self._in_scales(age), self.shape), _MOST_HAZARD)

    def age_at(self, cumulative_hazard: Numbers) -> Any:
        with np.errstate(over="ignore"):
            return self.scale * _FAMILIES[self.family].inverse(cumulative_hazard, self.shape)

    def log_hazard(self, age: Numbers) -> Any:
        return _FAMILIES[self.family].log_hazard(self._in_scales(age), self.shape) - math.log(self.scale)

    def risk(self, age: Numbers, span: Numbers) -> Any:
        """That a part which has reached this age fails within the span."""
        now, then = self.cumulative_hazard(age), self.cumulative_hazard(age + span)
        return np.where(then < _MOST_HAZARD, -np.expm1(np.minimum(now - then, 0)), 1.0)

    def remaining(self, age: Numbers, share: Numbers) -> Any:
        """The time within which this share of the parts of this age fails."""
        return np.maximum(self.age_at(self.cumulative_hazard(age) - np.log1p(-share)) - age, 0)

    def _in_scales(self, age: Numbers) -> Any:
        return np.maximum(age / self.scale, _YOUNGEST)
