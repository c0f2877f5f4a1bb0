"""Hashes of ids. Both are part of what is stored. The constants are FNV-1a's, and those of Kafka's Utils.murmur2."""

import numpy as np

from solver.compiled import inner
from stream_app.core.records import Bytes, as_array

_M, _LOW_32 = 0x5BD1E995, 0xFFFFFFFF
FNV_START, FNV_PRIME = np.uint64(0xCBF29CE484222325), np.uint64(0x100000001B3)
SHORT_CODE = _LOW_32  # the bits of a code that tell apart a few types or measures
GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio, which spreads hashes evenly (Knuth)


@inner
def fnv1a(data: Bytes, at: int, size: int) -> np.uint64:
    code = FNV_START
    for byte in data[at : at + size]:
        code = (code ^ np.uint64(byte)) * FNV_PRIME
    return code


@inner
def code_of_span(data: Bytes, at: int, size: int) -> int:
    """What stands for a name in a journal. No name is 0."""
    return int(np.int64(fnv1a(data, at, size) >> np.uint64(1))) if size > 0 else 0


def code_of_text(text: str) -> int:
    with np.errstate(over="ignore"):
        return code_of_span(data := as_array(text.encode()), 0, len(data))


@inner
def murmur2(data: Bytes, at: int, size: int) -> int:
    """As Kafka's Java client hashes a key, without the sign bit."""
    code, end = 0x9747B28C ^ size, at + size
    while at + 4 <= end:
        word = _little_endian(data, at, at + 4) * _M & _LOW_32
        code = (code * _M ^ (word ^ word >> 24) * _M) & _LOW_32
        at += 4
    if at < end:
        code = (code ^ _little_endian(data, at, end)) * _M & _LOW_32
    code = (code ^ code >> 13) * _M & _LOW_32
    return (code ^ code >> 15) & 0x7FFFFFFF


@inner
def _little_endian(data: Bytes, at: int, end: int) -> int:
    word = 0
    for place in range(end - at):
        word |= np.int64(data[at + place]) << 8 * place  # type: ignore[assignment]
    return word
