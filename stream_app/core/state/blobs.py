"""A run of bytes for each component, of any size, with no object for each."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.compiled import compiled, inner
from stream_app.core.records import NULL, Bytes, copy, copy_words

MOST_BYTES = 1 << 20  # of one
_END, _WASTED = range(2)
_SIZE, _SPARE_SHIFT, _SPARE = (1 << 21) - 1, 21, (1 << 11) - 1  # in the low half of the word before a blob
_LEAST_TO_SPARE = 512  # bytes; a smaller blob is cheap to move


class Shelf(NamedTuple):
    """For compiled code. Each blob follows a word with its owner, spare words and size. A new one goes at the end."""

    words: NDArray
    data: Bytes  # the same memory
    at: NDArray  # by owner, its blob's first word; 0 for none
    used: NDArray  # in words


class Blobs:
    def __init__(self) -> None:
        self._words = np.zeros(0, np.int64)  # resized in place, so no Shelf may outlive the next call
        self._at, self._used = np.zeros(0, np.int32), np.zeros(2, np.int64)

    def shelf(self, owners: int, room: int = 0) -> Shelf:
        """For so many owners, and with room for so many more bytes."""
        if owners > len(self._at):
            self._at = np.pad(self._at, (0, owners + owners // 8 - len(self._at)))
        if self._used[_END] + room // 8 + 2 > len(self._words):
            if 8 * self._used[_WASTED] > self._used[_END]:
                _close_gaps(self._words, self._at, self._used)
            size = (self._used[_END] * 9 + room + room // 4) // 8 + 2
            if len(self._words):
                self._words.resize(max(size, len(self._words)), refcheck=False)
            else:  # unlike resizing, this touches no page
                self._words = np.zeros(size, np.int64)
        return Shelf(self._words, self._words.view(np.uint8), self._at, self._used)

    def put(self, owners: NDArray, data: Bytes, at: NDArray, size: NDArray) -> None:
        """Of an owner that comes twice, the last counts."""
        shelf = self.shelf(int(owners.max(initial=0)) + 1, int(size.clip(0).sum()) + 16 * len(size))
        _put_all(shelf, owners.astype(np.int64), data, at.astype(np.int64), size.astype(np.int64))

    def spans(self, owners: NDArray) -> tuple[Bytes, NDArray, NDArray]:
        """The memory, and where each one's blob is in it."""
        shelf = self.shelf(int(owners.max(initial=0)) + 1)
        at = shelf.at[owners].astype(np.int64)
        return shelf.data, 8 * at, np.where(at > 0, shelf.words[at - 1] & _SIZE, 0)


@inner
def has_room(shelf: Shelf) -> bool:
    return 8 * (len(shelf.words) - shelf.used[_END] - 2) >= MOST_BYTES


@inner
def span(shelf: Shelf, owner: int) -> tuple[int, int]:
    """Where its blob begins and ends in `data`."""
    at = np.int64(shelf.at[owner])
    return 8 * at, 8 * at + (shelf.words[at - 1] & _SIZE if at else 0)  # type: ignore[return-value]


@inner
def begin(shelf: Shelf) -> int:
    """Where to write what is then given to `finish` or `extend`."""
    return 8 * (shelf.used[_END] + 1)


@inner
def finish(shelf: Shelf, owner: int, stop: int) -> None:
    """What has been written up to there takes the place of its blob."""
    _replace(shelf, owner, stop - begin(shelf), 0)


@inner
def extend(shelf: Shelf, owner: int, stop: int) -> None:
    """What has been written up to there goes after its blob. A large one that must move gets room to double."""
    (before, after), start = span(shelf, owner), begin(shelf)
    size, head = after - before + stop - start, shelf.words[before // 8 - 1] if before else 0
    if before and size <= 8 * _words_of(head):
        copy(shelf.data, start, stop, shelf.data, after)
        shelf.words[before // 8 - 1] = _head(owner, size, _words_of(head) - (size + 7) // 8)
        return
    for place in range(stop - 1, start - 1 if before else stop, -1):
        shelf.data[np.uintp(place + after - before)] = shelf.data[np.uintp(place)]
    copy(shelf.data, before, after, shelf.data, start)
    spare = min(size, MOST_BYTES - size) // 8 if size >= _LEAST_TO_SPARE else 0
    _replace(shelf, owner, size, min(spare, _SPARE))


@inner
def _replace(shelf: Shelf, owner: int, size: int, spare: int) -> None:
    at, end = shelf.at[owner], shelf.used[_END]
    shelf.used[_WASTED] += 1 + _words_of(shelf.words[at - 1]) if at else 0
    shelf.at[owner] = end + 1 if size else 0
    if size:
        shelf.words[end] = _head(owner, size, spare)
        shelf.used[_END] += 1 + _words_of(shelf.words[end])


@inner
def _head(owner: int, size: int, spare: int) -> int:
    return np.int64(owner) << 32 | spare << _SPARE_SHIFT | size  # type: ignore[return-value]


@inner
def _words_of(head: int) -> int:
    """With the spare ones."""
    return ((head & _SIZE) + 7) // 8 + (head >> _SPARE_SHIFT & _SPARE)


@compiled
def _put_all(shelf: Shelf, owners: NDArray, data: Bytes, at: NDArray, size: NDArray) -> None:
    for place, owner in enumerate(owners):
        stop = at[place] + (size[place] if size[place] != NULL else 0)
        finish(shelf, owner, copy(data, at[place], stop, shelf.data, begin(shelf)))


@compiled
def _close_gaps(words: NDArray, at: NDArray, used: NDArray) -> None:
    source = target = 0
    while source < used[_END]:
        owner, count = words[source] >> 32, 1 + _words_of(words[source])
        if at[owner] == source + 1:
            copy_words(words[source:], words[target:], ((words[source] & _SIZE) + 15) // 8 * (source > target))
            at[owner], target = target + 1, target + count
        source += count
    used[_END], used[_WASTED] = target, 0
