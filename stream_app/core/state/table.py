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
    JOURNAL_PREFIX,
    MACHINE_PREFIX,
    MEASURES_PREFIX,
    NAME_PREFIX,
    PROGRESS_KEY,
    UNDO_PREFIX,
    Layouts,
)
from solver.compiled import Struct
from stream_app.core.inputs import Inputs
from stream_app.core.records import Records
from stream_app.core.state.blobs import Blobs
from stream_app.core.state.machine_readings import MachineReadings
from stream_app.core.state.memories import Memories
from stream_app.core.state.migration import Leftovers, by_version, damaged, from_newer, migrated
from stream_app.core.state.names import NONE, Names
from stream_app.core.state.row_store import RowStore
from stream_app.core.state.rows import ROW, STORED_BYTES
from stream_app.core.state.writing import component_records, records_under, unpack

NAMED = ("component", "type", "group", "machine")
COMPONENT, TYPE, GROUP, MACHINE = range(len(NAMED))
_ROWS_AT_ONCE = 2048  # whole, they fit a processor's cache


class Opened(NamedTuple):
    """Whole rows for compiled code, which knows each by its place here. Place 0 has row 0."""

    rows: NDArray
    numbers: NDArray  # of the rows
    places: NDArray  # of those that were asked for
    changed: NDArray


