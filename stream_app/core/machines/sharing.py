"""A machine's reading, made into one input for each of its parts in this partition.

Every partition gets a copy of it (`routing`), since a machine's parts have many homes. A part may be heard of only
after readings that were meant for it, so a machine whose parts are not in the register has its recent ones kept.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from schemas.messages import Kind
from stream_app.core.decoding.decode import decode
from stream_app.core.inputs import INPUT, is_of_machine
from stream_app.core.life.clock import calendar_times
from stream_app.core.machines.listing import Listing
from stream_app.core.outcomes import Outcome
from stream_app.core.records import Bytes, Records
from stream_app.core.state.machine_readings import Reading
from stream_app.core.state.table import COMPONENT, MACHINE, TYPE, StateTable
from stream_app.core.texts import Texts

MOST_AT_ONCE = 20_000  # inputs, once they are shared out


class Shared(NamedTuple):
    data: Bytes
    items: NDArray
    numbers: NDArray
    origins: NDArray  # the input that each is a copy of


class Sharing:
    def __init__(self, table: StateTable, listing: Listing) -> None:
        self._table, self._listing = table, listing
        self._members: tuple[NDArray, NDArray] | None = None  # the rows in order of machine, and those machines

    def forget_members(self) -> None:
        self._members = None

    def reach(self, items: NDArray, numbers: NDArray) -> int:
        """How many of these can be applied in one go. A part that joins must catch up before its own tick."""
        is_whole = _is_whole(items, numbers)
        if not (is_whole.any() or self._table.machine_readings.by_machine):
            return len(items)
        counts = np.where(is_whole, self._parts_of(numbers[MACHINE])[1], 1)
        stop = max(int(np.searchsorted(np.cumsum(counts), MOST_AT_ONCE, "right")), 1)
        ticks = np.flatnonzero(items["kind"][:stop] == Kind.TICK.value)
        may_join = np.flatnonzero((items["kind"] != Kind.TICK.value) & ~is_whole)
        later = ticks[ticks > may_join[0]] if len(may_join) else ticks[:0]
        return int(later[0]) if len(later) else stop

    def shared_out(self, data: Bytes, items: NDArray, numbers: NDArray) -> Shared | None:
        """None where no input is a machine's."""
        if not (is_whole := _is_whole(items, numbers)).any():
            return None
        self._keep(data, items[is_whole & ~self._listing.lists_parts_of(numbers[MACHINE])])
        starts, counts = self._parts_of(numbers[MACHINE])
        counts[~is_whole] = 1
        origins = np.repeat(np.arange(len(items)), counts)
        places = (np.arange(len(origins)) + (starts - (np.cumsum(counts) - counts))[origins])[is_whole[origins]]
        return _copies(Shared(data, items, numbers, origins), is_whole[origins], self._sorted()[0][places])

    def missed(self, row_numbers: NDArray, since: NDArray) -> Iterable[Shared]:
        """For parts that have joined their machines, the kept readings from those times on."""
        self.forget_members()
        table, owners, readings = self._table, list[int](), list[Reading]()
        if not table.machine_readings.by_machine:
            return []
        machines = table.machines.encoded(table.rows.get("machine", row_numbers))
        for number, machine, start in zip(row_numbers.tolist(), machines, since.tolist(), strict=True):
            own = table.machine_readings.since(machine, start)
            owners += [number] * len(own)
            readings += own
        pieces = (slice(start, start + MOST_AT_ONCE) for start in range(0, len(owners), MOST_AT_ONCE))
        return (self._decoded(readings[some], np.array(owners[some])) for some in pieces)

    def _decoded(self, readings: list[Reading], owners: NDArray) -> Shared:
        stamps = [round(reading.stamp * 1000) for reading in readings]
        inputs = decode(Records.of([None] * len(readings), [reading.message for reading in readings], stamps))
        every = np.ones(len(readings), bool)
        whole = Shared(inputs.data, inputs.items, self._table.numbers(inputs, every), np.arange(len(readings)))
        return _copies(whole, every, owners)

    def _keep(self, data: Bytes, items: NDArray) -> None:
        if not len(items):
            return
        machines, messages = (Texts(data, items[f"{text}at"], items[f"{text}size"]) for text in ("machine_", ""))
        readings = zip(calendar_times(items).tolist(), items["stamp"].tolist(), messages.tolist(), strict=True)
        self._table.machine_readings.add(machines.tolist(), readings)

    def _parts_of(self, machines: NDArray) -> tuple[NDArray, NDArray]:
        """Where each machine's rows begin among the sorted ones, and how many it has."""
        starts = np.searchsorted(self._sorted()[1], machines)
        return starts, np.searchsorted(self._sorted()[1], machines, "right") - starts

    def _sorted(self) -> tuple[NDArray, NDArray]:
        if self._members is None:
            machines = self._table.rows.get("machine") * ~self._table.rows.get("has_left")
            rows = np.flatnonzero(machines)
            rows = rows[np.argsort(machines[rows], kind="stable")]
            self._members = rows, machines[rows]
        return self._members


def settle(items: NDArray, shared: Shared) -> None:
    """An input is refused if any part refused it, and a repeat only if no part found it new."""
    outcomes, count = shared.items["outcome"], len(items)
    worst = np.zeros(count, np.uint8)
    np.maximum.at(worst, shared.origins, outcomes * (outcomes != Outcome.PASSED_OVER.value))
    is_new = np.bincount(shared.origins, outcomes == Outcome.APPLIED.value, count) > 0
    is_applied = (worst == Outcome.PENDING.value) | (is_new & (worst < Outcome.UNDECODED.value))
    items["outcome"] = np.where(is_applied, Outcome.APPLIED.value, worst)
    # Only the partition that had the original counts it.
    items["outcome"][items["placed"] & is_of_machine(items) & (worst < Outcome.UNDECODED.value)] = Outcome.PASSED_OVER


def _is_whole(items: NDArray, numbers: NDArray) -> NDArray:
    return is_of_machine(items) & (numbers[MACHINE] > 0)


def _copies(whole: Shared, are_shared: NDArray, owners: NDArray) -> Shared:
    """A machine's counter, type and threshold are not its parts'."""
    items, numbers = whole.items.view(f"V{INPUT.itemsize}")[whole.origins].view(INPUT), whole.numbers[:, whole.origins]
    numbers = np.ascontiguousarray(numbers)
    numbers[COMPONENT, are_shared], numbers[TYPE, are_shared] = owners, 0
    items["shared"] |= are_shared
    items["has_seq"] &= ~are_shared
    items["has_threshold"] &= ~are_shared
    return whole._replace(items=items, numbers=numbers)
