"""The best age at which to replace (Barlow and Proschan, with Fox's discounting).

A part is replaced at the age T for 1, or when it fails for r. With S its chance to survive and d the discount,

    cost per interval = (S(T) d^T + r F(T)) / D(T),   D(T) = integral of S d^t,   F(T) = integral of -dS d^t

from 0 to T. That is least where h(T) D(T) - F(T) first reaches 1 / (r - 1), with h the hazard.
"""

import math

import numpy as np

from solver.arrays import Floats, Numbers
from solver.lifetimes.distribution import Distribution
from solver.policy import LONGEST_LIFE

NEVER = LONGEST_LIFE
_HAZARDS = np.geomspace(1e-12, 30, 6000)  # the ages tried are those with these cumulative hazards
_WORTH_IT = 1e-3  # the least share of the cost that replacing must save


class Replacement:
    def __init__(self, life: Distribution, discount: float = 1.0) -> None:
        self._ages = ages = life.age_at(_HAZARDS)
        survives, worth = np.exp(-_HAZARDS), np.exp(math.log(discount) * ages)
        self._replaced = survives * worth
        self._served = (np.diff(ages, prepend=0) * _between(self._replaced)).cumsum()
        self._failed = (np.diff(-np.expm1(-_HAZARDS), prepend=0) * _between(worth)).cumsum()
        self._urge = np.maximum.accumulate(np.exp(life.log_hazard(ages)) * self._served - self._failed)

    def cost_rate(self, age: Numbers, ratio: Numbers) -> Floats:
        """In planned replacements an interval, where a failure costs `ratio` of them."""
        replaced, failed, served = (
            np.interp(age, self._ages, one) for one in (self._replaced, self._failed, self._served)
        )
        return (replaced + ratio * failed) / served

    def best_age(self, ratio: Numbers) -> Floats:
        """At least one interval, and NEVER where running to failure costs no more."""
        age = np.interp(1 / np.maximum(ratio - 1, 1e-12), self._urge, self._ages).clip(1)
        return np.where(self.cost_rate(age, ratio) < (1 - _WORTH_IT) * self.cost_rate(np.inf, ratio), age, NEVER)

    def age_limit(self, ratio: Numbers) -> Floats:
        """A part is replaced at the first downtime from this age on, which is then the nearest to the best age."""
        age = self.best_age(ratio)
        return np.where(age < NEVER, age - 0.5, NEVER)


def _between(values: Floats) -> Floats:
    """The mean over each step, of what is 1 at the age of 0."""
    return (values + np.append(1, values[:-1])) / 2