class StateTable:
    """A row per component, numbered as its id is. Row 0 is never used."""

    def __init__(self, type_names: Sequence[str] = (), components: Sequence[str] = ()) -> None:
        self.ids, self.types, self.groups = Names(components), Names(type_names), Names()
        self.machines, self.machine_readings = Names(), MachineReadings()
        self.progress = np.zeros(1, CURRENT.progress)
        self.scopes: dict[bytes, NDArray] = {}  # the tick memory of each group
        self.changed_scopes: set[bytes] = set()
        self.rows, self.memories, self.bodies, self.tails = RowStore(), Memories(), Blobs(), Blobs()
        self.changed, self.rewritten = np.zeros(0, bool), np.zeros(0, bool)  # rows, and the bodies of their journals
        self.leftovers, self.undo_memories = Leftovers(), Memories()  # of older versions, until they are carried over
        self._is_named = np.ones(1, bool)  # by group, whether the topic has its name
        self._forgotten: list[bytes] = []  # groups whose names are still to be deleted there
        self._places = np.zeros(0, np.int32)  # scratch, for `opened`
        self._census: dict[str, int] | None = None
        self._make_room()

    def put_types_first(self, type_names: Sequence[str]) -> None:
        """The configured types have the lowest numbers, in their order. Rows of any other type keep its name."""
        old, self.types = self.types, Names(type_names)
        numbers = self.types.numbers_of([old[number] for number in range(old.count)])
        for rows in (self.rows, self.leftovers.undone) if (numbers != np.arange(old.count)).any() else ():
            rows.set("type", np.arange(len(rows)), numbers[rows.get("type")])

    def keep_groups(self, is_kept: NDArray) -> NDArray:
        """Forgets the names of the others. Gives the new number for each old one."""
        is_named = self._is_named[: self.groups.count]
        self._forgotten += self.groups.encoded(np.flatnonzero(is_named & ~is_kept))
        self._is_named, numbers = is_named[is_kept], self.groups.keep_only(is_kept)
        for rows in (self.rows, self.leftovers.undone):
            rows.set("group", np.arange(len(rows)), numbers[rows.get("group")])
        return numbers

    def numbers(self, inputs: Inputs, pending: NDArray) -> NDArray:
        """The component, type, group and machine of each pending input. A new id gets an empty row."""
        items, found = inputs.items, []
        for names, text in zip((self.ids, self.types, self.groups, self.machines), NAMED, strict=True):
            found.append(names.numbers(inputs.data, items[f"{text}_at"], items[f"{text}_size"] * pending))
        self._make_room()
        return np.stack(found)

    def numbers_of(self, names: Names, texts: Sequence[str | None]) -> NDArray:
        """Among its ids, types, groups or machines. None is NONE."""
        numbers = names.numbers_of(texts)
        self._make_room()
        return numbers

    @contextmanager
    def opened(self, numbers: NDArray) -> Iterator[Opened]:
        """These rows, each once. What is done to them is kept."""
        order, places = np.arange(len(numbers), dtype=np.int32), self._places
        places[numbers] = order
        own = np.concatenate([[NONE], numbers[(places[numbers] == order) & (numbers != NONE)]])
        places[own] = np.arange(len(own))
        rows, changed = self.rows.take(own), np.zeros(len(own), bool)
        yield Opened(rows, own, places[numbers], changed)
        self.rows.put(own, rows)
        if changed.any():
            self.changed[own[changed]], self._census = True, None

    def row_of(self, component: str) -> Struct:
        """A copy, which is all zero for an unknown one."""
        return self.rows.one(self.ids.number(component))

    def in_service(self) -> NDArray:
        """Which rows."""
        return (self.rows.get("life") > 0) & ~self.rows.get("retired")

    def census(self) -> dict[str, int]:
        """Components in service, by type, configured or not. It is counted again only after an input or a restore."""
        if self._census is None:
            counts = np.bincount(self.rows.get("type")[self.in_service()])
            self._census = {self.types[number]: count for number, count in enumerate(counts.tolist()) if count}
        return self._census

    def changes(self) -> Iterator[Records]:
        """The records of all that has changed since the last call, each once."""
        changed, groups = np.flatnonzero(self.changed), sorted(self.changed_scopes)
        self.changed[changed], self.changed_scopes = False, set()
        self._make_room()
        if forgotten := self._forgotten:  # first, since one of them may have come again
            self._forgotten = []
            yield Records.of([NAME_PREFIX + name for name in forgotten], [None] * len(forgotten))
        if len(unnamed := np.flatnonzero(~self._is_named[: self.groups.count])):
            self._is_named[unnamed] = True
            yield records_under(NAME_PREFIX, self.groups, unnamed, self.groups.text, unnamed * 0, unnamed * 0)
        for start in range(0, len(changed), _ROWS_AT_ONCE):
            rows = self.rows.take(some := changed[start : start + _ROWS_AT_ONCE])
            if len(rewritten := some[self.rewritten[some]]):
                self.rewritten[rewritten] = False
                yield records_under(JOURNAL_PREFIX, self.ids, rewritten, *self.bodies.spans(rewritten))
                yield from self.leftovers.tombstones(rewritten, self.ids)
            texts = [self.types.spans(rows["type"]), self.groups.spans(rows["group"]), self.tails.spans(some)]
            texts.append(self.machines.spans(rows["machine"]))
            yield component_records(self.ids.spans(some), texts, rows)
        yield from self.memories.changes(self.ids)
        yield from self.machine_readings.changes()
        keys = [*(GROUP_PREFIX + group for group in groups), PROGRESS_KEY]
        contents = [*(self.scopes[group] for group in groups), self.progress]
        yield Records.of(keys, [bytes([FORMAT_VERSION]) + content.tobytes() for content in contents])

    def restore(self, records: Records) -> NDArray:
        """Take in records of the state topic, in their order. Gives the numbers of the components among them."""
        restored, self._census = [np.zeros(0, np.int32)], None
        keyed = records[records.index["key_size"] > 0]
        pieces = (keyed[start : start + _ROWS_AT_ONCE] for start in range(0, len(keyed), _ROWS_AT_ONCE))
        for layouts, run in chain.from_iterable(map(by_version, pieces)):
            is_special = run.data[run.index["key_at"]] == PROGRESS_KEY[0]
            rest = run[is_special]
            for prefix in (MEASURES_PREFIX + UNDO_PREFIX, MEASURES_PREFIX, JOURNAL_PREFIX, UNDO_PREFIX, NAME_PREFIX):
                if len(rest) and (is_under := rest.keyed_under(prefix)).any():
                    self._restore_under(prefix, rest[is_under], layouts)
                    rest = rest[~is_under]
            for key, value in rest:
                self._restore_special(key or b"", value, layouts)
            restored.append(self._restore_components(run[~is_special], layouts))
        return np.concatenate(restored)

    def _restore_under(self, prefix: bytes, records: Records, layouts: Layouts) -> None:
        numbers = self._numbers_of(records, prefix, self.groups if prefix == NAME_PREFIX else self.ids)
        if prefix == NAME_PREFIX:
            self._is_named[numbers] = records.index["size"] > 0
        elif prefix == JOURNAL_PREFIX:
            self.bodies.put(numbers, records.data, records.index["at"] + 1, (records.index["size"] - 1).clip(0))
        elif prefix == UNDO_PREFIX:
            self.leftovers.keep_undo(numbers, self._unpacked(records, layouts)[0])
        else:
            (self.memories if prefix == MEASURES_PREFIX else self.undo_memories).restore(records, numbers, layouts)

    def _restore_special(self, key: bytes, value: bytes | None, layouts: Layouts) -> None:
        if key == PROGRESS_KEY:
            self.progress = migrated(_whole(key, value, layouts.progress), CURRENT.progress)
        elif key.startswith(GROUP_PREFIX):
            self.scopes[key.removeprefix(GROUP_PREFIX)] = migrated(_whole(key, value, layouts.scope), CURRENT.scope)
        elif key.startswith(MACHINE_PREFIX):
            self.machine_readings.restore(key, value)
        elif not key.startswith((BOOKMARK_PREFIX, ANSWER_PREFIX)):
            raise from_newer(key, "is of an unknown kind")

    def _numbers_of(self, records: Records, prefix: bytes, names: Names) -> NDArray:
        """Of what their keys name, after the prefix."""
        at, size = records.index["key_at"] + len(prefix), records.index["key_size"] - len(prefix)
        numbers = names.numbers(records.data, at, size)
        self._make_room()
        return numbers

    def _unpacked(self, records: Records, layouts: Layouts) -> tuple[NDArray, NDArray, NDArray]:
        """As today's rows and as they were stored, and where their entries are."""
        data, index, layout = records.data, records.index, layouts.component
        stored, texts = np.zeros((len(index), layout.itemsize), np.uint8), np.zeros((4, 2, len(index)), np.int64)
        unpacked, is_too_long = unpack(data, index, 4 if layouts.has_journal else 2, stored, texts[: layouts.texts])
        for key, _ in records[unpacked:][:1]:
            raise from_newer(key, "is longer than its version's") if is_too_long else damaged(key)
        rows = np.zeros(len(index), ROW)
        rows.view(np.uint8).reshape(-1, ROW.itemsize)[:, :STORED_BYTES] = migrated(
            stored.view(layout), CURRENT.component
        ).view(np.uint8)
        rows["type"], rows["group"] = self.types.numbers(data, *texts[0]), self.groups.numbers(data, *texts[1])
        rows["machine"] = self.machines.numbers(data, *texts[3])
        return rows, stored.view(layout)[:, 0], texts[2]

    def _restore_components(self, records: Records, layouts: Layouts) -> NDArray:
        rows, stored, tails = self._unpacked(records, layouts)
        numbers = self._numbers_of(records, b"", self.ids)
        self.rows.put(numbers, rows)
        self.tails.put(numbers, records.data, *tails)
        self.leftovers.keep(numbers, None if layouts.has_journal else stored)
        if len(deleted := numbers[records.index["size"] <= 0]):
            self.bodies.put(deleted, records.data, deleted * 0, deleted * 0)
        return numbers

    def _make_room(self) -> None:
        self.rows.grow_to(count := self.ids.count)
        if count > len(self.changed):
            self.changed, self.rewritten = (
                np.pad(one, (0, 2 * count - len(one))) for one in (self.changed, self.rewritten)
            )
            self._places = np.zeros(2 * count, np.int32)
        if self.groups.count > len(self._is_named):
            self._is_named = np.pad(self._is_named, (0, self.groups.count))


def _whole(key: bytes, value: bytes | None, layout: np.dtype) -> NDArray:
    content = value[1:] if value else bytes(layout.itemsize)
    if len(content) != layout.itemsize:
        raise from_newer(key, "is longer than its version's") if len(content) > layout.itemsize else damaged(key)
    return np.frombuffer(content, layout).copy()
