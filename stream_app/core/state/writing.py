"""Components as records of the state topic, and back. schemas.state gives the form."""

import numpy as np
from numpy.typing import NDArray

from schemas.state import FORMAT_VERSION
from solver.compiled import compiled, inner
from stream_app.core.records import NULL, RECORD, Bytes, Records, as_array, copy
from stream_app.core.state.names import Names
from stream_app.core.state.rows import ROW, STORED_BYTES

_LENGTH_BYTES = 4
Spans = tuple[Bytes, NDArray, NDArray]  # some memory, and where in it each record's part begins and how long it is


def records_under(prefix: bytes, ids: Names, numbers: NDArray, *content: NDArray) -> Records:
    """Keyed by the prefix and each one's name. The content is as in Spans."""
    return _records(prefix, ids.spans(numbers), [], content)  # type: ignore[arg-type]


def component_records(ids: Spans, texts: list[Spans], rows: NDArray) -> Records:
    is_used = rows.view(np.int64).reshape(len(rows), -1)[:, STORED_BYTES // 8 - 1 :: -1] != 0
    sizes = STORED_BYTES - 8 * is_used.argmax(axis=1)
    return _records(b"", ids, texts, (rows.view(np.uint8), ROW.itemsize * np.arange(len(rows)), sizes))


def _records(prefix: bytes, ids: Spans, texts: list[Spans], content: Spans) -> Records:
    index = np.zeros(len(ids[1]), RECORD)
    index["key_size"], index["size"] = (
        len(prefix) + ids[2],
        1 + content[2] + sum(_LENGTH_BYTES + one[2] for one in texts),
    )
    ends = np.cumsum(index["key_size"] + index["size"])
    index["at"] = ends - index["size"]
    index["key_at"] = index["at"] - index["key_size"]
    data, at = np.empty(ends[-1], np.uint8), index["key_at"].copy()
    head, version = (
        (np.frombuffer(one, np.uint8).copy(), at * 0, at * 0 + len(one)) for one in (prefix, bytes([FORMAT_VERSION]))
    )
    for parts, with_length in (((head, ids, version), False), (texts, True), ((content,), False)):
        for source, starts, sizes in parts:
            _append(source, starts, sizes, with_length, data, at)
    return Records(as_array(data.data), index)


@compiled
def _append(source: Bytes, starts: NDArray, sizes: NDArray, with_length: bool, data: Bytes, at: NDArray) -> None:
    for place in range(len(at)):
        for byte in range(_LENGTH_BYTES * with_length):
            data[at[place]], at[place] = sizes[place] >> 8 * byte & 0xFF, at[place] + 1
        at[place] = copy(source, starts[place], starts[place] + sizes[place], data, at[place])


@compiled
def unpack(data: Bytes, index: NDArray, length_bytes: int, stored: NDArray, texts: NDArray) -> tuple[int, bool]:
    """Fills the rows, and where their texts are. Stops at a bad record, and tells if that is too long."""
    for position, record in enumerate(index):
        if record.size == NULL:
            continue
        at, end = record.at + 1, record.at + record.size
        for starts, sizes in texts:
            if at + length_bytes > end:
                return position, False
            starts[position], sizes[position] = at + length_bytes, _length(data, at, length_bytes)
            at += length_bytes + sizes[position]
        if not 0 <= end - at <= stored.shape[1]:
            return position, end > at
        copy(data, at, end, stored[position], 0)
    return len(index), False


@inner
def _length(data: Bytes, at: int, size: int) -> int:
    length = 0
    for byte in range(size):
        length |= int(data[at + byte]) << 8 * byte
    return length
