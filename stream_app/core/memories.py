"""The memory of each component's measures, and its form as records of the state topic.

Only components with measures get a slot. A stored trend carries its measure's name, so a new calibration may add,
drop or reorder measures: `measures` sorts a component's trends when it is next used.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from schemas.fields import MOST_MEASURES
from schemas.state import FORMAT_VERSION, MEASURES_PREFIX, MEMORY, TREND
from stream_app.core.migration import damaged, from_newer
from stream_app.core.names import Names
from stream_app.core.records import NULL, Records, as_array

NO_SLOT = 0
_HEAD = 1 + MEMORY.itemsize  # with the version
_SLOTS_AT_ONCE = 2048


class Slots(NamedTuple):
    """For compiled code. `of_row` is by component; `used` has one element, the count of slots."""

    of_row: NDArray
    used: NDArray
    changed: NDArray
    memories: NDArray
    trends: NDArray


class Memories:
    def __init__(self) -> None:
        self.slots = Slots(
            np.zeros(0, np.int32), np.ones(1, np.int64), np.zeros(1, bool), np.zeros(1, MEMORY), np.zeros((1, 0), TREND)
        )

    def make_room(self, numbers: NDArray, measures: int) -> None:
        """For these components to have so many measures each. Spare slots cost nothing until they are written."""
        of_row, used, changed, memories, trends = self.slots
        if (highest := int(numbers.max(initial=0))) >= len(of_row):
            of_row = np.pad(of_row, (0, 2 * highest + 1 - len(of_row)))
        needed, count = used[0] + np.count_nonzero(of_row[numbers] == NO_SLOT), used[0]
        if needed > len(memories) or measures > trends.shape[1]:
            size, width = max(2 * needed, len(memories)), max(measures, trends.shape[1])
            changed, memories, trends = np.zeros(size, bool), np.zeros(size, MEMORY), np.zeros((size, width), TREND)
            changed[:count], memories[:count] = self.slots.changed[:count], self.slots.memories[:count]
            _bytes(trends)[:count, : _bytes(self.slots.trends).shape[1]] = _bytes(self.slots.trends)[:count]
        self.slots = Slots(of_row, used, changed, memories, trends)

    @contextmanager
    def opened(self, numbers: NDArray) -> Iterator[Slots]:
        """With `of_row` by a component's place among these."""
        if self.slots.trends.shape[1]:
            self.make_room(numbers, 0)
            yield (own := self.slots._replace(of_row=self.slots.of_row[numbers]))
            self.slots.of_row[numbers] = own.of_row
        else:
            yield self.slots._replace(of_row=self.slots.of_row[:0])

    def changes(self, ids: Names) -> Iterator[Records]:
        of_row, _, changed, memories, trends = self.slots
        numbers = np.flatnonzero(changed[of_row])
        changed[of_row[numbers]] = False
        for start in range(0, len(numbers), _SLOTS_AT_ONCE):
            some = numbers[start : start + _SLOTS_AT_ONCE]
            slots = of_row[some]
            keys = Records.of([MEASURES_PREFIX + key for key in ids.encoded(some)], [None] * len(some))
            data = np.empty(len(keys.data) + len(some) * (_HEAD + _bytes(trends).shape[1]), np.uint8)
            data[: len(keys.data)], values = keys.data, data[len(keys.data) :].reshape(len(some), -1)
            values[:, 0], values[:, 1:_HEAD], values[:, _HEAD:] = (
                FORMAT_VERSION,
                _bytes(memories)[slots],
                _bytes(trends)[slots],
            )
            keys.index["at"] = len(keys.data) + np.arange(len(some)) * values.shape[1]
            keys.index["size"] = _HEAD + memories["count"][slots].astype(np.int64) * TREND.itemsize
            yield Records(as_array(data.data), keys.index)

    def restore(self, records: Records, numbers: NDArray) -> None:
        """The records of these components, in their order."""
        latest = len(numbers) - 1 - np.unique(numbers[::-1], return_index=True)[1]
        records, numbers = records[latest], numbers[latest]
        sizes = records.index["size"]
        counts, spare = np.divmod(sizes - _HEAD, TREND.itemsize)
        for key, value in records[(sizes != NULL) & ((counts < 0) | (counts > MOST_MEASURES) | (spare != 0))][:1]:
            raise from_newer(key, "is longer than its version's") if len(value or b"") > _HEAD else damaged(key)
        self.make_room(numbers, int(counts.max(initial=0)))
        of_row, used, _, memories, trends = self.slots
        new = numbers[of_row[numbers] == NO_SLOT]
        of_row[new] = used[0] + np.arange(len(new))
        used += len(new)
        _bytes(memories)[of_row[numbers]] = _bytes(trends)[of_row[numbers]] = 0
        for size in np.unique(sizes[sizes != NULL]).tolist():
            values = sliding_window_view(records.data, size)[records.index["at"][sizes == size]]
            slots = of_row[numbers[sizes == size]]
            _bytes(memories)[slots], _bytes(trends)[slots, : size - _HEAD] = values[:, 1:_HEAD], values[:, _HEAD:]


def _bytes(slots: NDArray) -> NDArray:
    """numpy copies plain bytes much faster than fields."""
    return slots.reshape(-1).view(np.uint8).reshape(len(slots), slots.nbytes // len(slots))
