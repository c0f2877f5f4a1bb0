"""A column of texts, one for each of many records, written and joined with no object for each."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import orjson
from numpy.typing import NDArray

from solver.compiled import compiled
from stream_app.core.records import Bytes, as_array, copy

_AS_JSON = orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_NAIVE_UTC | orjson.OPT_UTC_Z
_NEEDS_ESCAPE = np.isin(np.arange(256), [*range(32), *b'"\\'])


@dataclass(frozen=True)
class Texts:
    data: Bytes
    at: NDArray
    size: NDArray

    @classmethod
    def of(cls, texts: Sequence[bytes]) -> Self:
        size = np.fromiter(map(len, texts), np.int64, len(texts))
        return cls(as_array(b"".join(texts)), np.cumsum(size) - size, size)

    def __getitem__(self, chosen: NDArray) -> Self:
        return type(self)(self.data, self.at[chosen], self.size[chosen])

    def tolist(self) -> list[bytes]:
        whole = self.data.tobytes()
        return [whole[at:end] for at, end in zip(self.at.tolist(), (self.at + self.size).tolist(), strict=True)]

    def escaped(self) -> "Texts":
        """For use between JSON's quotes."""
        return Texts.of([escaped(one.decode()) for one in self.tolist()]) if _NEEDS_ESCAPE[self.data].any() else self


Part = Texts | bytes  # bytes are the same for every record


def escaped(text: str) -> bytes:
    return orjson.dumps(text)[1:-1]


def as_json(values: NDArray) -> Part:
    """NaN is null."""
    bits = (values := np.ascontiguousarray(values)).view(f"u{values.itemsize}")
    if (bits == bits[0]).all():
        return orjson.dumps(values[:1], option=_AS_JSON)[1:-1]
    data = as_array(orjson.dumps(values, option=_AS_JSON))
    bounds = np.concatenate([[0], np.flatnonzero(data == ord(",")), [len(data) - 1]])
    return Texts(data, bounds[:-1] + 1, np.diff(bounds) - 1)


def as_iso(seconds: NDArray) -> Part:
    """Epoch seconds, in quotes, as `iso_text` writes them."""
    fraction, whole = np.modf(seconds)
    return as_json((whole.astype(np.int64) * 10**6 + np.rint(fraction * 1e6).astype(np.int64)).view("M8[us]"))


def by_value(write: Callable[[Any], bytes], values: NDArray) -> Part:
    """For a column with few different values: each is written once."""
    if (values == values[0]).all():
        return write(values[0].item())
    distinct, places = np.unique(values, return_inverse=True)
    return Texts.of([write(value) for value in distinct.tolist()])[places]


def either(
    condition: NDArray, then: Callable[[], Iterable[Part]], otherwise: Callable[[], Iterable[Part]]
) -> list[Part]:
    """For each record, the parts of one or the other. Parts that no record needs are never made."""
    if condition.all() or not condition.any():
        return [*then()] if condition[0] else [*otherwise()]
    return [*(_only(condition, part) for part in then()), *(_only(~condition, part) for part in otherwise())]


def _only(condition: NDArray, part: Part) -> Texts:
    if isinstance(part, bytes):
        return Texts(as_array(part), np.zeros(len(condition), np.int64), len(part) * condition)
    return Texts(part.data, part.at, part.size * condition)


def joined(count: int, parts: Iterable[Part]) -> Texts:
    """Of so many records, which then lie one after another."""
    merged: list[Any] = []
    for part in parts:
        is_more = isinstance(part, bytes) and merged and isinstance(merged[-1], bytes)
        merged.append(merged.pop() + part if is_more else part)
    at, size, sources, used = np.empty((len(merged), count), np.int32), np.empty((len(merged), count), np.int32), [], 0
    for place, part in enumerate(merged):
        sources.append(part if isinstance(part, bytes) else part.data)
        at[place], size[place] = (used, len(part)) if isinstance(part, bytes) else (used + part.at, part.size)
        used += len(sources[-1])
    sizes = size.sum(axis=0)
    data, starts = np.empty(sizes.sum(), np.uint8), np.cumsum(sizes) - sizes
    _join(as_array(b"".join(sources)), at, size, starts, data)
    return Texts(as_array(data.data), starts, sizes)


@compiled
def _join(source: Bytes, at: NDArray, size: NDArray, starts: NDArray, data: Bytes) -> None:
    for record in range(len(starts)):
        end = starts[record]
        for part in range(len(at)):
            end = copy(source, at[part, record], at[part, record] + size[part, record], data, end)
