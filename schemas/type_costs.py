"""The keys of a type that say what its work costs."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from schemas.quantities import Moment, NotNegative, Positive, Span
from schemas.section import Section


class Delivery(Section):
    """Spares that are on hand, or that have been ordered."""

    count: Annotated[int, Field(strict=True, ge=0, le=10**9)]
    arrives: Moment | None = None


def _listed(given: object) -> object:
    """One kind of stop, or one count on hand, needs no list."""
    return [{"count": given}] if type(given) is int else [given] if isinstance(given, str) else given


WORK_KEYS = ("hours", "only_at", "lead_time", "stock")  # the work list reads these, and no advisory depends on them


class TypeCosts(Section):
    cost_preventive: Positive = 1.0
    cost_failure: Positive
    discount: Annotated[float, Field(strict=True, gt=0, lt=1)] = 0.99
    hours: NotNegative = 1.0
    only_at: Annotated[tuple[str, ...], BeforeValidator(_listed)] = ()
    lead_time: Span | None = None
    stock: Annotated[tuple[Delivery, ...] | None, BeforeValidator(_listed)] = None

    def _check_costs(self) -> None:
        if self.cost_failure < self.cost_preventive:
            raise ValueError("`cost_failure` must be at least `cost_preventive`: it is the whole cost of a failure")
