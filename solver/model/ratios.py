"""All that a decision needs of the costs: what a failure costs, in planned replacements."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from schemas.type_costs import TypeCosts
from solver.arrays import Columnar, Floats, Numbers
from solver.policy import Ratios

_DECIMALS = 10  # so that 0.7 to 0.1 is the same ratio as 7 to 1
_DEAREST = 1e9
_LEAST_EXTRA = 1e-9


@dataclass(frozen=True)
class OwnCosts(Columnar):
    """For each row."""

    preventive: Floats
    failure: Floats

    @classmethod
    def of(
        cls, part_type: TypeCosts, count: int, preventive: Floats | None = None, failure: Floats | None = None
    ) -> Self:
        """The type's, where none are given."""
        return cls(
            np.full(count, part_type.cost_preventive) if preventive is None else preventive,
            np.full(count, part_type.cost_failure) if failure is None else failure,
        )

    def ratios(self, part_type: TypeCosts) -> Ratios:
        if (self.preventive == part_type.cost_preventive).all() and (self.failure == part_type.cost_failure).all():
            return None
        return tidied(self.failure / self.preventive)


def tidied(ratios: Numbers) -> Floats:
    """A failure costs at least the replacement that it calls for."""
    return np.round(np.clip(ratios, 1, _DEAREST), _DECIMALS)


def ratio_of(part_type: TypeCosts) -> float:
    return float(tidied(part_type.cost_failure / part_type.cost_preventive))


def urgency(part_type: TypeCosts, ratios: Ratios) -> Numbers:
    """How many times more a failure adds to each row's cost than to the type's. Exactly 1 at the type's ratio."""
    if ratios is None:
        return 1.0
    return np.maximum(ratios - 1, _LEAST_EXTRA) / max(ratio_of(part_type) - 1, _LEAST_EXTRA)
