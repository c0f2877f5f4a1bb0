"""Kafka records in bulk: one buffer of bytes, and an array that says where each record lies in it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from solver.compiled import inner

Bytes = NDArray[np.uint8]
NULL = -1  # the size of an absent key, value or text
UNOPENED = -2  # the size of a value that stands for a compressed batch too large to open
MOST_FRAMING = 64  # bytes that a batch adds to one record: its lengths, and a header for its stamp

RECORD = np.dtype([(name, "i8") for name in ("key_at", "key_size", "at", "size", "offset", "stamp_ms")])


def as_array(content: bytes | bytearray | memoryview) -> Bytes:
    """Always read-only, so that numba compiles each function for one kind of array."""
    array = np.frombuffer(content, np.uint8)
    array.flags.writeable = False
    return array


@dataclass(frozen=True)
class Records:
    data: Bytes
    index: NDArray  # of RECORD

    @classmethod
    def of(
        cls, keys: Sequence[bytes | None], values: Sequence[bytes | None], stamp_ms: int | Sequence[int] = 0
    ) -> Self:
        """Records at offsets 0, 1, 2 and so on."""
        parts = [*keys, *values]
        sizes = np.array([NULL if part is None else len(part) for part in parts], np.int64)
        starts = np.cumsum(sizes.clip(0)) - sizes.clip(0)
        index = np.empty(len(keys), RECORD)
        index["key_at"], index["at"] = starts.reshape(2, -1)
        index["key_size"], index["size"] = sizes.reshape(2, -1)
        index["offset"], index["stamp_ms"] = np.arange(len(keys)), stamp_ms
        return cls(as_array(b"".join(filter(None, parts))), index)

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, chosen: slice | NDArray) -> Self:
        # numpy picks opaque elements whole, and structured ones field by field.
        return type(self)(self.data, self.index.view(f"V{RECORD.itemsize}")[chosen].view(RECORD))

    def __iter__(self) -> Iterator[tuple[bytes | None, bytes | None]]:
        """Each record's key and value."""
        for key_at, key_size, at, size, _, _ in self.index.tolist():
            yield cut(self.data, key_at, key_size), cut(self.data, at, size)

    def keyed_under(self, prefix: bytes) -> NDArray:
        """Which of them have a key that begins so, and goes on."""
        wanted, found = np.frombuffer(prefix, np.uint8), self.index["key_size"] > len(prefix)
        found[found] = self.data[self.index["key_at"][found]] == wanted[0]
        found[found] = (self.data[self.index["key_at"][found, None] + np.arange(len(wanted))] == wanted).all(axis=1)
        return found

    def trimmed(self) -> Self:
        """Over only the stretch of the buffer that holds them."""
        index = self.index.copy()
        start, stop = index["key_at"].min(), (index["at"] + index["size"].clip(0)).max()
        index["key_at"] -= start
        index["at"] -= start
        return type(self)(self.data[start:stop], index)

    def pieces(self, most_bytes: int) -> Iterator[Self]:
        """Runs of records within this size, but never of none. Kafka's framing of each is allowed for."""
        ends = np.cumsum(self.index["key_size"].clip(0) + self.index["size"].clip(0) + MOST_FRAMING)
        start = 0
        while start < len(self):
            stop = max(start + 1, int(np.searchsorted(ends, most_bytes + (ends[start - 1] if start else 0), "right")))
            yield self[start:stop]
            start = stop


def cut(data: Bytes, at: int, size: int) -> bytes | None:
    return data[at : at + size].tobytes() if size >= 0 else None


@inner
def copy(source: Bytes, start: int, stop: int, target: Bytes, at: int) -> int:
    """Gives the position after the copy."""
    source, target = source[start:stop], target[at:]
    for place in range(len(source)):
        target[place] = source[place]
    return at + stop - start


@inner
def copy_words(source: NDArray, target: NDArray, count: int) -> None:
    for place in range(count):
        target[place] = source[place]


@inner
def equal(one: Bytes, other: Bytes) -> bool:
    differs = len(one) != len(other)
    for place in range(min(len(one), len(other))):
        differs |= one[place] != other[place]
    return not differs
