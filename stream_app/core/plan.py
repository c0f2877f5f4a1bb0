"""The work list for a downtime that has not been announced: what a tick would answer, in order, and what follows."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from schemas.config import Config
from schemas.messages import Kind
from schemas.times import iso_text
from solver.planning import downtimes_until_due
from stream_app.core.advice.advisories import Writer
from stream_app.core.advice.answers import ACTIONS, CONTINUE, FAILED, Adviser
from stream_app.core.advice.views import VIEW, wear_of
from stream_app.core.fleet import Fleet, in_pieces
from stream_app.core.inputs import INPUT, Form
from stream_app.core.machines.mismatches import mismatches
from stream_app.core.records import Records
from stream_app.core.state.names import NONE
from stream_app.core.texts import Texts
from stream_app.core.work.candidates import Candidates
from stream_app.core.work.work_list import DEFERRED, PLANNED, WorkList


@dataclass(frozen=True)
class Downtimes:
    """The planned one and, if a timetable gives them, those after it. Otherwise they are an interval apart."""

    time: float | None  # None takes each component at its own newest time
    on_calendar: bool
    now: float  # for the types on the calendar, where `time` is a plain number
    following: tuple[float, ...] = ()

    @property
    def shown(self) -> str | float | None:
        return iso_text(self.time) if self.on_calendar and self.time is not None else self.time


class Plan:
    """Columns with a place for each component. It changes nothing, and words are only made for the places asked for."""

    def __init__(
        self, fleet: Fleet, config: Config, downtimes: Downtimes, horizon: int, group: int = NONE, opened: int = NONE
    ) -> None:
        """`horizon` is how many downtimes after this one to look at. The machine `opened` has stopped unplanned."""
        types, config = config.types, config.with_plant(fleet.listing.register)
        self.downtimes, self.horizon, self.table = downtimes, horizon, fleet.table
        self.opened = fleet.table.machines[opened]
        self.register = fleet.listing.register
        self.mismatches = mismatches(fleet.table, fleet.listing, group)
        self._types, self.writer = list(types.values()), Writer(types, fleet.table)
        views = np.concatenate([*fleet.preview(_tick(downtimes), group)] or [np.zeros(0, VIEW)])
        views = views[views["machine"] == opened] if opened else views
        self.advice = Adviser(types, False, self.register).advise(views, fleet.table.rows, remember=False)
        answers = self.advice.answers
        self.work: WorkList | None = None
        if config.plans_work or opened:
            following, name = (
                downtimes.following[0] if downtimes.following else None,
                fleet.table.machines[opened] or None,
            )
            self.work = WorkList(config, Candidates.of_advice(self.advice, fleet.table), following, name, horizon)
            self._actions, self._waits = self.work.actions, self.work.waits
        else:
            self._actions = answers["action"]
            self._waits = np.where(answers["action"] == ACTIONS.index(CONTINUE), self._foresee(horizon), 0)
        self._ids = np.array(fleet.table.ids.encoded(views["row"]), np.bytes_)
        is_running = self._actions != ACTIONS.index(FAILED)
        self.order = np.lexsort((self._ids, answers["left"][:, 1], -answers["cost"], self._waits, is_running))

    def jobs(self, places: NDArray, capacity: int | None = None) -> "Jobs":
        """For some of `order`. Of their work, that which costs least to leave is deferred."""
        actions, waits = self._actions[places], self._waits[places]
        if capacity is not None:
            left = np.flatnonzero(waits == 0)[capacity:]
            actions[left], waits[left] = PLANNED.index(DEFERRED), 1
        return Jobs(self, places, actions, waits)

    def dates(self, places: NDArray, waits: NDArray) -> NDArray:
        """Of each one's downtime after so many; infinity for none."""
        views, following = self.advice.views, self.downtimes.following
        interval, on_calendar = np.array([(one.interval_length, one.on_calendar) for one in self._types]).T[
            :, views["type"][places] - 1
        ]
        timed = np.minimum(waits, len(following) * (on_calendar == self.downtimes.on_calendar)).astype(int)
        dates = np.where(timed > 0, np.array([0, *following])[timed], views["time"][places])
        dates = dates + (waits - timed) * interval
        return np.where(waits == self._waits[places], self.work.dates[places], dates) if self.work else dates

    def date_shown(self, type_number: int, date: float) -> str | float | None:
        return None if date == np.inf else iso_text(date) if self._types[type_number - 1].on_calendar else date

    def _foresee(self, horizon: int) -> NDArray:
        views, waits = self.advice.views, np.zeros(len(self.advice.views))
        for number, part_type in enumerate(self._types, 1):
            for own in in_pieces(np.flatnonzero(views["type"] == number)):
                wear, life = wear_of(views[own], part_type.failure_damage), self.advice.answers["left"][own, 1]
                costs = views["cost_preventive"][own], views["cost_failure"][own]
                waits[own] = downtimes_until_due(part_type, wear, life, horizon, *costs)
        return waits


