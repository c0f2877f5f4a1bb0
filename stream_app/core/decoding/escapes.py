"""Taking the escapes out of a text that `tokens` has found valid, and putting in those that JSON needs."""

import numpy as np
import orjson
from numpy.typing import NDArray

from solver.compiled import compiled, inner
from stream_app.core.decoding.tokens import BACKSLASH, escape, peek
from stream_app.core.records import Bytes, as_array

LONGEST_ESCAPE = 6  # of one byte
_SPELLINGS = [orjson.dumps(chr(byte))[1:-1] if byte < 128 else bytes([byte]) for byte in range(256)]
_SIZES = np.array([len(spelling) for spelling in _SPELLINGS], np.uint8)
_BYTES = np.array([list(spelling.ljust(LONGEST_ESCAPE)) for spelling in _SPELLINGS], np.uint8)


def with_plain_texts(data: Bytes, items: NDArray) -> Bytes:
    """Moves the texts that `scan` has marked to the end of a copy of the buffer, and gives that copy.

    An id loses all its escapes. Measures stay JSON, and are spelt as `parse` spells them.
    """
    for name in ("component", "machine", "type", "group", "measures"):
        starts, sizes = items[f"{name}_at"], items[f"{name}_size"]
        if sizes.min(initial=0) < 0:
            grown = np.concatenate([data, np.empty(-sizes.clip(max=0).sum(), np.uint8)])
            data = as_array(grown[: _move(data, starts, sizes, grown, name == "measures")].data)
    return data


@compiled
def _move(data: Bytes, starts: NDArray, sizes: NDArray, grown: Bytes, as_json: bool) -> int:
    to = len(data)
    for place in range(len(sizes)):
        if sizes[place] < 0:
            at = np.int64(starts[place])
            stop = unescape(data, at, at - sizes[place], grown, to, as_json)  # type: ignore[arg-type]
            starts[place], sizes[place], to = to, stop - to, stop
    return to


@inner
def unescape(data: Bytes, at: int, end: int, target: Bytes, to: int, as_json: bool) -> int:
    """Gives the position after the copy. That is never the longer, so it may overwrite the original."""
    while at < end:
        byte = peek(data, at, end)
        if byte != BACKSLASH:
            target[to], to, at = byte, to + 1, at + 1
            continue
        at, code = escape(data, at, end)
        to = put_escaped(target, to, code) if as_json and code < 128 else _put_utf8(target, to, code)
    return to


@inner
def put_escaped(target: Bytes, to: int, byte: int) -> int:
    """One byte of a text, as orjson writes it inside a string."""
    if _SIZES[byte] == 1:
        target[to] = byte
        return to + 1
    for place in range(_SIZES[byte]):
        target[to + place] = _BYTES[byte, place]
    return to + place + 1


@inner
def _put_utf8(target: Bytes, to: int, code: int) -> int:
    size = 1 if code < 0x80 else 2 if code < 0x800 else 3 if code < 0x10000 else 4
    for place in range(to + size - 1, to, -1):
        target[place], code = 0x80 | code & 0x3F, code >> 6
    target[to] = code if size == 1 else code | 0xFF00 >> size & 0xFF
    return to + size
