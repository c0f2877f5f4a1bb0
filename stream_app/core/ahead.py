"""The advice at a downtime that has not come: each component at its own date, with the wear until then."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from schemas.component_type import ComponentType
from schemas.config import Config
from schemas.messages import Kind
from solver.arrays import Bools, Floats
from solver.model.ratios import OwnCosts
from solver.planning import decided_later, downtimes_until_due
from solver.policy import USUAL
from stream_app.core.advice.answers import ACTIONS, CONTINUE, REPLACE, Adviser, to_digits
from stream_app.core.advice.views import LONGEST_HORIZON, VIEW, wear_of
from stream_app.core.fleet import Fleet, in_pieces
from stream_app.core.inputs import INPUT, Form
from stream_app.core.journal.use import recent_use
from stream_app.core.stops import GroupStops


@dataclass(frozen=True)
class PlannedDowntime:
    """The planned one. Those after it are the schedule's, or else an interval apart."""

    time: float | None  # None takes each component at its own newest time
    on_calendar: bool
    now: float  # for the types on the calendar, where `time` is a plain number
    following: float | None = None  # the one after it, where the user says so
    known_until: float | None = None  # the end of a history. Otherwise it is now, or the newest plain time.
    stops_from: float | None = None  # a group with a stop at or after this is planned for that, and not for `time`