@dataclass(frozen=True)
class Jobs:
    """Components of a plan, most urgent first."""

    plan: Plan
    places: NDArray
    actions: NDArray  # places in PLANNED
    waits: NDArray  # downtimes until it is due; infinity beyond the horizon

    def __len__(self) -> int:
        return len(self.places)

    def __getitem__(self, chosen: slice | NDArray) -> "Jobs":
        return Jobs(self.plan, self.places[chosen], self.actions[chosen], self.waits[chosen])

    def entries(self) -> Iterator[dict[str, Any]]:
        """Each one's advisory, less what only a tick gives, with the plan's `action` and `due`."""
        return (orjson.loads(value or b"") for records in self.records() for _, value in records)

    def records(self) -> Iterator[Records]:
        """The entries as JSON, some thousands at a time."""
        plan, actions = self.plan, Texts.of([*map(orjson.dumps, PLANNED)])
        shown = cache(lambda number, date: orjson.dumps(plan.date_shown(number, date)))
        for some in map(self.__getitem__, in_pieces(np.arange(len(self)))):
            advice, dates = plan.advice.at(some.places), plan.dates(some.places, some.waits)
            due = Texts.of([*map(shown, advice.views["type"].tolist(), dates.tolist())])
            added = plan.work.fields(some.places, some.actions) if plan.work else {}
            fields = {name: Texts.of([*map(orjson.dumps, values)]) for name, values in added.items()}
            yield plan.writer.planned(advice, **fields | {"action": actions[some.actions], "due": due})

    def totals(self) -> dict[str, Any]:
        """The counts, what deferring risks, and the spares by downtime and type."""
        plan, is_soon = self.plan, np.isfinite(self.waits)
        deferred = plan.advice.answers[self.places[self.actions == PLANNED.index(DEFERRED)]]
        running = deferred[deferred["action"] != ACTIONS.index(FAILED)]
        places, waits = self.places[is_soon], self.waits[is_soon]
        types, dates, spares = plan.advice.views["type"][places], plan.dates(places, waits), []
        keys, owners, counts = np.unique(waits * 2**20 + types, return_inverse=True, return_counts=True)
        earliest = np.full(len(keys), np.inf)
        np.minimum.at(earliest, owners, dates)
        for key, date, count in zip(keys.astype(int).tolist(), earliest.tolist(), counts.tolist(), strict=True):
            after, number = divmod(key, 2**20)
            due = plan.date_shown(number, date)
            spares.append({"downtimes_ahead": after, "due": due, "type": plan.table.types[number], "count": count})
        return (
            {
                "time": plan.downtimes.shown,
                "counts": dict(zip(PLANNED, np.bincount(self.actions, minlength=len(PLANNED)).tolist(), strict=True)),
                "deferred": {
                    "already_failed": len(deferred) - len(running),
                    "failures_expected": round(float(running["risk"].sum()), 4),
                    "cost_of_waiting": float(f"{deferred['cost'].sum():.6g}"),
                },
                "spares": spares,
            }
            | plan.mismatches
            | (plan.work.totals(self._are_done()) if plan.work else {})
        )

    def _are_done(self) -> NDArray:
        are_done = np.zeros(len(self.plan.order), bool)
        are_done[self.places[self.waits == 0]] = True
        return are_done


def _tick(downtimes: Downtimes) -> NDArray:
    tick, form = np.zeros(1, INPUT), Form.ISO if downtimes.on_calendar else Form.NUMBER
    tick["kind"], tick["stamp"] = Kind.TICK, downtimes.now
    if downtimes.time is not None:
        tick["time"], tick["time_form"] = downtimes.time, form
    if downtimes.following:
        tick["next"], tick["next_form"] = downtimes.following[0], form
    return tick
