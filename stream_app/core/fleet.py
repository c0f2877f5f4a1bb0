"""The components of one partition: the one core that the worker, `advise` and `backtest` all run."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from schemas.component_type import ComponentType
from schemas.register import NO_REGISTER, Register
from schemas.schedule import Schedule
from schemas.state import SCOPE
from solver.compiled import compiled
from solver.model.trends import view_width
from solver.policy import Wear
from stream_app.core.advice.ticks import NO_TICK, judge_wide_tick, pass_wide_tick, view_at_last, view_at_wide_tick
from stream_app.core.advice.troubles import look_at_all_measures
from stream_app.core.advice.views import VIEW, wear_of, with_trends
from stream_app.core.apply import STEP, Batch, apply
from stream_app.core.inputs import Form, Inputs, is_wide_tick
from stream_app.core.journal.carrying import carry_over_all
from stream_app.core.journal.groups_in_use import groups_in_use
from stream_app.core.journal.layout import JOURNAL
from stream_app.core.journal.packing import entries_of, shelves_of
from stream_app.core.life.wear import rebase
from stream_app.core.machines.listing import Listing
from stream_app.core.machines.sharing import Sharing, settle
from stream_app.core.outcomes import VERDICT, Outcome
from stream_app.core.records import Bytes, cut
from stream_app.core.routing import at_home
from stream_app.core.settings import settings_of
from stream_app.core.state.names import NONE
from stream_app.core.state.table import COMPONENT, GROUP, StateTable
from stream_app.core.stops import GroupStops

VIEWS_AT_ONCE = 5_000
SPARE_GROUPS = 4096  # names that may lie unused, beyond one for each component
_NO_STEPS = np.zeros(0, STEP)


class Fleet:
    """Applies inputs to the state and shows each component as it is at its ticks. No policy has a say in that."""

    def __init__(
        self,
        types: Mapping[str, ComponentType],
        components: Sequence[str] = (),
        verdicts: int = 0,
        register: Register = NO_REGISTER,
        home: tuple[int, int] = (0, 1),
        schedule: Schedule | None = None,
        table: StateTable | None = None,
    ) -> None:
        """It keeps the `verdicts` on so many inputs up to date, each at its `record` modulo that count.

        `home` is its partition, and the count of them. The `schedule` gives the `next` of a tick that has none.
        A `table` is taken over, whatever configuration it was kept under. Then call `finish_restore`.
        """
        self.types, self.table, self.type_settings = types, table or StateTable((), components), settings_of(types)
        self.table.put_types_first(list(types))
        self.listing = Listing(register, self.table, types, at_home(register.ids, *home))
        self.listing.place_rows()
        self._stops = GroupStops(schedule, types.values(), self.table.groups)
        self._sharing = Sharing(self.table, self.listing)
        self.verdicts, self._journal = np.zeros(verdicts, VERDICT), np.zeros(1, JOURNAL)
        self._trend_width = max((view_width(part_type.learned) for part_type in types.values()), default=0)
        self._most_measures = int(self.type_settings["measuring"]["count"].max())
        self._groups_kept = 0

    def apply(self, inputs: Inputs, steps: NDArray = _NO_STEPS) -> Iterator[tuple[int, NDArray]]:
        """Sets the outcome of every pending input, in order, pausing wherever the state could be committed.

        Each pause gives how many inputs are done, and the views since the last. A tick of the fleet or a group takes
        several pauses, and counts as done at its last. Given that tick again, restored state goes on where it was.
        """
        items = inputs.items
        pending = items["outcome"] == Outcome.PENDING.value
        numbers = self.table.numbers(inputs, pending)
        if len(retyped := np.flatnonzero(self.table.leftovers.are_waiting(numbers[COMPONENT]))):
            self._carry_over_as(*numbers[:2, retyped])
        start = 0
        for stop in [*np.flatnonzero(pending & is_wide_tick(items)).tolist(), len(items)]:
            while start < stop:
                part = slice(start, start + self._sharing.reach(items[start:stop], numbers[:, start:stop]))
                views = self._share_and_apply(inputs.data, items[part], numbers[:, part].copy(), steps[part])
                views["input"] += start
                yield (start := part.stop), views
            if stop < len(items):
                yield from self._wide_tick(inputs, stop, numbers[GROUP, stop])
            start = stop + 1

    def latest(self) -> dict[str, Wear]:
        """The components that have not failed, by type, each as it was last heard of or asked about."""
        views, found = self.at_last(self.covered(), measured=True), {}
        for number, settings in enumerate(self.type_settings[1:], 1):
            running = views[(views["type"] == number) & ~views["failed"]]
            found[self.table.types[number]] = wear_of(running, settings["failure_damage"])
        return found

    def at_last(self, chosen: NDArray, measured: bool = False) -> NDArray:
        """Views of these rows."""
        return np.concatenate(
            [self._views(some, view_at_last, (), measured) for some in [*in_pieces(chosen)] or [chosen]]
        )

    def covered(self, group: int = NONE) -> NDArray:
        """The rows that a tick of the fleet or a group would advise."""
        return self._due(group, NO_TICK)

    def preview(self, tick: NDArray, rows: NDArray) -> Iterator[NDArray]:
        """The views of these that a tick of the fleet would give, without it having come."""
        return (self._views(chosen, view_at_wide_tick, (tick,)) for chosen in in_pieces(rows))

    def newest_calendar_time(self) -> float | None:
        """Of any reading."""
        rows, on_calendar = self.table.rows, np.flatnonzero(self.type_settings["on_calendar"])
        times = rows.get("last")[np.isin(rows.get("type"), on_calendar) & (rows.get("readings") > 0)]
        return float(times.max()) if len(times) else None

    def finish_restore(self) -> None:
        """Give journals to components of older formats, and measure levels from the `new_level` that is set now."""
        carry_over_all(self.table, self.type_settings, self._journal)
        self.listing.place_rows()
        self._sharing.forget_members()
        types, bases = self.table.rows.get("type"), self.table.rows.get("base")
        for number, settings in enumerate(self.type_settings):
            if number and not settings["from_first"]:
                is_moved = (types == number) & (bases != settings["origin"]) & self.table.in_service()
                for moved in in_pieces(np.flatnonzero(is_moved)):
                    with self.table.opened(moved) as opened:
                        _rebase_all(opened.rows, self.type_settings)
                        opened.changed[1:] = True

    @property
    def has_many_new_groups(self) -> bool:
        """So many that reading every journal costs little for each."""
        return self.table.groups.count > 2 * self._groups_kept + self.table.ids.count + SPARE_GROUPS

    def forget_unused_groups(self) -> None:
        """The others get new numbers, so no view may be kept across this."""
        is_used, assets = groups_in_use(self.table, self._journal), self.listing.listed.assets
        is_used[assets["group"]] = True
        assets["group"] = self.table.keep_groups(is_used)[assets["group"]]
        self._groups_kept = self.table.groups.count

    def entries(self, component: str) -> NDArray:
        """A copy of its journal's."""
        return entries_of(self.table, self.table.ids.number(component), self._journal)

    def _carry_over_as(self, numbers: NDArray, types: NDArray) -> None:
        """Old state of a type that is no longer configured gets its journal once a message names another."""
        is_known = (types != NONE) & (types < len(self.type_settings))
        self.table.rows.set("type", numbers[is_known][::-1], types[is_known][::-1])
        carry_over_all(self.table, self.type_settings, self._journal)

    def _share_and_apply(self, data: Bytes, items: NDArray, numbers: NDArray, steps: NDArray) -> NDArray:
        if shared := self._sharing.shared_out(data, items, numbers):
            views, joined = self._apply(data, shared.items, shared.numbers, _NO_STEPS)
            views["input"] = shared.origins[views["input"]]
            settle(items, shared)
        else:
            views, joined = self._apply(data, items, numbers, steps)
        for missed in self._sharing.missed(*joined) if len(joined[0]) else ():
            self._apply(missed.data, missed.items, missed.numbers, _NO_STEPS)
        self.table.machine_readings.trim()
        return views

    def _apply(
        self, data: Bytes, items: NDArray, numbers: NDArray, steps: NDArray
    ) -> tuple[NDArray, tuple[NDArray, NDArray]]:
        """The views; and the rows that have joined a machine, with the times from which they lack its readings."""
        views, trends = np.empty(len(items), VIEW), np.zeros((len(items), self._trend_width), np.float32)
        table, progress, done, count = self.table, self.table.progress[0], 0, 0
        ticked = (
            progress["tick_times"][(progress["ticks_seen"] - 1) % len(progress["tick_times"])]
            if progress["ticks_seen"]
            else np.nan
        )
        with table.opened(numbers[COMPONENT]) as opened:
            since = np.full(len(opened.rows), np.nan)
            batch = Batch(data, items, numbers, views, trends, steps, self.verdicts, since, float(ticked))
            slots = table.memories.make_room(opened.numbers, self._most_measures)
            while done < len(opened.rows):
                state = (
                    self.type_settings,
                    self._journal,
                    shelves_of(table),
                    slots,
                    table.groups.index,
                    self.listing.listed,
                )
                done, count = apply(batch, opened, *state, done, count)
        order = np.argsort(views["input"][:count])
        views, trends = views.view(f"V{VIEW.itemsize}")[order].view(VIEW), trends[order]
        self.listing.complete(views, trends, self.type_settings)
        self._stops.set_horizons(views, items["next_form"][views["input"]] == Form.ABSENT.value)
        return with_trends(views, trends), (opened.numbers[~np.isnan(since)], since[~np.isnan(since)])

    def _views(
        self, chosen: NDArray, look: Callable, tick: tuple, measured: bool = True, serial: int = NO_TICK
    ) -> NDArray:
        """Under the serial NO_TICK, it is only a look and changes nothing."""
        views, trends = np.zeros(len(chosen), VIEW), np.zeros((len(chosen), self._trend_width * measured), np.float32)
        with self.table.opened(chosen) as opened:
            look(opened.rows, opened.places, self.type_settings, views, *tick)
            if trends.size:
                look_at_all_measures(
                    views, trends, opened, self.table.memories.make_room(chosen, 0), self.type_settings
                )
            if serial != NO_TICK:
                pass_wide_tick(opened.rows, opened.places, self.type_settings, views, tick[0], serial)
        views["row"] = chosen
        self.listing.complete(views, trends, self.type_settings)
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
                views = self._views(chosen, view_at_wide_tick, (tick,), serial=serial)
                views["input"], table.changed[chosen] = position, True
                self._stops.set_horizons(views, tick["next_form"] == Form.ABSENT.value)
                yield position, views
            judge_wide_tick(memory, inputs.data, tick, self.type_settings, True)
            table.progress["serial"] = serial
            # A tick comes behind all that was sent before it, so from here on only late paperwork can need them.
            table.machine_readings.forget_older(self.type_settings["late_limit"].max())
            self._sharing.forget_members()
            if name:
                table.scopes[name] = memory
                table.changed_scopes.add(name)
        yield position + 1, np.zeros(0, VIEW)


@compiled
def _rebase_all(rows: NDArray, type_settings: NDArray) -> None:
    for row in rows:
        rebase(row, type_settings[row.type])


def in_pieces(rows: NDArray) -> Iterator[NDArray]:
    return (rows[start : start + VIEWS_AT_ONCE] for start in range(0, len(rows), VIEWS_AT_ONCE))
