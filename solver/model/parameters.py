"""A component type reduced to the numbers that the mathematics needs, with damage in grid steps."""

import math
from dataclasses import dataclass
from typing import Any, Self

from schemas.component_type import ComponentType
from solver.arrays import Numbers
from solver.families import family_of
from solver.families.family import Family

ROUNDING = 1e-9  # of a step: 0.3 / 0.1 is three steps
SURE = 1e7  # a prior this heavy learns nothing, and a heavier one would lose digits in log-gamma


@dataclass(frozen=True)
class ShockModel:
    """How parts wear: shocks at a rate that is Gamma(shape, rate), each with damage from the family's prior (a, b)."""

    threshold: float
    shape: float
    rate: float
    family: Family
    a: float
    b: float

    @classmethod
    def of(cls, part_type: ComponentType) -> Self:
        family = family_of(part_type.damage.family, part_type.damage.size)
        threshold = part_type.failure_damage / part_type.resolution
        if family.discrete:
            threshold = max(math.ceil(threshold - ROUNDING), 1)
        shape, rate = _lightened(part_type.arrivals.shape, part_type.arrivals.rate, part_type.arrivals.shape)
        a, b = part_type.damage.a, part_type.damage.b
        return cls(float(threshold), shape, rate, family, *_lightened(a, b, min(a, b) if family.discrete else b))

    def posterior(self, damage: Numbers, shocks: Numbers) -> tuple[Numbers, Numbers]:
        return self.family.posterior(self.a, self.b, damage, shocks)

    def mean_shock(self, damage: Numbers = 0.0, shocks: Numbers = 0.0) -> Any:
        return self.family.mean(*self.posterior(damage, shocks))

    def shock_rate(self, shocks: Numbers = 0.0, age: Numbers = 0.0) -> Any:
        return (self.shape + shocks) / (self.rate + age)


@dataclass(frozen=True)
class Costs:
    preventive: float
    failure: float
    discount: float

    @classmethod
    def of(cls, part_type: ComponentType) -> Self:
        return cls(part_type.cost_preventive, part_type.cost_failure, part_type.discount)

    @property
    def extra(self) -> float:
        """What a failure costs beyond a preventive replacement."""
        return self.failure - self.preventive

    def bearable_risk(self, value: Numbers, horizon: Numbers = 1.0) -> Numbers:
        """The risk at which replacing now and replacing after `horizon` cost the same, given a new part's value."""
        wait = self.discount**horizon
        return (1 - wait) * (self.preventive + value) / (wait * self.extra + 1e-200)


def _lightened(first: float, second: float, weight: float) -> tuple[float, float]:
    scale = min(1.0, SURE / weight)
    return first * scale, second * scale
