"""The components of one partition: the one core that the worker, `advise` and `backtest` all run."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from schemas.component_type import ComponentType
from schemas.messages import Kind
from schemas.state import SCOPE
from solver.compiled import Struct
from solver.model.trends import measuring, view_width
from solver.policy import Wear
from stream_app.core.apply import STEP, apply
from stream_app.core.inputs import Inputs
from stream_app.core.measures import look_at_all_measures
from stream_app.core.names import NONE
from stream_app.core.outcomes import Outcome
from stream_app.core.records import Bytes, cut
from stream_app.core.settings import settings_of
from stream_app.core.state_table import StateTable
from stream_app.core.ticks import NO_TICK, judge_wide_tick, view_at_last, view_at_wide_tick
from stream_app.core.views import VIEW, wear_of, with_trends

VIEWS_AT_ONCE = 5_000
_NO_STEPS = np.zeros(0, STEP)


class Fleet:
    """Applies inputs to the state and shows each component as it is at its ticks. No policy has a say in that."""

    def __init__(self, types: Mapping[str, ComponentType], components: Sequence[str] = (), undo: bool = False) -> None:
        """To `undo` events, it keeps a second row for each component that has had one."""
        self._undo = undo
        self.table = StateTable(list(types), components)
        self.type_settings = settings_of(types.values())
        models = [None, *(part_type.learned for part_type in types.values())]
        self._trend_width = max(map(view_width, models))
        self._measuring = measuring(models) if self._trend_width else None  # for None, less is compiled
        if self._measuring:
            self.table.memories.make_room(np.zeros(0, int), int(self._measuring.types["count"].max()))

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
                part = slice(start, stop)
                views = self._apply(inputs.data, items[part], numbers[:, part].copy(), steps[part])
                views["input"] += start
                yield stop, views
            if stop < len(items):
                yield from self._wide_tick(inputs, stop, numbers[2, stop])
            start = stop + 1

    def latest(self) -> dict[str, Wear]:
        """The components that have not failed, by type, each as it was last heard of or asked about."""
        views, found = self.at_last(self._due(NONE, NO_TICK), measured=True), {}
        for number, settings in enumerate(self.type_settings[1:], 1):
            running = views[(views["type"] == number) & ~views["failed"]]
            found[self.table.types[number]] = wear_of(running, settings["failure_damage"])
        return found

    def at_last(self, chosen: NDArray, measured: bool = False) -> NDArray:
        """Views of these rows."""
        return np.concatenate(
            [self._views(some, view_at_last, (), measured) for some in [*in_pieces(chosen)] or [chosen]]
        )

    def preview(self, tick: NDArray, group: int = NONE) -> Iterator[NDArray]:
        """The views that a tick of the fleet or a group would give, without it having come."""
        covered = self._due(group, NO_TICK)
        return (self._views(chosen, view_at_wide_tick, (tick, NO_TICK)) for chosen in in_pieces(covered))

    def newest_calendar_time(self) -> float | None:
        """Of any reading."""
        rows, on_calendar = self.table.rows, np.flatnonzero(self.type_settings["on_calendar"])
        times = rows.get("last")[np.isin(rows.get("type"), on_calendar) & (rows.get("readings") > 0)]
        return float(times.max()) if len(times) else None

    def rebase(self) -> None:
        """Measure restored levels from the `new_level` that is configured now."""
        types, bases = self.table.rows.get("type"), self.table.rows.get("base")
        for number, settings in enumerate(self.type_settings):
            if number and not settings["from_first"]:
                for moved in in_pieces(np.flatnonzero((types == number) & (bases != settings["origin"]))):
                    self.table.rows.put(moved, _rebased(self.table.rows.take(moved), settings))
                    self.table.changed[moved] = True

    def _apply(self, data: Bytes, items: NDArray, numbers: NDArray, steps: NDArray) -> NDArray:
        views, trends = np.empty(len(items), VIEW), np.zeros((len(items), self._trend_width), np.float32)
        with self.table.opened(numbers[0]) as opened:
            numbers[0] = opened.places
            count = apply(
                *(opened.rows, opened.changed, self.type_settings, data, items, numbers, views, steps),
                *(self._measuring, opened.slots, trends),
            )
        views["row"][:count], steps["row"] = opened.numbers[views["row"][:count]], opened.numbers[steps["row"]]
        return with_trends(views[:count], trends[:count])

    def _views(self, chosen: NDArray, look: Callable, more: tuple, measured: bool = True) -> NDArray:
        views, trends = np.zeros(len(chosen), VIEW), np.zeros((len(chosen), self._trend_width * measured), np.float32)
        with self.table.opened(chosen) as opened:
            look(opened.rows, opened.places, self.type_settings, views, *more)
            if trends.size:
                look_at_all_measures(trends, opened.slots, self._measuring, opened.rows, self.type_settings, views)
        views["row"] = chosen
        return with_trends(views, trends)

    def _due(self, group: int, serial: int) -> NDArray:
        """The components of configured types that a wide tick covers, and that have not had it yet."""
        rows = self.table.rows
        covered = self.table.in_service() & (rows.get("type") < len(self.type_settings))
        covered &= rows.get("tick_serial") != serial
        return np.flatnonzero(covered & (rows.get("group") == group) if group else covered)

    def _wide_tick(self, inputs: Inputs, position: int, group: int) -> Iterator[tuple[int, NDArray]]:
        table, tick = self.table, inputs.items[position : position + 1]
        name = cut(inputs.data, tick["group_at"][0], tick["group_size"][0]) or b""
        memory = table.scopes.get(name, np.zeros(1, SCOPE)) if name else table.progress
        tick["outcome"] = judge_wide_tick(memory, inputs.data, tick, self.type_settings, False)
        if tick["outcome"][0] == Outcome.APPLIED:
            yield position, np.zeros(0, VIEW)
            serial = int(table.progress["serial"][0]) + 1
            for chosen in in_pieces(self._due(group, serial)):
                views = self._views(chosen, view_at_wide_tick, (tick, serial))
                views["input"], table.changed[chosen] = position, True
                yield position, views
            judge_wide_tick(memory, inputs.data, tick, self.type_settings, True)
            table.progress["serial"] = serial
            if name:
                table.scopes[name] = memory
                table.changed_scopes.add(name)
        yield position + 1, np.zeros(0, VIEW)


def _rebased(rows: NDArray, settings: Struct) -> NDArray:
    gained = settings["direction"] * (rows["base"] - settings["origin"]) * rows["has_level"]
    for name, moves in (("damage", True), ("sure_damage", True), ("joined_damage", rows["joined"])):
        rows[name] = np.maximum(rows[name] + gained * moves, 0)
    rows["base"], rows["held"] = settings["origin"], 0
    return rows


def in_pieces(rows: NDArray) -> Iterator[NDArray]:
    return (rows[start : start + VIEWS_AT_ONCE] for start in range(0, len(rows), VIEWS_AT_ONCE))


def is_wide_tick(items: NDArray) -> NDArray:
    return (items["kind"] == Kind.TICK.value) & (items["component_size"] == 0)
