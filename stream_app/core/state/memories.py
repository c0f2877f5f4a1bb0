"""The memory of each component's measures, and its form as records of the state topic.

Only components with measures get a slot. It holds a MEMORY and its TRENDs, as the record does.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from schemas.fields import MOST_MEASURES
from schemas.state import MEASURES_PREFIX, MEMORY, TREND, Layouts
from solver.compiled import inner
from stream_app.core.records import NULL, Records
from stream_app.core.state.migration import damaged, from_newer, migrated
from stream_app.core.state.names import Names
from stream_app.core.state.writing import records_under

NO_SLOT = 0  # which is all zero
_SLOTS_AT_ONCE = 2048


class Slots(NamedTuple):
    """For compiled code. `of_row` is by component; `used` has one element, the count of slots."""

    of_row: NDArray
    used: NDArray
    changed: NDArray
    words: NDArray


class Memories:
    def __init__(self) -> None:
        blank = np.zeros((1, MEMORY.itemsize // 8), np.int64)
        self.slots = Slots(np.zeros(0, np.int32), np.ones(1, np.int64), np.zeros(1, bool), blank)

    def make_room(self, numbers: NDArray, measures: int) -> Slots:
        """For these components to have so many measures each. Spare slots cost nothing until they are written."""
        of_row, used, changed, words = self.slots
        if (highest := int(numbers.max(initial=0))) >= len(of_row):
            of_row = np.pad(of_row, (0, highest + highest // 8 + 1 - len(of_row)))
        count, width = used[0], max((MEMORY.itemsize + measures * TREND.itemsize) // 8, words.shape[1])
        needed = count + (np.count_nonzero(of_row[numbers] == NO_SLOT) if measures else 0)
        if needed > len(words) or width > words.shape[1]:
            changed, words = np.zeros(size := max(2 * needed, len(words)), bool), np.zeros((size, width), np.int64)
            changed[:count], words[:count, : self.slots.words.shape[1]] = (
                self.slots.changed[:count],
                self.slots.words[:count],
            )
        self.slots = Slots(of_row, used, changed, words)
        return self.slots

    def changes(self, ids: Names) -> Iterator[Records]:
        of_row, used, changed, words = self.slots
        numbers = np.flatnonzero(changed[of_row]) if used[0] > 1 else of_row[:0]
        changed[of_row[numbers]] = False
        for start in range(0, len(numbers), _SLOTS_AT_ONCE):
            slots = of_row[some := numbers[start : start + _SLOTS_AT_ONCE]].astype(np.int64)
            counts = words[slots, : MEMORY.itemsize // 8].view(MEMORY)["count"][:, 0].astype(np.int64)
            at, size = slots * words.strides[0], MEMORY.itemsize + counts * TREND.itemsize
            yield records_under(MEASURES_PREFIX, ids, some, words.reshape(-1).view(np.uint8), at, size)

    def restore(self, records: Records, numbers: NDArray, layouts: Layouts) -> None:
        """The records of these components, in their order."""
        latest = len(numbers) - 1 - np.unique(numbers[::-1], return_index=True)[1]
        records, numbers, head = records[latest], numbers[latest], 1 + layouts.memory.itemsize
        sizes = records.index["size"]
        counts, spare = np.divmod(sizes - head, layouts.trend.itemsize)
        for key, value in records[(sizes != NULL) & ((counts < 0) | (counts > MOST_MEASURES) | (spare != 0))][:1]:
            raise from_newer(key, "is longer than its version's") if len(value or b"") > head else damaged(key)
        of_row, used, _, words = self.make_room(numbers, int(counts.max(initial=1)))
        new = numbers[of_row[numbers] == NO_SLOT]
        of_row[new] = used[0] + np.arange(len(new))
        used += len(new)
        words[of_row[numbers]] = 0
        for size in np.unique(sizes[sizes != NULL]).tolist():
            values = sliding_window_view(records.data, size)[records.index["at"][sizes == size]]
            memories = migrated(values[:, 1:head].copy().view(layouts.memory), MEMORY)
            trends = migrated(values[:, head:].copy().view(layouts.trend), TREND)
            memories["count"] = trends.shape[1]
            both = np.hstack([memories.view(np.int64), trends.view(np.int64)])
            words[of_row[numbers[sizes == size]], : both.shape[1]] = both


@inner
def slot_for(slots: Slots, owner: int) -> int:
    """To write to."""
    if slots.of_row[owner] == NO_SLOT:
        slots.of_row[owner] = slots.used[0]
        slots.used[0] += 1
    slots.changed[slots.of_row[owner]] = True
    return slots.of_row[owner]
