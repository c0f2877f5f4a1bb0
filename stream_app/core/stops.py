"""The schedule as components meet it: each goes by the stops of its group, and those of the whole fleet."""

from collections.abc import Iterable
from functools import lru_cache
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from schemas.component_type import ComponentType
from schemas.schedule import Schedule, Stop, Stops, downtimes
from solver.arrays import Floats
from stream_app.core.advice.views import LONGEST_HORIZON
from stream_app.core.state.names import Names
from stream_app.core.work.calendar import Calendar


class GroupStops:
    """Groups go by their numbers among `names`. Types that are not on the calendar have no scheduled stops."""

    def __init__(self, schedule: Schedule | None, types: Iterable[ComponentType], names: Names) -> None:
        self._names, self._named = names, set(schedule.named_groups if schedule else ())
        self._of = lru_cache(None)(lambda name: tuple(schedule.of(name)) if schedule else ())
        self._intervals = np.array([np.nan, *(one.interval_length if one.on_calendar else np.nan for one in types)])
        self._is_scheduled = schedule is not None

    def of(self, group: int) -> tuple[Stops, ...]:
        return self._of(name if (name := self._names[group]) in self._named else None)

    def coming(self, group: int, after: float, count: int) -> list[Stop]:
        """Fewer where the schedule ends, and none for a group that it does not cover."""
        return [*islice(downtimes(list(self.of(group)), after), count)]

    def following(self, views: NDArray, count: int, given: float | None = None, is_planned: bool = True) -> Floats:
        """A row for each view: the times of so many downtimes after its own. NaN if the schedule does not cover it.

        They are those that the work list goes by, so a downtime that `is_planned` within a day of a stop is that stop.
        `given` is the first, in place of the schedule's.
        """
        found = np.full((len(views), count), np.nan)
        if not (self._is_scheduled and len(views)):
            return found
        intervals = self._intervals[views["type"]]
        rows = np.flatnonzero(~np.isnan(intervals))
        groups, places = np.unique(views["group"][rows], return_inverse=True)
        alike = np.array([group * (self._names[group] in self._named) for group in groups.tolist()], int)[places]
        cases, places = distinct(alike, views["time"][rows], intervals[rows])
        times = [
            _following(self.of(int(group)), time, given, is_planned, interval, count) for group, time, interval in cases
        ]
        found[rows] = np.array(times).reshape(-1, count)[places]
        return found

    def set_horizons(self, views: NDArray, lack_next: NDArray) -> None:
        """Of the views whose tick does not say when the following downtime is."""
        if self._is_scheduled and len(rows := np.flatnonzero(views["at_tick"] & lack_next)):
            asked = views[["type", "group", "time"]][rows]
            waits = (self.following(asked, 1)[:, 0] - asked["time"]) / self._intervals[asked["type"]]
            views["horizon"][rows] = np.where(np.isnan(waits), views["horizon"][rows], waits.clip(max=LONGEST_HORIZON))


def distinct(*columns: NDArray) -> tuple[list[list[float]], NDArray]:
    """The distinct rows, and each row's place among them. Far quicker than `np.unique` along an axis."""
    codes = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        values, places = np.unique(column, return_inverse=True)
        codes = codes * len(values) + places
    _, first, places = np.unique(codes, return_index=True, return_inverse=True)
    return np.column_stack(columns)[first].tolist(), places


@lru_cache(maxsize=4096)
def _following(
    stops: tuple[Stops, ...], time: float, given: float | None, is_planned: bool, interval: float, count: int
) -> list[float]:
    if not stops:
        return [np.nan] * count
    return [stop.time for stop in islice(Calendar(stops, time, given, is_planned, interval).later(), count)]
