"""A partition's rows at rest. Most of a ROW is for features that a given fleet does not use, and stays zero.

So only those 8-byte words are kept that have been something else in some row. Whole rows are made for each batch.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from stream_app.core.rows import ROW

_WORD = 8
_WORDS = ROW.itemsize // _WORD
_FIELDS: Any = ROW.fields
_MOVED_AT_ONCE = 8192
ALL = slice(None)


class RowStore:
    """All that it gives is a copy."""

    def __init__(self) -> None:
        self._count = 0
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
            self._words.resize((count + count // 16, len(self._kept)), refcheck=False)
        self._count = count

    def take(self, numbers: NDArray) -> NDArray:
        rows = np.zeros((len(numbers), _WORDS), np.uint64)
        rows[:, self._kept] = self._words.take(numbers, axis=0)
        return rows.view(ROW)[:, 0]

    def one(self, number: int) -> Any:
        return self.take(np.array([number]))[0]

    def put(self, numbers: NDArray, rows: NDArray) -> None:
        """Of a number that comes twice, the last counts."""
        words = rows.view(np.uint64).reshape(-1, _WORDS)
        self._keep(np.flatnonzero(np.bitwise_or.reduce(words)))
        self._words[numbers] = words.take(self._kept, axis=1)

    def get(self, name: str, numbers: NDArray | slice = ALL) -> NDArray:
        """One field of these rows."""
        return np.ascontiguousarray(self._around(name, numbers)[2])

    def set(self, name: str, numbers: NDArray, values: Any) -> None:
        first, words, field = self._around(name, numbers)
        field[:] = values
        self._keep(first + np.flatnonzero(np.bitwise_or.reduce(words)))
        columns = self._columns(first, words.shape[1])
        rows = self._words.take(numbers, axis=0)
        rows[:, columns] = words[:, self._kept[columns] - first]
        self._words[numbers] = rows

    def _around(self, name: str, numbers: NDArray | slice) -> tuple[int, NDArray, NDArray]:
        """The first word that a field lies in, all such words of these rows, and the field as a view of them."""
        kind, offset = _FIELDS[name]
        first, within = divmod(offset, _WORD)
        width = -(-(within + kind.itemsize) // _WORD)
        words = np.zeros((self._count if isinstance(numbers, slice) else len(numbers), width), np.uint64)
        for column in self._columns(first, width).tolist():
            words[:, self._kept[column] - first] = self._words[: self._count, column][numbers]
        layout = np.dtype({"names": [name], "formats": [kind], "offsets": [within], "itemsize": width * _WORD})
        return first, words, words.view(layout)[name][:, 0]

    def _columns(self, first: int, width: int) -> NDArray:
        return np.flatnonzero((self._kept >= first) & (self._kept < first + width))

    def _keep(self, used: NDArray) -> None:
        """Widens the rows where they lie, from the last to the first, since a copy would double the memory."""
        is_new = np.ones(_WORDS, bool)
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
