"""The spares of a type: what it will need, and what to order."""

from typing import Any, NamedTuple

import numpy as np

from schemas.component_type import ComponentType
from schemas.quantities import length_of
from schemas.times import iso_text
from solver.arrays import Bools, Floats
from solver.work.futures import count_jobs
from solver.work.solve import WorkSolution
from solver.work.spares import SpareDemand, orders
from stream_app.core.work.calendar import Calendar
from stream_app.core.work.description import Description, supply

_MOST_DATES = 120  # for which a type's demand is worked out


def lead_length(part_type: ComponentType) -> float:
    return length_of(part_type.lead_time or 0.0)


def shown(part_type: ComponentType, time: float) -> str | float | None:
    return None if time == np.inf else iso_text(time) if part_type.on_calendar else time


class Spares(NamedTuple):
    """Of one type, from the time `start`, at which so many spares are `used`."""

    name: str
    part_type: ComponentType
    start: float
    used: int
    demand: SpareDemand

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


def spares_after(described: Description, solution: WorkSolution, horizon: int) -> dict[int, Spares]:
    """By the number of each type that has a lead time or a stock."""
    parts, ways = described.problem.parts, described.ways
    times = [np.zeros(0)] * len(described.types)
    for number, part_type in enumerate(described.types):
        if part_type.lead_time is not None or part_type.stock is not None:
            calendars = {ways[route][0] for route in np.unique(parts.route[parts.spare == number]).tolist()}
            times[number] = _dates(calendars, lead_length(part_type), horizon)
    if not any(map(len, times)):
        return {}
    moments = count_jobs(described.problem, solution, np.array([calendar.time for calendar, _ in ways]), times)
    used, found = np.bincount(parts.spare, solution.are_done).astype(int).tolist(), {}
    for number, (own, start) in enumerate(zip(times, described.starts.tolist(), strict=True)):
        if len(own):
            mean, variance = (one[number, : len(own)] for one in moments)
            names = described.type_names[number], described.types[number]
            found[number] = Spares(*names, start, used[number], SpareDemand(own - start, mean, variance))
    return found


def _dates(calendars: set[Calendar], lead: float, horizon: int) -> Floats:
    """The stops that need an order within the horizon, and the first that any can reach. Later lists do the rest."""
    start = min(one.time for one in calendars)
    reach = lead + min(one.coming[min(max(horizon, 1), len(one.coming) - 1)].time for one in calendars) - start
    times = np.unique(np.concatenate([one.times(reach) + one.time for one in calendars]))
    times = times[: max(np.searchsorted(times - start, reach), np.searchsorted(times - start, lead) + 1)]
    return times[::-1][:: len(times) // _MOST_DATES + 1][::-1]
