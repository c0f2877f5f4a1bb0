"""The work list for a downtime that has not been announced: what a tick would answer, in order, and what follows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from schemas.config import Config
from schemas.times import iso_text
from stream_app.core.advice.advisories import Writer
from stream_app.core.advice.answers import ACTIONS, FAILED
from stream_app.core.ahead import Ahead, PlannedDowntime
from stream_app.core.fleet import Fleet, in_pieces
from stream_app.core.machines.mismatches import mismatches
from stream_app.core.plan_totals import deferral, most_urgent_first, spares
from stream_app.core.records import Records
from stream_app.core.state.names import NONE
from stream_app.core.texts import Texts
from stream_app.core.work.candidates import Candidates
from stream_app.core.work.stock import shown
from stream_app.core.work.work_list import DEFERRED, PLANNED, WorkList

_LEAST_USE = 1e-3  # keeps the life of a machine that stands still finite


class Plan:
    """Columns with a place for each component. It changes nothing, and words are only made for the places asked for."""

    def __init__(
        self,
        fleet: Fleet,
        config: Config,
        downtimes: PlannedDowntime,
        horizon: int,
        group: int = NONE,
        opened: int = NONE,
    ) -> None:
        """`horizon` is how many downtimes after this one to look at. The machine `opened` has stopped unplanned."""
        types, config = config.types, config.with_plant(fleet.listing.register)
        self.downtimes, self.horizon, self.table = downtimes, horizon, fleet.table
        self.opened = fleet.table.machines[opened]
        self.register = fleet.listing.register
        self.mismatches = mismatches(fleet.table, fleet.listing, group)
        self.types, self.writer = types, Writer(types, fleet.table)
        rows = fleet.covered(group)
        rows = rows[fleet.table.rows.get("machine", rows) == opened] if opened else rows
        self.ahead = Ahead(fleet, config, downtimes, rows, is_planned=not opened)
        self.advice, self._on_calendar = self.ahead.advice, fleet.type_settings["on_calendar"]
        self._is_scheduled = config.schedule is not None and downtimes.on_calendar
        self.work: WorkList | None = None
        if config.plans_work or opened:
            self.work = WorkList(config, self._candidates(), downtimes.following, self.opened or None, horizon)
            self._actions, self._waits = self.work.actions, self.work.waits
        else:
            self._actions, self._waits = self.advice.answers["action"], self.ahead.until_due(horizon)
        self._ids = np.array(fleet.table.ids.encoded(rows), np.bytes_)
        answers, stops = self.advice.answers, self.stop_dates(np.arange(len(rows)), self._waits)
        failed, left = self._actions == ACTIONS.index(FAILED), answers["left"][:, 1]
        self.order = most_urgent_first(self._ids, failed, stops, self._waits, answers["cost"], left)

    def jobs(self, places: NDArray, capacity: int | None = None) -> "Jobs":
        """For some of `order`. Of their work, that which costs least to leave is deferred."""
        actions, waits = self._actions[places], self._waits[places]
        if capacity is not None:
            left = np.flatnonzero(waits == 0)[capacity:]
            actions[left], waits[left] = PLANNED.index(DEFERRED), 1
        return Jobs(self, places, actions, waits)

    def dates(self, places: NDArray, waits: NDArray) -> NDArray:
        """Of each one's downtime after so many; infinity for none."""
        dates = self.ahead.dates(places, waits)
        return np.where(waits == self._waits[places], self.work.dates[places], dates) if self.work else dates

    def date_shown(self, type_number: int, date: float) -> str | float | None:
        return shown(self.types[self.table.types[type_number]], date)

    def stop_dates(self, places: NDArray, waits: NDArray) -> NDArray:
        """What tells the downtimes of different groups apart: their dates under a schedule, and otherwise 0."""
        if not self._is_scheduled:
            return np.zeros(len(places))
        return np.where(self._on_calendar[self.advice.views["type"][places]], self.dates(places, waits), 0.0)

    def time_shown(self, places: NDArray) -> str | float | None:
        """Of their downtime. None if they have different ones."""
        time, views = self.downtimes.time, self.advice.views
        if time is None or not self.downtimes.on_calendar:
            return time
        times = views["time"][places][self._on_calendar[views["type"][places]]]
        first = float(times[0]) if len(times) else time
        return iso_text(first) if (times == first).all() else None

    def _candidates(self) -> Candidates:
        """The work list goes by the calendar, and a life under a meter by operating time."""
        found, use = Candidates.of_advice(self.advice, self.table), self.ahead.use.clip(_LEAST_USE)
        return replace(found, life_p10=found.life_p10 / use, life_p50=found.life_p50 / use)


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
        dated = cache(lambda number, date: orjson.dumps(plan.date_shown(number, date)))
        for some in map(self.__getitem__, in_pieces(np.arange(len(self)))):
            advice, dates = plan.advice.at(some.places), plan.dates(some.places, some.waits)
            due = Texts.of([*map(dated, advice.views["type"].tolist(), dates.tolist())])
            added = plan.work.fields(some.places, some.actions) if plan.work else {}
            fields = {name: Texts.of([*map(orjson.dumps, values)]) for name, values in added.items()}
            yield plan.writer.planned(advice, **fields | {"action": actions[some.actions], "due": due})

    def totals(self) -> dict[str, Any]:
        """The counts, what deferring risks, and the spares by downtime and type."""
        plan, is_soon = self.plan, np.isfinite(self.waits)
        deferred = plan.advice.answers[self.places[self.actions == PLANNED.index(DEFERRED)]]
        places, waits = self.places[is_soon], self.waits[is_soon]
        when = plan.stop_dates(places, waits), waits, plan.dates(places, waits)
        own = {
            "time": plan.time_shown(self.places),
            "counts": dict(zip(PLANNED, np.bincount(self.actions, minlength=len(PLANNED)).tolist(), strict=True)),
            "deferred": deferral(deferred["action"] == ACTIONS.index(FAILED), deferred["risk"], deferred["cost"]),
            "spares": spares(plan.types, plan.advice.views["type"][places] - 1, *when),
        }
        return own | plan.mismatches | (plan.work.totals(self._are_done()) if plan.work else {})

    def _are_done(self) -> NDArray:
        are_done = np.zeros(len(self.plan.order), bool)
        are_done[self.places[self.waits == 0]] = True
        return are_done
