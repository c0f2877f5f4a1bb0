"""Numbers for ids. A dict would cost a Python object per reading and some 150 bytes per component."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.compiled import compiled, inner
from stream_app.core.hashing import GOLDEN, code_of_span
from stream_app.core.records import Bytes, as_array, equal
from stream_app.core.texts import Texts

NONE = 0  # the number of the empty name


class Index(NamedTuple):
    """Names for compiled code."""

    text: Bytes
    bounds: NDArray
    slots: NDArray


class Names:
    """Numbers names from 1 in the order they are first seen. An open-addressing hash table, at most half full."""

    def __init__(self, names: Sequence[str] = ()) -> None:
        self._clear()
        self.numbers_of(names)

    def _clear(self) -> None:
        self.count = 1
        self.text = np.zeros(4096, np.uint8)
        self.bounds = np.zeros(256, np.int64)  # name n is text[bounds[n] : bounds[n + 1]]
        self._slots = np.zeros(512, np.int32)

    def keep_only(self, is_kept: NDArray) -> NDArray[np.int32]:
        """They stay in their order. Gives the new number for each old one, which is NONE for the others."""
        numbers, kept = np.zeros(self.count, np.int32), self.texts(np.flatnonzero(is_kept))
        self._clear()
        numbers[is_kept] = self.numbers(kept.data, kept.at, kept.size)
        return numbers

    def numbers_of(self, names: Sequence[str | None]) -> NDArray[np.int32]:
        given = Texts.of([(name or "").encode() for name in names])
        return self.numbers(given.data, given.at, given.size)

    def numbers(self, data: Bytes, at: NDArray, size: NDArray) -> NDArray[np.int32]:
        """The number of each span of `data`."""
        at, size = at.astype(np.int64), size.astype(np.int64)
        found, done = np.zeros(len(at), np.int32), 0
        if not (size > 0).any():
            return found
        while True:
            more = at[done:], size[done:], found[done:]
            step, self.count = _look_up(data, *more, self.text, self.bounds, self._slots, self.count)
            if (done := done + step) == len(at):
                return found
            self._grow(size[done])

    def number(self, name: str) -> int:
        """NONE for one that has not been seen."""
        text = as_array(name.encode(errors="replace"))
        return _find(text, self.text, self.bounds, self._slots)

    @property
    def index(self) -> Index:
        return Index(self.text, self.bounds, self._slots)

    def spans(self, numbers: NDArray) -> tuple[Bytes, NDArray, NDArray]:
        return self.text, self.bounds[numbers], self.bounds[numbers + 1] - self.bounds[numbers]

    def codes(self, numbers: NDArray) -> NDArray:
        return _codes(*self.spans(numbers))

    def texts(self, numbers: NDArray) -> Texts:
        at = self.bounds[numbers]
        size = self.bounds[numbers + 1] - at
        starts = np.cumsum(size) - size
        return Texts(as_array(self.text[np.repeat(at - starts, size) + np.arange(size.sum())].data), starts, size)

    def encoded(self, numbers: NDArray) -> list[bytes]:
        return self.texts(numbers).tolist()

    def __getitem__(self, number: int) -> str:
        return self.text[self.bounds[number] : self.bounds[number + 1]].tobytes().decode()

    def _grow(self, size: int) -> None:
        if self.bounds[self.count] + size > len(self.text):
            self.text = np.pad(self.text, (0, len(self.text) + size))
        if self.count + 1 == len(self.bounds):
            self.bounds = np.pad(self.bounds, (0, len(self.bounds)))
            self._slots = np.zeros(2 * len(self.bounds), np.int32)
            _index(self.text, self.bounds, self._slots, self.count)


@compiled
def _look_up(
    data: Bytes,
    at: NDArray,
    size: NDArray,
    found: NDArray,
    text: Bytes,
    bounds: NDArray,
    slots: NDArray,
    count: int,
) -> tuple[int, int]:
    """Stops where it runs out of room. Gives how far it came, and the count of names."""
    for position in range(len(at)):
        if size[position] <= 0:
            continue
        slot = _slot(data, at[position], size[position], text, bounds, slots)
        if slots[slot] == NONE:
            end = bounds[count] + size[position]
            if count + 1 == len(bounds) or end > len(text):
                return position, count
            for place in range(size[position]):
                text[bounds[count] + place] = data[at[position] + place]
            slots[slot], bounds[count + 1], count = count, end, count + 1
        found[position] = slots[slot]
    return len(at), count


@compiled
def _find(name: Bytes, text: Bytes, bounds: NDArray, slots: NDArray) -> int:
    return slots[_slot(name, 0, len(name), text, bounds, slots)]


@compiled
def _index(text: Bytes, bounds: NDArray, slots: NDArray, count: int) -> None:
    for number in range(1, count):
        slots[_slot(text, bounds[number], bounds[number + 1] - bounds[number], text, bounds, slots)] = number


@compiled
def _codes(text: Bytes, at: NDArray, size: NDArray) -> NDArray:
    return np.array([code_of_span(text, at[place], size[place]) for place in range(len(at))])


@inner
def number_of_code(index: Index, code: int) -> int:
    text, bounds, slots = index
    slot = _first_slot(code, slots)
    while code and slots[slot] != NONE:
        if code_of_span(text, bounds[slots[slot]], bounds[slots[slot] + 1] - bounds[slots[slot]]) == code:
            return slots[slot]
        slot = (slot + 1) & (len(slots) - 1)
    return NONE


@inner
def _first_slot(code: int, slots: NDArray) -> int:
    return int(np.int64(np.uint64(code) * GOLDEN >> np.uint64(33))) & (len(slots) - 1)


@inner
def _slot(data: Bytes, at: int, size: int, text: Bytes, bounds: NDArray, slots: NDArray) -> int:
    """Where this name is, or would go."""
    slot, mask = _first_slot(code_of_span(data, at, size), slots), len(slots) - 1
    while slots[slot] != NONE and not equal(data[at : at + size], text[bounds[slots[slot]] : bounds[slots[slot] + 1]]):
        slot = (slot + 1) & mask
    return int(slot)
