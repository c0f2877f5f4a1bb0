"""One partition's state, and its form as records of the state topic."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from schemas.state import (
    ANSWER_PREFIX,
    BOOKMARK_PREFIX,
    CURRENT,
    FORMAT_VERSION,
    GROUP_PREFIX,
    MEASURES_PREFIX,
    PROGRESS_KEY,
    UNDO_PREFIX,
    Layouts,
)
from solver.compiled import Struct, compiled, compiled_if_busy
from stream_app.core.inputs import Inputs
from stream_app.core.memories import Memories, Slots
from stream_app.core.migration import by_version, damaged, from_newer, migrated
from stream_app.core.names import NONE, Names
from stream_app.core.records import NULL, RECORD, Bytes, Records, as_array, copy
from stream_app.core.row_store import RowStore
from stream_app.core.rows import ROW, STORED_FROM

_ROWS_AT_ONCE = 2048  # whole, they fit a processor's cache
_TEXT_ALLOWANCE = 5  # the version and two lengths


class Opened(NamedTuple):
    """Whole rows for compiled code, which knows each by its place here. Place 0 has row 0."""

    rows: NDArray
    numbers: NDArray  # of the rows
    places: NDArray  # of those that were asked for
    changed: NDArray
    slots: Slots


class StateTable:
    """A row per component, numbered as its id is. Row 0 is never used."""

    def __init__(self, type_names: Sequence[str], components: Sequence[str] = ()) -> None:
        self.ids, self.types, self.groups = Names(components), Names(type_names), Names()
        self.progress = np.zeros(1, CURRENT.progress)
        self.scopes: dict[bytes, NDArray] = {}  # the tick memory of each group
        self.changed_scopes: set[bytes] = set()
        self.memories = Memories()
        self.rows, self.changed = RowStore(), np.zeros(0, bool)
        self._places = np.zeros(0, np.int32)  # scratch, for `opened`
        self._census: dict[str, int] | None = None
        self._make_room()

    def numbers(self, inputs: Inputs, pending: NDArray) -> NDArray:
        """The component, type and group of each pending input. A new id gets an empty row."""
        items, found = inputs.items, []
        for names, text in ((self.ids, "component"), (self.types, "type"), (self.groups, "group")):
            found.append(names.numbers(inputs.data, items[f"{text}_at"], items[f"{text}_size"] * pending))
        self._make_room()
        return np.stack(found)

    def add_undo_rows(self, numbers: NDArray) -> None:
        """For those of these components that have none."""
        if len(new := np.unique(numbers[self.rows.get("undo", numbers) == NONE])):
            keys = Records.of([UNDO_PREFIX + key for key in self.ids.encoded(new)], [None] * len(new))
            self._link(new, self._numbers_of(keys))

    @contextmanager
    def opened(self, numbers: NDArray) -> Iterator[Opened]:
        """These rows, each once, and their undo rows. What is done to them is kept."""
        order, places = np.arange(len(numbers), dtype=np.int32), self._places
        places[numbers] = order
        own = np.concatenate([[NONE], numbers[(places[numbers] == order) & (numbers != NONE)]])
        undo = self.rows.get("undo", own)
        own = np.concatenate([own, undo[undo != NONE]])
        places[own] = np.arange(len(own))
        rows, changed = self.rows.take(own), np.zeros(len(own), bool)
        rows["undo"] = places[rows["undo"]]
        with self.memories.opened(own) as slots:
            yield Opened(rows, own, places[numbers], changed, slots)
        rows["undo"] = own[rows["undo"]]
        self.rows.put(own, rows)
        if changed.any():
            self.changed[own[changed]], self._census = True, None

    def row_of(self, component: str) -> Struct:
        """A copy, which is all zero for an unknown one."""
        return self.rows.one(self.ids.number(component))

    def in_service(self) -> NDArray:
        """Which rows."""
        return (self.rows.get("life") > 0) & ~self.rows.get("retired") & (self.rows.get("is_undo") == 0)

    def census(self) -> dict[str, int]:
        """Components in service, by type, configured or not. It is counted again only after an input or a restore."""
        if self._census is None:
            counts = np.bincount(self.rows.get("type")[self.in_service()])
            self._census = {self.types[number]: count for number, count in enumerate(counts.tolist()) if count}
        return self._census

    def changes(self) -> Iterator[Records]:
        """The records of all that has changed since the last call, each once."""
        undo = self.rows.get("undo", np.flatnonzero(self.changed))
        self.changed[undo[self.rows.get("type", undo) != NONE]] = True
        changed, groups = np.flatnonzero(self.changed), sorted(self.changed_scopes)
        self.changed[changed], self.changed_scopes = False, set()
        for start in range(0, len(changed), _ROWS_AT_ONCE):
            yield self._records_of(changed[start : start + _ROWS_AT_ONCE])
        yield from self.memories.changes(self.ids)
        keys = [*(GROUP_PREFIX + group for group in groups), PROGRESS_KEY]
        contents = [*(self.scopes[group] for group in groups), self.progress]
        yield Records.of(keys, [bytes([FORMAT_VERSION]) + content.tobytes() for content in contents])

    def restore(self, records: Records) -> NDArray:
        """Take in records of the state topic, in their order. Gives the numbers of the components among them."""
        restored, self._census = [np.zeros(0, np.int32)], None
        keyed = records[records.index["key_size"] > 0]
        pieces = (keyed[start : start + _ROWS_AT_ONCE] for start in range(0, len(keyed), _ROWS_AT_ONCE))
        for layouts, run in chain.from_iterable(map(by_version, pieces)):
            is_special, is_undo = run.data[run.index["key_at"]] == PROGRESS_KEY[0], run.keyed_under(UNDO_PREFIX)
            special = run[is_special & ~is_undo]
            if (of_measures := special.keyed_under(MEASURES_PREFIX)).any():
                self.memories.restore(special[of_measures], self._numbers_of(special[of_measures], MEASURES_PREFIX))
            for key, value in special[~of_measures]:
                self._restore_special(key or b"", value, layouts)
            if len(undo := run[is_undo]):
                self._link(self._numbers_of(undo, UNDO_PREFIX), self._restore_components(undo, layouts.component))
            restored.append(self._restore_components(run[~is_special], layouts.component))
        return np.concatenate(restored)

    def _restore_special(self, key: bytes, value: bytes | None, layouts: Layouts) -> None:
        if key == PROGRESS_KEY:
            self.progress = migrated(_whole(key, value, layouts.progress), CURRENT.progress)
        elif key.startswith(GROUP_PREFIX):
            self.scopes[key.removeprefix(GROUP_PREFIX)] = migrated(_whole(key, value, layouts.scope), CURRENT.scope)
        elif not key.startswith((BOOKMARK_PREFIX, ANSWER_PREFIX)):
            raise from_newer(key, "is of an unknown kind")

    def _numbers_of(self, records: Records, prefix: bytes = b"") -> NDArray:
        """The rows that their keys name, after the prefix."""
        at, size = records.index["key_at"] + len(prefix), records.index["key_size"] - len(prefix)
        numbers = self.ids.numbers(records.data, at, size)
        self._make_room()
        return numbers

    def _link(self, numbers: NDArray, undo: NDArray) -> None:
        self.rows.set("undo", numbers, undo)
        self.rows.set("is_undo", undo, True)

    def _restore_components(self, records: Records, layout: np.dtype) -> NDArray:
        data, index = records.data, records.index
        stored, texts = np.zeros((len(index), layout.itemsize), np.uint8), np.zeros((2, 2, len(index)), np.int64)
        unpacked, is_too_long = _unpack(data, index, stored, texts)
        for key, _ in records[unpacked:][:1]:
            raise from_newer(key, "is longer than its version's") if is_too_long else damaged(key)
        numbers = self._numbers_of(records)
        rows = np.zeros(len(numbers), ROW)
        _bytes(rows)[:, STORED_FROM:] = migrated(stored.view(layout), CURRENT.component).view(np.uint8)
        for name, names, (at, size) in zip(("type", "group"), (self.types, self.groups), texts, strict=True):
            rows[name] = names.numbers(data, at, size)
        rows["undo"], rows["is_undo"] = self.rows.get("undo", numbers), self.rows.get("is_undo", numbers)
        self.rows.put(numbers, rows)
        return numbers

    def _records_of(self, numbers: NDArray) -> Records:
        names, rows = (self.ids, self.types, self.groups), self.rows.take(numbers)
        owners = np.stack([numbers, rows["type"], rows["group"]])
        text = sum((one.bounds[own + 1] - one.bounds[own]).sum() for one, own in zip(names, owners, strict=True))
        data = np.empty(text + len(numbers) * (ROW.itemsize + _TEXT_ALLOWANCE), np.uint8)
        index = np.zeros(len(numbers), RECORD)
        _pack(_bytes(rows), owners, tuple(one.text for one in names), tuple(one.bounds for one in names), data, index)
        return Records(as_array(data.data), index)

    def _make_room(self) -> None:
        self.rows.grow_to(count := self.ids.count)
        if count > len(self.changed):
            self.changed = np.pad(self.changed, (0, 2 * count - len(self.changed)))
            self._places = np.zeros(2 * count, np.int32)


def _bytes(rows: NDArray) -> NDArray:
    return rows.view(np.uint8).reshape(-1, ROW.itemsize)


def _whole(key: bytes, value: bytes | None, layout: np.dtype) -> NDArray:
    content = value[1:] if value else bytes(layout.itemsize)
    if len(content) != layout.itemsize:
        raise from_newer(key, "is longer than its version's") if len(content) > layout.itemsize else damaged(key)
    return np.frombuffer(content, layout).copy()


@compiled
def _pack(rows: NDArray, owners: NDArray, texts: tuple, bounds: tuple, data: Bytes, index: NDArray) -> None:
    at = 0
    for position, record in enumerate(index):
        row = rows[position]
        for which in range(3):
            start, stop = bounds[which][owners[which, position]], bounds[which][owners[which, position] + 1]
            if which:
                data[at], data[at + 1], at = (stop - start) & 0xFF, (stop - start) >> 8, at + 2
            at = copy(texts[which], start, stop, data, at)
            if not which:
                record.key_at, record.key_size, record.at = at - (stop - start), stop - start, at
                data[at], at = FORMAT_VERSION, at + 1
        words, used = row.view(np.uint64), len(row) // 8
        while used > STORED_FROM // 8 and words[used - 1] == 0:
            used -= 1
        at = copy(row, STORED_FROM, 8 * used, data, at)
        record.size = at - record.at


@compiled_if_busy("index")
def _unpack(data: Bytes, index: NDArray, stored: NDArray, texts: NDArray) -> tuple[int, bool]:
    """Fills the rows, and where their types and groups are. Stops at a bad record, and tells if that is too long."""
    for position, record in enumerate(index):
        if record.size == NULL:
            continue
        at, end = record.at + 1, record.at + record.size
        for starts, sizes in texts:
            if at + 2 > end:
                return position, False
            starts[position], sizes[position] = at + 2, np.int64(data[at]) + 256 * np.int64(data[at + 1])
            at += 2 + sizes[position]
        if not 0 <= end - at <= stored.shape[1]:
            return position, end > at
        copy(data, at, end, stored[position], 0)
    return len(index), False
