"""Reading stored records of every format version up to ours, and refusing the rest without harming them."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.recfunctions import require_fields
from numpy.typing import NDArray

from schemas.errors import WearcastError
from schemas.state import FORMAT_VERSION, LAYOUTS, MEASURES_PREFIX, UNDO_PREFIX, Layouts
from stream_app.core.records import Records
from stream_app.core.state.names import Names
from stream_app.core.state.row_store import RowStore
from stream_app.core.state.rows import ROW

OLD_ROW = LAYOUTS[3].component


def by_version(records: Records) -> Iterator[tuple[Layouts, Records]]:
    """Runs of records of one version, in their order, each with that version's layouts."""
    versions, has_value = np.full(len(records), FORMAT_VERSION), records.index["size"] > 0
    versions[has_value] = records.data[records.index["at"][has_value]]
    starts = np.flatnonzero(np.diff(versions, prepend=-1)).tolist()
    for start, stop in zip(starts, [*starts[1:], len(records)], strict=False):
        run, version = records[start:stop], int(versions[start])
        if version not in LAYOUTS:
            key, _ = next(iter(run))
            raise from_newer(key, f"has format version {version}") if version > FORMAT_VERSION else damaged(key)
        yield LAYOUTS[version], run


def migrated(stored: NDArray, layout: np.dtype) -> NDArray:
    """In today's layout. Fields go by their names, and new ones are 0. A field that changes its meaning is set here."""
    return stored if stored.dtype == layout else require_fields(stored, layout)


class Leftovers:
    """What records from before the journal hold beyond a row. `journal.carrying` makes journals of it."""

    def __init__(self) -> None:
        self.olds, self.undone = RowStore(OLD_ROW), RowStore(ROW)
        self._is_waiting, self._has_undo = np.zeros(0, bool), np.zeros(0, bool)
        self._has_any = False

    def keep(self, numbers: NDArray, stored: NDArray | None) -> None:
        """None for components that have a journal."""
        self._make_room(numbers)
        self._is_waiting[numbers] = stored is not None
        if stored is not None:
            self._has_any = True
            self.olds.put(numbers, migrated(stored, OLD_ROW))

    def keep_undo(self, numbers: NDArray, rows: NDArray) -> None:
        self._make_room(numbers)
        self.undone.put(numbers, rows)
        self._has_undo[numbers] = rows["type"] > 0

    def take_waiting(self, is_ready: NDArray) -> NDArray:
        """Those of them that are ready, by component."""
        numbers = np.flatnonzero(self._is_waiting)
        self._is_waiting[numbers[is_ready[numbers]]] = False
        return numbers[is_ready[numbers]]

    def are_waiting(self, numbers: NDArray) -> NDArray:
        return np.isin(numbers, np.flatnonzero(self._is_waiting)) if self._has_any else np.zeros(0, bool)

    def can_undo(self, number: int) -> bool:
        """Of a component that is still to get its journal."""
        return number < len(self._has_undo) and bool(self._has_undo[number] and self._is_waiting[number])

    def forget(self) -> None:
        """All that no component waits for."""
        self._has_any = bool(self._is_waiting.any())
        if not self._has_any:
            self.olds, self.undone = RowStore(OLD_ROW), RowStore(ROW)

    def tombstones(self, numbers: NDArray, ids: Names) -> Iterator[Records]:
        """For the undo records of these components, whose journals take their place."""
        numbers = numbers[numbers < len(self._has_undo)]
        if names := ids.encoded(numbers[self._has_undo[numbers]]):
            self._has_undo[numbers] = False
            keys = [prefix + UNDO_PREFIX + name for name in names for prefix in (b"", MEASURES_PREFIX)]
            yield Records.of(keys, [None] * len(keys))

    def _make_room(self, numbers: NDArray) -> None:
        count = max(int(numbers.max(initial=0)) + 1, len(self.olds))
        self.olds.grow_to(count)
        self.undone.grow_to(count)
        if count > len(self._is_waiting):
            self._is_waiting, self._has_undo = (np.pad(one, (0, count)) for one in (self._is_waiting, self._has_undo))


def from_newer(key: bytes | None, sign: str) -> WearcastError:
    return WearcastError(
        f"The state topic's record for {key!r} {sign}, so a newer wearcast wrote it; this one writes version "
        f"{FORMAT_VERSION}. Upgrade this worker, or whichever command this is. Nothing is lost: leave the record alone."
    )


def damaged(key: bytes | None) -> WearcastError:
    return WearcastError(
        f"The state topic's record for {key!r} is not one that wearcast wrote. Stop whatever else writes to that "
        "topic. Then write that key's previous record again, or replay the history under another --prefix."
    )
