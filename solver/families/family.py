"""What a damage family must say about itself. Damage is in grid steps; `a` counts damage and `b` shocks."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from solver.arrays import Floats, Numbers


@dataclass(frozen=True)
class Family(ABC):
    """A natural exponential family with its conjugate prior. A part's hidden parameter is its mean shock."""

    size: float = 1.0

    discrete: ClassVar[bool] = True

    @property
    def memoryless(self) -> bool:
        """Whether a shock that has added one step goes on as if it had just begun there, which is quick to solve."""
        return False

    def posterior(self, a: Numbers, b: Numbers, damage: Numbers, shocks: Numbers) -> tuple[Numbers, Numbers]:
        return a + damage, b + self.size * shocks

    def mean(self, a: Numbers, b: Numbers) -> Numbers:
        """The mean shock of a part whose parameter is the prior's mean. Unlike the fleet's mean, it always exists."""
        return self.size * a / b

    def prior(self, mean: Numbers, weight: float) -> tuple[Numbers, Numbers]:
        """The `a` and `b` of a prior around this mean shock that weighs as much as `weight` shocks."""
        return weight * mean, weight * self.size

    @abstractmethod
    def variance(self, mean: Numbers) -> Numbers:
        """Of one shock, given its mean."""

    @abstractmethod
    def log_base(self, damage: Floats) -> Floats:
        """The term of one shock's log density that holds no parameter."""

    @abstractmethod
    def log_normaliser(self, a: Numbers, b: Numbers) -> Floats:
        """The log of the integral of the prior's kernel."""

    @abstractmethod
    def tail(self, a: Numbers, b: Numbers, shocks: Numbers, margin: Numbers) -> Floats:
        """The chance that so many shocks add `margin` or more, under the prior."""

    @abstractmethod
    def draw_means(self, rng: Generator, a: Numbers, b: Numbers, count: int) -> Floats:
        """The mean shocks of new parts."""

    @abstractmethod
    def draw_sums(self, rng: Generator, mean: Floats, shocks: Floats) -> Floats:
        """The total damage of one or more shocks."""

    def log_evidence(self, a: Numbers, b: Numbers, damage: Numbers, shocks: Numbers) -> Floats:
        """The log likelihood of a life's shocks, but for their `log_base`."""
        return self.log_normaliser(*self.posterior(a, b, damage, shocks)) - self.log_normaliser(a, b)

    def moves(self, a: Floats, b: Floats, nodes: int, step: float) -> Floats:
        """For each prior, the chances that a shock moves a part up by 0 to `nodes` - 1 nodes, `step` apart."""
        rise = np.arange(float(nodes))
        return np.exp(self.log_base(rise) + self.log_evidence(a[..., None], b[..., None], rise, 1.0))
