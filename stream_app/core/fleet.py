"""The components of one partition: the one core that the worker, `advise` and `backtest` all run."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from schemas.component_type import ComponentType
from schemas.messages import Kind
from schemas.state import SCOPE
from solver.model.trends import measuring, view_width
from solver.policy import Wear
from stream_app.core.apply import STEP, apply
from stream_app.core.inputs import Inputs
from stream_app.core.measures import look_at_all_measures
from stream_app.core.memories import Slots
from stream_app.core.names import NONE
from stream_app.core.outcomes import Outcome
from stream_app.core.records import cut
from stream_app.core.settings import settings_of
from stream_app.core.state_table import StateTable
from stream_app.core.ticks import NO_TICK, due, judge_wide_tick, view_at_last, view_at_wide_tick
from stream_app.core.views import VIEW, wear_of, with_trends

VIEWS_AT_ONCE = 10_000
_NO_STEPS = np.zeros(0, STEP)


class Fleet:
    """Applies inputs to the state and shows each component as it is at its ticks. No policy has a say in that."""

    def __init__(self, types: Mapping[str, ComponentType], components: Sequence[str] = (), undo: bool = False) -> None:
        """To `undo` events, it keeps a second row for each component that has had one."""
        self._undo = undo
        self.table = StateTable(list(types), components)
        self.type_settings = settings_of(types.values())
        models = [None, *(part_type.learned for part_type in types.values())]
        self._measuring, self._trend_width = measuring(models), max(map(view_width, models))

    def apply(self, inputs: Inputs, steps: NDArray = _NO_STEPS) -> Iterator[tuple[int, NDArray]]:
        """Sets the outcome of every pending input, in order, pausing wherever the state could be committed.

        Each pause gives how many inputs are done, and the views since the last. A tick of the fleet or a group takes
        several pauses, and counts as done at its last. Given that tick again, restored state goes on where it was.
        """
        items = inputs.items
        pending = items["outcome"] == Outcome.PENDING.value
        numbers = self.table.numbers(inputs, pending)
        if self._undo:
            is_event = (items["kind"] >= Kind.INSTALLED.value) & (items["kind"] <= Kind.CORRECTED.value)
            self.table.add_undo_rows(numbers[0, pending & is_event])
        start = 0
        for stop in [*np.flatnonzero(pending & is_wide_tick(items)).tolist(), len(items)]:
            if start < stop:
                views = np.empty(stop - start, VIEW)
                own = np.ascontiguousarray(numbers[:, start:stop])
                rows, changed = self.table.rows, self.table.changed
                part = slice(start, stop)
                slots, trends = self._room_for(own[0], len(views))
                count = apply(
                    *(rows, changed, self.type_settings, inputs.data, items[part], own, views, steps[part]),
                    *(self._measuring, slots, trends),
                )
                views["input"] += start
                yield stop, with_trends(views[:count], trends[:count])
            if stop < len(items):
                yield from self._wide_tick(inputs, stop, numbers[2, stop])
            start = stop + 1

    def latest(self) -> dict[str, Wear]:
        """The components that have not failed, by type, each as it was last heard of or asked about."""
        views = self.at_last(due(self.table.rows, len(self.type_settings), NONE, NO_TICK))
        running, found = self._measured(views[~views["failed"]]), {}
        for number, settings in enumerate(self.type_settings[1:], 1):
            found[self.table.types[number]] = wear_of(running[running["type"] == number], settings["failure_damage"])
        return found

    def at_last(self, chosen: NDArray) -> NDArray:
        """Views of these rows, without their measures."""
        views = np.zeros(len(chosen), VIEW)
        view_at_last(self.table.rows, chosen, self.type_settings, views)
        return views

    def preview(self, tick: NDArray, group: int = NONE) -> Iterator[NDArray]:
        """The views that a tick of the fleet or a group would give, without it having come."""
        covered = due(self.table.rows, len(self.type_settings), group, NO_TICK)
        return (self._at_wide_tick(chosen, tick, NO_TICK) for chosen in in_pieces(covered))

    def newest_calendar_time(self) -> float | None:
        """Of any reading."""
        rows, on_calendar = self.table.rows, np.flatnonzero(self.type_settings["on_calendar"])
        times = rows["last"][np.isin(rows["type"], on_calendar) & (rows["readings"] > 0)]
        return float(times.max()) if len(times) else None

    def census(self) -> dict[str, int]:
        """Components in service, by type, configured or not."""
        counts = np.bincount(self.table.rows["type"][self.table.in_service()])
        return {self.table.types[number]: count for number, count in enumerate(counts.tolist()) if count}

    def rebase(self) -> None:
        """Measure restored levels from the `new_level` that is configured now."""
        rows = self.table.rows
        for number, settings in enumerate(self.type_settings):
            moved = np.flatnonzero((rows["type"] == number) & (rows["base"] != settings["origin"]))
            if number and not settings["from_first"]:
                gained = settings["direction"] * (rows["base"][moved] - settings["origin"]) * rows["has_level"][moved]
                for column in (rows["damage"], rows["sure_damage"]):
                    column[moved] = np.maximum(column[moved] + gained, 0)
                rows["joined_damage"][moved] = np.maximum(
                    rows["joined_damage"][moved] + gained * rows["joined"][moved], 0
                )
                rows["base"][moved], self.table.changed[moved], rows["held"][moved] = settings["origin"], True, 0

    def _room_for(self, numbers: NDArray, views: int) -> tuple[Slots, NDArray]:
        """The memories of these components' measures, and rows for the trends of so many views."""
        if self._trend_width:
            undo = self.table.rows["undo"][numbers]
            numbers = np.concatenate([numbers, undo[undo != NONE]])
            self.table.memories.make_room(numbers, int(self._measuring.types["count"].max()))
        return self.table.memories.slots, np.zeros((views, self._trend_width), np.float32)

    def _measured(self, views: NDArray) -> NDArray:
        slots, trends = self._room_for(views["row"], len(views))
        if self._trend_width:
            look_at_all_measures(trends, slots, self._measuring, self.table.rows, self.type_settings, views)
        return with_trends(views, trends)

    def _at_wide_tick(self, chosen: NDArray, tick: NDArray, serial: int) -> NDArray:
        views = np.zeros(len(chosen), VIEW)
        view_at_wide_tick(self.table.rows, chosen, self.type_settings, tick, serial, views)
        return self._measured(views)

    def _wide_tick(self, inputs: Inputs, position: int, group: int) -> Iterator[tuple[int, NDArray]]:
        table, tick = self.table, inputs.items[position : position + 1]
        name = cut(inputs.data, tick["group_at"][0], tick["group_size"][0]) or b""
        memory = table.scopes.get(name, np.zeros(1, SCOPE)) if name else table.progress
        tick["outcome"] = judge_wide_tick(memory, inputs.data, tick, self.type_settings, False)
        if tick["outcome"][0] == Outcome.APPLIED:
            yield position, np.zeros(0, VIEW)
            serial = int(table.progress["serial"][0]) + 1
            for chosen in in_pieces(due(table.rows, len(self.type_settings), int(group), serial)):
                views = self._at_wide_tick(chosen, tick, serial)
                views["input"], table.changed[chosen] = position, True
                yield position, views
            judge_wide_tick(memory, inputs.data, tick, self.type_settings, True)
            table.progress["serial"] = serial
            if name:
                table.scopes[name] = memory
                table.changed_scopes.add(name)
        yield position + 1, np.zeros(0, VIEW)


def in_pieces(rows: NDArray) -> Iterator[NDArray]:
    return (rows[start : start + VIEWS_AT_ONCE] for start in range(0, len(rows), VIEWS_AT_ONCE))


def is_wide_tick(items: NDArray) -> NDArray:
    return (items["kind"] == Kind.TICK.value) & (items["component_size"] == 0)
