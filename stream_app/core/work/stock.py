"""The spares of a type: what it will have, and what to order."""

from typing import Any, NamedTuple

import numpy as np

from schemas.component_type import ComponentType
from schemas.quantities import length_of
from schemas.times import iso_seconds, iso_text
from solver.arrays import Bools, Floats
from solver.work.spares import Demand, orders


def supply(part_type: ComponentType, times: Floats) -> Floats:
    """All that is on hand, or has arrived, by each of these times."""
    counts = np.zeros(len(times))
    for delivery in part_type.stock or ():
        arrives = iso_seconds(delivery.arrives) if isinstance(delivery.arrives, str) else delivery.arrives
        counts += delivery.count * (times >= (-np.inf if arrives is None else arrives))
    return counts


def lead_length(part_type: ComponentType) -> float:
    return length_of(part_type.lead_time or 0.0)


def shown(part_type: ComponentType, time: float) -> str | float:
    return iso_text(time) if part_type.on_calendar else time


class Spares(NamedTuple):
    """Of one type, from the time `start`, at which so many spares are `used`."""

    name: str
    part_type: ComponentType
    start: float
    used: int
    demand: Demand

    @property
    def left(self) -> Floats:
        """For the later jobs, by each of the demand's times."""
        return supply(self.part_type, self.start + self.demand.times) - self.used

    @property
    def can_arrive(self) -> Bools:
        return self.demand.times >= lead_length(self.part_type) * (1 - 1e-9)

    @property
    def risk_of_running_out(self) -> float:
        """At the worst of the stops that no new order can reach."""
        return float(((1 - self.demand.chance_within(self.left)) * ~self.can_arrive).max(initial=0))

    def orders(self, service_level: float) -> list[dict[str, Any]]:
        counts, needed_by = (
            orders(self.demand.quantile(service_level), self.left, self.can_arrive),
            self.start + self.demand.times,
        )
        return [
            {
                "type": self.name,
                "count": count,
                "order_by": shown(self.part_type, max(time - lead_length(self.part_type), self.start)),
                "needed_by": shown(self.part_type, time),
            }
            for count, time in zip(counts.tolist(), needed_by.tolist(), strict=True)
            if count
        ]
