"""Reading JSON's simple tokens straight from bytes.

Each function takes the position where its token should begin and the end of the record. It gives the position after
the token, or UNSURE for anything that it does not wholly understand, valid or not.
"""

import numpy as np
from numba import types

from solver.compiled import external, inner
from stream_app.core.records import Bytes

UNSURE = -1
QUOTE, BACKSLASH, MINUS, PLUS, POINT, COLON, ZERO, NINE = b'"\\-+.:09'
_POWERS_OF_TEN = 10.0 ** np.arange(16)
_SPACE = np.isin(np.arange(256), list(b" \t\n\r"))
_strtod = external("strtod", types.float64(types.uintp, types.uintp))


@inner
def peek(data: Bytes, at: int, end: int) -> int:
    return np.int64(data[np.uint64(at)]) if at < end else 0  # type: ignore[return-value]


@inner
def skip_space(data: Bytes, at: int, end: int) -> int:
    while _SPACE[peek(data, at, end)]:
        at += 1
    return at


@inner
def string(data: Bytes, at: int, end: int) -> int:
    """A string without escapes, in valid UTF-8."""
    if peek(data, at, end) != QUOTE:
        return UNSURE
    at += 1
    while peek(data, at, end) != QUOTE:
        byte = peek(data, at, end)
        if byte < 32 or byte == BACKSLASH:
            return UNSURE
        at = at + 1 if byte < 128 else _wide_character(data, at, end)
        if at == UNSURE:
            return UNSURE
    return at + 1


@inner
def _wide_character(data: Bytes, at: int, end: int) -> int:
    lead = peek(data, at, end)
    size = 2 if lead < 0xE0 else 3 if lead < 0xF0 else 4
    code = lead & (0xFF >> (size + 1))
    for following in range(at + 1, at + size):
        if peek(data, following, end) & 0xC0 != 0x80:
            return UNSURE
        code = code << 6 | peek(data, following, end) & 0x3F
    least = 0x80 if size == 2 else 0x800 if size == 3 else 0x10000
    valid = 0xC0 <= lead < 0xF8 and least <= code <= 0x10FFFF and not 0xD800 <= code <= 0xDFFF
    return at + size if valid else UNSURE


@inner
def _digits(data: Bytes, at: int, end: int, value: int) -> tuple[int, int]:
    while ZERO <= peek(data, at, end) <= NINE:
        value = value * 10 + peek(data, at, end) - ZERO
        at += 1
    return at, value


@inner
def number(data: Bytes, at: int, end: int) -> tuple[int, float]:
    """A number, rounded as orjson rounds it."""
    negative = peek(data, at, end) == MINUS
    first = at + negative
    point, mantissa = _digits(data, first, end, 0)
    if point == first or (data[first] == ZERO and point > first + 1):
        return UNSURE, 0.0
    stop, decimals = point, 0
    if peek(data, point, end) == POINT:
        stop, mantissa = _digits(data, point + 1, end, mantissa)
        decimals = stop - point - 1
        if decimals == 0:
            return UNSURE, 0.0
    exact = point - first + decimals <= 15  # both operands of the division below are then exact
    if peek(data, stop, end) | 32 == ord("e"):
        exponent = stop + 1 + (peek(data, stop + 1, end) in (PLUS, MINUS))
        stop, _ = _digits(data, exponent, end, 0)
        exact = False
        if stop == exponent:
            return UNSURE, 0.0
    if stop >= end:  # strtod needs a byte of this record to stop at
        return UNSURE, 0.0
    size = mantissa / _POWERS_OF_TEN[decimals] if exact else _strtod(data.ctypes.data + np.uintp(first), 0)
    return (stop if size < 1e300 else UNSURE), (-size if negative else size)


@inner
def _field(data: Bytes, at: int, size: int, end: int, before: int, most: int) -> int:
    """A fixed number of digits that follow a given byte; far below zero if they don't."""
    stop, value = _digits(data, at, min(at + size, end), 0)
    return value if stop == at + size and data[at - 1] == before and value <= most else -(10**6)


@inner
def iso_time(data: Bytes, at: int, end: int) -> tuple[int, float]:
    """A string like "2026-03-02T09:14:07.5+01:00", as epoch seconds."""
    year = _field(data, at + 1, 4, end, QUOTE, 2099)
    month, day = _field(data, at + 6, 2, end, MINUS, 12), _field(data, at + 9, 2, end, MINUS, 31)
    hour = _field(data, at + 12, 2, end, 32 if peek(data, at + 11, end) == 32 else ord("T"), 23)
    minute, second = _field(data, at + 15, 2, end, COLON, 59), _field(data, at + 18, 2, end, COLON, 59)
    if year < 1970 or month < 1 or day < 1 or min(hour, minute, second) < 0:
        return UNSURE, 0.0
    days = _days(year, month) + day - 1
    if days >= _days(year + month // 12, month % 12 + 1):
        return UNSURE, 0.0
    at, micros = at + 20, 0
    if peek(data, at, end) == POINT:
        stop, micros = _digits(data, at + 1, min(at + 7, end), 0)
        if stop == at + 1:
            return UNSURE, 0.0
        micros *= np.int64(_POWERS_OF_TEN[at + 7 - stop])  # type: ignore[assignment]
        at, _ = _digits(data, stop, end, 0)
    zone = peek(data, at, end)
    if zone in (PLUS, MINUS):
        east = _field(data, at + 1, 2, end, zone, 23) * 60 + _field(data, at + 4, 2, end, COLON, 59)
        if east < 0:
            return UNSURE, 0.0
        minute -= east if zone == PLUS else -east
        at += 6
    elif zone == ord("Z"):
        at += 1
    seconds = ((days * 24 + hour) * 60 + minute) * 60 + second
    return (at + 1 if peek(data, at, end) == QUOTE else UNSURE), (seconds * 1_000_000 + micros) / 1e6


@inner
def _days(year: int, month: int) -> int:
    """From 1970 to the first of this month. Years begin in March here, which puts the leap day last."""
    year -= month <= 2
    return year * 365 + year // 4 - year // 100 + year // 400 + (153 * ((month + 9) % 12) + 2) // 5 - 719_468