class Ahead:
    """`advice` is a tick's, unless the downtime lies beyond what is known. It changes nothing."""

    def __init__(
        self, fleet: Fleet, config: Config, downtimes: PlannedDowntime, rows: NDArray, is_planned: bool
    ) -> None:
        self._fleet, self._downtimes, self._is_planned = fleet, downtimes, is_planned
        self._types = list(config.types.values())
        self._stops = GroupStops(config.schedule, self._types, fleet.table.groups)
        types = fleet.table.rows.get("type", rows)
        self._intervals = fleet.type_settings["interval"][types]
        self._suits = fleet.type_settings["on_calendar"][types] == downtimes.on_calendar
        dates, present = self._dates(rows), self._present()
        self.is_later: Bools = self._suits & (dates - present >= USUAL * self._intervals)
        self._views = views = self._look(rows, np.where(self.is_later, present, dates))
        views["time"][self.is_later] = dates[self.is_later]
        self.use = np.ones(len(rows))  # the intervals that each will run in one of the calendar
        self._gaps = np.zeros(len(rows))  # and that it will run until its date
        for part_type, own in self._by_type(self.is_later):
            self._count_gaps(part_type, own, present)
        waits = self._waits(np.arange(len(rows)), 1)[:, 0]
        views["horizon"] = waits + self._gaps
        adviser = Adviser(config.types, False, fleet.listing.register)
        self.advice = adviser.advise(views.copy() if self.is_later.any() else views, fleet.table.rows, remember=False)
        self._lives = self.advice.answers["left"][:, 1].copy()
        for part_type, own in self._by_type(self.is_later & ~views["failed"]):
            self._advise_later(part_type, own, waits[own])

    def following(self, places: NDArray, count: int) -> Floats:
        """A row for each, with the times of so many downtimes after its planned one. NaN past all that are dated."""
        asked, given = self._views[["type", "group", "time"]][places], self._downtimes.following
        times = self._stops.following(asked, count, given if self._downtimes.on_calendar else None, self._is_planned)
        if given is not None:
            times[self._suits[places], 0] = given
        return times

    def dates(self, places: NDArray, waits: Floats) -> Floats:
        """Of each one's downtime after so many; infinity for none."""
        dates, count = np.zeros(len(places)), int(waits[np.isfinite(waits)].max(initial=1))
        for some in in_pieces(np.arange(len(places))):
            times = np.column_stack([self._views["time"][places[some]], self.following(places[some], count)])
            dated = np.minimum(waits[some], (~np.isnan(times)).sum(axis=1) - 1).astype(int)
            dates[some] = times[np.arange(len(some)), dated] + (waits[some] - dated) * self._intervals[places[some]]
        return dates

    def until_due(self, most: int) -> Floats:
        """In downtimes after the planned one: 0 for its own work, and infinity beyond `most`."""
        due = np.zeros(len(self._views))
        for part_type, own in self._by_type(self.advice.answers["action"] == ACTIONS.index(CONTINUE)):
            wear, waits = wear_of(self._views[own], part_type.failure_damage), self._waits(own, most + 1)[:, 1:]
            due[own] = downtimes_until_due(part_type, wear, self._lives[own], waits, self._costs(own))
        return due

    def _dates(self, rows: NDArray) -> Floats:
        """NaN for no time."""
        time, start = self._downtimes.time, self._downtimes.stops_from
        if time is None or start is None or not self._is_planned:
            return np.full(len(rows), np.nan if time is None else time)
        groups, places = np.unique(self._fleet.table.rows.get("group", rows), return_inverse=True)
        stops = (self._stops.coming(group, start - 1e-3, 1) for group in groups.tolist())
        return np.where(self._suits, np.array([own[0].time if own else time for own in stops])[places], time)

    def _present(self) -> float:
        downtimes, rows = self._downtimes, self._fleet.table.rows
        if downtimes.known_until is not None:
            return downtimes.known_until
        if downtimes.on_calendar:
            return downtimes.now
        plain = self._fleet.covered()
        plain = plain[~self._fleet.type_settings["on_calendar"][rows.get("type", plain)]]
        ticked = rows.get("ticked", plain)[rows.get("has_ticked", plain)]
        return float(np.append(rows.get("last", plain), ticked).max(initial=-np.inf))

    def _look(self, rows: NDArray, times: Floats) -> NDArray:
        distinct, places = np.unique(times, return_inverse=True)
        order = np.argsort(places, kind="stable")
        views = [
            found
            for time, own in zip(distinct, np.split(rows[order], np.bincount(places).cumsum()), strict=False)
            for found in self._fleet.preview(self._tick(time), own)
        ]
        joined = np.concatenate(views or [np.zeros(0, VIEW)])
        return joined[np.argsort(order)] if len(distinct) > 1 else joined

    def _tick(self, time: float) -> NDArray:
        tick = np.zeros(1, INPUT)
        tick["kind"], tick["stamp"] = Kind.TICK, self._downtimes.now
        if not np.isnan(time):
            tick["time"], tick["time_form"] = time, Form.ISO if self._downtimes.on_calendar else Form.NUMBER
        return tick

    def _count_gaps(self, part_type: ComponentType, own: NDArray, present: float) -> None:
        views, interval = self._views[own], part_type.interval_length
        since = np.maximum(views["last"], present)
        if part_type.clock == "meter":
            self.use[own] = recent_use(self._fleet.table, views["row"], interval, part_type.meter_per_interval)
            if part_type.signal == "intermittent":  # nobody has seen it run since its last inspection
                since = views["last"]
        self._gaps[own] = ((views["time"] - since) / interval * self.use[own]).clip(0, LONGEST_HORIZON)

    def _waits(self, places: NDArray, count: int) -> Floats:
        """A row for each: the intervals that it will run after the planned downtime, and after each one from there."""
        waits = np.diff(self.following(places, count), prepend=self._views["time"][places, None])
        waits = np.nan_to_num(waits / self._intervals[places, None], nan=1.0)
        return (waits * self.use[places, None]).clip(1e-9, LONGEST_HORIZON)

    def _advise_later(self, part_type: ComponentType, own: NDArray, waits: Floats) -> None:
        """The risk stays, since it is of the gap and the wait together. The rest moves on to the date."""
        views, gaps, answers = self._views[own], self._gaps[own], self.advice.answers
        views["horizon"] = waits
        wear, is_read = wear_of(views, part_type.failure_damage), _will_be_read(part_type, views, gaps)
        decision = decided_later(part_type, wear, self._lives[own], gaps, is_read, self._costs(own))
        answers["action"][own] = np.where(decision.replace, ACTIONS.index(REPLACE), ACTIONS.index(CONTINUE))
        if part_type.has_threshold:
            limits = decision.limit * views["threshold"] / part_type.failure_damage
            answers["limit"][own] = to_digits(limits, views["threshold"], 12)
        answers["left"][own] = (answers["left"][own] - gaps[:, None]).clip(0).round(2)
        self.advice.views["age"][own] += gaps

    def _costs(self, own: NDArray) -> OwnCosts:
        return OwnCosts(self._views["cost_preventive"][own], self._views["cost_failure"][own])

    def _by_type(self, chosen: Bools) -> Iterator[tuple[ComponentType, NDArray]]:
        for number, part_type in enumerate(self._types, 1):
            for own in in_pieces(np.flatnonzero(chosen & (self._views["type"] == number))):
                yield part_type, own


def _will_be_read(part_type: ComponentType, views: NDArray, gaps: Floats) -> Bools:
    """An inspection is only counted on once the part's usual time between two has passed."""
    if part_type.signal != "intermittent" or not part_type.has_threshold:
        return np.ones(len(views), bool)
    usual = (views["seen_age"] - views["silence"]) / np.maximum(views["readings"] - 1, 1)
    return (views["readings"] > 1) & (views["silence"] + gaps >= usual)
