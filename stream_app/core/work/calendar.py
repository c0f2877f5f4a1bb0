"""The stops that lie before a group, and those of them at which a job can be planned."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, takewhile

import numpy as np

from schemas.schedule import Stop, Stops, downtimes
from solver.arrays import Floats
from solver.work.problem import STOPS_AHEAD, Routes

_NEAR = 86_400.0  # a downtime this close to a scheduled stop is that stop
_MOST_SEARCHED = 4000  # stops, for those of one kind
_NEVER = 1000  # intervals, to a stop that the schedule does not have


@dataclass(frozen=True)
class Calendar:
    """As seen from one downtime. Past the schedule's end, stops go on as its last two, or by the interval."""

    stops: tuple[Stops, ...]
    time: float
    following: float | None  # where it is given, in place of the schedule's next
    is_planned: bool
    interval: float

    @cached_property
    def now(self) -> Stop:
        stops = downtimes(list(self.stops) if self.is_planned else [], max(self.time - _NEAR, 0))
        near = takewhile(lambda stop: stop.time < self.time + _NEAR, stops)
        return min(near, key=lambda stop: abs(stop.time - self.time), default=Stop(self.time))

    def later(self) -> Iterator[Stop]:
        """Without end."""
        last, gap = max(self.time, self.now.time), self.interval
        if self.following is not None:
            given = next(downtimes(list(self.stops), self.following - 1), None)
            yield given if given and given.time < self.following + 1 else Stop(self.following)
            last = self.following
        for stop in downtimes(list(self.stops), last):
            yield stop
            last, gap = stop.time, stop.time - last if last > self.time else gap
        while True:
            yield Stop(last := last + gap)

    @cached_property
    def coming(self) -> list[Stop]:
        """This one, and STOPS_AHEAD more."""
        return [self.now._replace(time=self.time), *islice(self.later(), STOPS_AHEAD)]

    def crew_hours(self, usual: float | None, count: int) -> list[float]:
        hours = (usual if stop.crew_hours is None else stop.crew_hours for stop in self.coming[:count])
        return [np.inf if one is None else one for one in hours]

    def times(self, until: float) -> Floats:
        """From now, of the stops up to the first that is so far ahead."""
        times = np.array([stop.time - self.time for stop in islice(self.later(), STOPS_AHEAD)])
        if times[-1] < until:
            times = np.array([stop.time - self.time for stop in islice(self.later(), _MOST_SEARCHED)])
        return times[: np.searchsorted(times, until) + 1]

    def route(self, only_at: tuple[str, ...]) -> Routes:
        places, stops = list(range(STOPS_AHEAD + 1)), self.coming
        if only_at:
            found = (
                (place, stop)
                for place, stop in enumerate(islice(self.later(), _MOST_SEARCHED), 1)
                if stop.kinds.intersection(only_at)
            )
            places, stops = map(list, zip((0, self.coming[0]), *islice(found, STOPS_AHEAD), strict=True))
            is_known = len(stops) > 2 or (len(stops) > 1 and self.allows(only_at))
            gap = (
                stops[-1].time - stops[-2].time
                if is_known
                else _NEVER * self.interval
                if len(stops) == 1
                else max(stops[1].time - self.time, 365 * _NEAR)
            )
            while len(stops) <= STOPS_AHEAD:
                places.append(places[-1] + _MOST_SEARCHED)
                stops.append(stops[-1]._replace(time=stops[-1].time + gap))
        times, usual = (
            np.array([[stop.time - self.time for stop in stops]]),
            (self.coming[-1].time - self.coming[1].time) / (STOPS_AHEAD - 1),
        )
        setups = np.array([[stop.setup_cost for stop in stops]], float)
        return Routes(times, setups, np.array([places]), np.array([self.allows(only_at)]), np.array([usual]))

    def allows(self, only_at: tuple[str, ...]) -> bool:
        return not only_at or not self.now.kinds.isdisjoint(only_at)
