"""A partition's rows at rest. Most of a ROW is for features that a given fleet does not use, and stays zero.

So only those 8-byte words are kept that have been something else in some row. Whole rows are made for each batch.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver.compiled import compiled
from stream_app.core.state.rows import ROW

_WORD = 8
_MOVED_AT_ONCE = 8192


class RowStore:
    """All that it gives is a copy."""

    def __init__(self, layout: np.dtype = ROW) -> None:
        self._layout, self._width, self._count = layout, layout.itemsize // _WORD, 0
        self._fields: Any = layout.fields
        self._kept = np.zeros(0, np.intp)  # which word of a ROW each column is
        self._words = np.zeros((0, 0), np.uint64)  # resized in place, so no view of it may outlive a method

    def __len__(self) -> int:
        return self._count

    @property
    def bytes_per_row(self) -> int:
        return _WORD * len(self._kept)

    def grow_to(self, count: int) -> None:
        """New rows are zero."""
        if count > len(self._words):
            self._words.resize((count + count // 32, len(self._kept)), refcheck=False)
        self._count = count

    def take(self, numbers: NDArray) -> NDArray:
        return self._taken(numbers, 0, self._width).view(self._layout)[:, 0]

    def one(self, number: int) -> Any:
        return self.take(np.array([number]))[0]

    def put(self, numbers: NDArray, rows: NDArray) -> None:
        """Of a number that comes twice, the last counts."""
        self._put(numbers, 0, rows.view(np.uint64).reshape(-1, self._width))

    def get(self, name: str, numbers: NDArray | None = None) -> NDArray:
        """One field of these rows, or of all."""
        return np.ascontiguousarray(self._around(name, np.arange(self._count) if numbers is None else numbers)[2])

    def set(self, name: str, numbers: NDArray, values: Any) -> None:
        first, words, field = self._around(name, numbers)
        field[:] = values
        self._put(numbers, first, words)

    def _around(self, name: str, numbers: NDArray) -> tuple[int, NDArray, NDArray]:
        """The first word that a field lies in, all such words of these rows, and the field as a view of them."""
        kind, offset = self._fields[name]
        first, within = divmod(offset, _WORD)
        words = self._taken(numbers, first, -(-(within + kind.itemsize) // _WORD))
        layout = np.dtype({"names": [name], "formats": [kind], "offsets": [within], "itemsize": words.shape[1] * _WORD})
        return first, words, words.view(layout)[name][:, 0]

    def _taken(self, numbers: NDArray, first: int, width: int) -> NDArray:
        words, columns = np.zeros((len(numbers), width), np.uint64), self._columns(first, width)
        _move(self._words, self._checked(numbers), columns, words, np.arange(len(words)), self._kept[columns] - first)
        return words

    def _put(self, numbers: NDArray, first: int, words: NDArray) -> None:
        self._keep(first + np.flatnonzero(np.bitwise_or.reduce(words)))
        columns = self._columns(first, words.shape[1])
        _move(words, np.arange(len(words)), self._kept[columns] - first, self._words, self._checked(numbers), columns)

    def _checked(self, numbers: NDArray) -> NDArray:
        if len(numbers) and not 0 <= numbers.min() <= numbers.max() < self._count:
            raise IndexError("no such row")
        return numbers.astype(np.intp)

    def _columns(self, first: int, width: int) -> NDArray:
        return np.flatnonzero((self._kept >= first) & (self._kept < first + width))

    def _keep(self, used: NDArray) -> None:
        """Widens the rows where they lie, from the last to the first, since a copy would double the memory."""
        is_new = np.ones(self._width, bool)
        is_new[self._kept] = False
        if not len(new := used[is_new[used]]):
            return
        (room, narrow), self._kept = self._words.shape, np.concatenate([self._kept, new])
        self._words.resize((room, len(self._kept)), refcheck=False)
        before = self._words.reshape(-1)[: room * narrow].reshape(room, narrow)
        for start in reversed(range(0, room, _MOVED_AT_ONCE)):
            some = slice(start, start + _MOVED_AT_ONCE)
            self._words[some, :narrow] = before[some].copy()
            self._words[some, narrow:] = 0


@compiled
def _move(
    source: NDArray, rows: NDArray, columns: NDArray, target: NDArray, to_rows: NDArray, to_columns: NDArray
) -> None:
    """numpy's own indexing by rows and columns takes three times as long."""
    for place in range(len(rows)):
        row, to_row = np.uintp(rows[place]), np.uintp(to_rows[place])
        for column in range(len(columns)):
            target[to_row, np.uintp(to_columns[column])] = source[row, np.uintp(columns[column])]
