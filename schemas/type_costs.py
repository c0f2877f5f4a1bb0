"""The keys of a type that say what its work costs."""

from typing import Annotated

from pydantic import Field

from schemas.quantities import Positive
from schemas.section import Section


class TypeCosts(Section):
    cost_preventive: Positive = 1.0
    cost_failure: Positive
    discount: Annotated[float, Field(strict=True, gt=0, lt=1)] = 0.99

    def _check_costs(self) -> None:
        if self.cost_failure < self.cost_preventive:
            raise ValueError("`cost_failure` must be at least `cost_preventive`: it is the whole cost of a failure")
