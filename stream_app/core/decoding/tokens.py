"""Reading JSON's simple tokens straight from bytes.

Each function takes the position where its token should begin and the end of the record. It gives the position after
the token, or UNSURE for anything that it does not wholly understand, valid or not.
"""

from string import hexdigits

import numpy as np
from numba import types

from solver.compiled import external, inner
from stream_app.core.records import Bytes

UNSURE = -1
QUOTE, BACKSLASH, MINUS, PLUS, POINT, COLON, ZERO, NINE = b'"\\-+.:09'
OPEN_OBJECT, CLOSE_OBJECT, OPEN_ARRAY, CLOSE_ARRAY, COMMA = b"{}[],"
NO_ZONE = 24 * 60  # minutes east of UTC, of a time that does not say
POWERS_OF_TEN = np.array([float(10**power) for power in range(23)])  # all that a float holds exactly
EXACT_DIGITS = 15  # a float holds any whole number of so many
_MOST_DIGITS = 300  # before the point; a float overflows at 309
_INEXACT = -1
_SHORT_ESCAPES = dict(zip(b'"\\/bfnrt', b'"\\/\b\f\n\r\t', strict=True))  # a letter, and the byte that it stands for
_ESCAPED = np.array([_SHORT_ESCAPES.get(byte, UNSURE) for byte in range(256)])
_HEX = np.array([int(chr(byte), 16) if chr(byte) in hexdigits else UNSURE for byte in range(256)])
_SPACE = np.isin(np.arange(256), list(b" \t\n\r"))
_PLAIN = np.array([32 <= byte < 128 and byte not in (QUOTE, BACKSLASH) for byte in range(256)])
_strtod = external("strtod", types.float64(types.uintp, types.uintp))


def code_of(word: str) -> int:
    """Up to nine ASCII letters as one number."""
    return sum(ord(letter) << 7 * place for place, letter in enumerate(reversed(word)))


_LITERALS = code_of("true"), code_of("false"), code_of("null")


@inner
def peek(data: Bytes, at: int, end: int) -> int:
    return np.int64(data[np.uint64(at)]) if at < end else 0  # type: ignore[return-value]


@inner
def skip_space(data: Bytes, at: int, end: int) -> int:
    while _SPACE[peek(data, at, end)]:
        at += 1
    return at


@inner
def word(data: Bytes, at: int, end: int) -> tuple[int, int]:
    """Up to nine letters, and their `code_of`."""
    code, stop = 0, at
    while stop < at + 9 and ord("a") <= peek(data, stop, end) | 32 <= ord("z"):
        code, stop = code << 7 | peek(data, stop, end), stop + 1
    return stop, code


@inner
def token(data: Bytes, at: int, end: int) -> tuple[int, bool]:
    """Any value but an object or array, and whether it has escapes."""
    byte = peek(data, at, end)
    if byte == QUOTE:
        return string(data, at, end)
    if byte <= NINE:
        return _numeral(data, at, end)[0], False
    stop, code = word(data, at, end)
    return (stop if code in _LITERALS else UNSURE), False


@inner
def string(data: Bytes, at: int, end: int) -> tuple[int, bool]:
    """A string in valid UTF-8, and whether it has escapes."""
    if peek(data, at, end) != QUOTE:
        return UNSURE, False
    at, has_escapes = at + 1, False
    while at != UNSURE:
        byte = peek(data, at, end)
        if _PLAIN[byte]:
            at += 1
        elif byte == QUOTE:
            return at + 1, has_escapes
        elif byte == BACKSLASH:
            at, has_escapes = escape(data, at, end)[0], True
        else:
            at = wide_character(data, at, end)
    return UNSURE, False


@inner
def escape(data: Bytes, at: int, end: int) -> tuple[int, int]:
    """What follows a backslash, and the character that it stands for. Surrogates must come in pairs."""
    meant = _ESCAPED[peek(data, at + 1, end)]
    if meant != UNSURE:
        return at + 2, meant
    code = _code_unit(data, at, end)
    if not 0xD800 <= code <= 0xDFFF:
        return (at + 6 if code >= 0 else UNSURE), code
    low = _code_unit(data, at + 6, end)
    is_pair = code < 0xDC00 <= low <= 0xDFFF
    return (at + 12 if is_pair else UNSURE), 0x10000 + (code - 0xD800 << 10) + low - 0xDC00


@inner
def _code_unit(data: Bytes, at: int, end: int) -> int:
    """Below zero unless there is a backslash, a `u` and four hexadecimal digits."""
    code = 0 if peek(data, at, end) == BACKSLASH and peek(data, at + 1, end) == ord("u") else UNSURE
    for place in range(at + 2, at + 6):
        code = code << 4 | _HEX[peek(data, place, end)]
    return code


@inner
def wide_character(data: Bytes, at: int, end: int) -> int:
    """One of two to four bytes in UTF-8."""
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
def _numeral(data: Bytes, at: int, end: int) -> tuple[int, int, int]:
    """A finite number, its digits as one whole number, and how many of them are decimals, or else _INEXACT."""
    first = at + (peek(data, at, end) == MINUS)
    point, mantissa = _digits(data, first, end, 0)
    if point == first or (peek(data, first, end) == ZERO and point > first + 1):
        return UNSURE, 0, 0
    stop, decimals, power = point, 0, 0
    if peek(data, point, end) == POINT:
        stop, mantissa = _digits(data, point + 1, end, mantissa)
        decimals = stop - point - 1
        if decimals == 0:
            return UNSURE, 0, 0
    decimals = decimals if point - first + decimals <= EXACT_DIGITS else _INEXACT
    if peek(data, stop, end) | 32 == ord("e"):
        sign = peek(data, stop + 1, end)
        exponent = stop + 1 + (sign in (PLUS, MINUS))
        stop, power = _digits(data, exponent, end, 0)
        if not exponent < stop <= exponent + 3:
            return UNSURE, 0, 0
        decimals, power = _INEXACT, 0 if sign == MINUS else power
    return (stop if point - first + power <= _MOST_DIGITS else UNSURE), mantissa, decimals


@inner
def number(data: Bytes, at: int, end: int) -> tuple[int, float]:
    """A number, rounded as orjson rounds it."""
    stop, mantissa, decimals = _numeral(data, at, end)
    if stop == UNSURE or stop >= end:  # strtod needs a byte of this record to stop at
        return UNSURE, 0.0
    if decimals == _INEXACT:
        return stop, _strtod(data.ctypes.data + np.uintp(at), 0)
    size = mantissa / POWERS_OF_TEN[decimals]
    return stop, (-size if peek(data, at, end) == MINUS else size)


@inner
def _field(data: Bytes, at: int, end: int, before: int, most: int) -> int:
    """Two digits that follow a given byte; far below zero if they don't."""
    tens, units = peek(data, at, end) - ZERO, peek(data, at + 1, end) - ZERO
    is_valid = 0 <= tens <= 9 and 0 <= units <= 9 and peek(data, at - 1, end) == before and tens * 10 + units <= most
    return tens * 10 + units if is_valid else -(10**6)


@inner
def iso_time(data: Bytes, at: int, end: int) -> tuple[int, int, int, int]:
    """A time like 2026-03-02T09:14:07.5+01:00, as seconds since 1970 on its own clock, microseconds, and its zone."""
    _, year = _digits(data, at, min(at + 4, end), 0)
    month, day = _field(data, at + 5, end, MINUS, 12), _field(data, at + 8, end, MINUS, 31)
    hour = _field(data, at + 11, end, 32 if peek(data, at + 10, end) == 32 else ord("T"), 23)
    minute, second = _field(data, at + 14, end, COLON, 59), _field(data, at + 17, end, COLON, 59)
    if not 1970 <= year <= 2099 or month < 1 or day < 1 or min(hour, minute, second) < 0:
        return UNSURE, 0, 0, 0
    days = _days(year, month) + day - 1
    if days >= _days(year + month // 12, month % 12 + 1):
        return UNSURE, 0, 0, 0
    at, micros = at + 19, 0
    if peek(data, at, end) == POINT:
        stop, micros = _digits(data, at + 1, min(at + 7, end), 0)
        if stop == at + 1:
            return UNSURE, 0, 0, 0
        micros *= np.int64(POWERS_OF_TEN[at + 7 - stop])  # type: ignore[assignment]
        at, _ = _digits(data, stop, min(stop + 6, end), 0)
    at, east = _zone(data, at, end)
    return at, ((days * 24 + hour) * 60 + minute) * 60 + second, micros, east


@inner
def _zone(data: Bytes, at: int, end: int) -> tuple[int, int]:
    """Z, +01:00, +0100 or nothing, as minutes east of UTC."""
    sign = peek(data, at, end)
    if sign not in (PLUS, MINUS):
        return (at + 1, 0) if sign == ord("Z") else (at, NO_ZONE)
    minutes = at + 3 + (peek(data, at + 3, end) == COLON)
    east = _field(data, at + 1, end, sign, 23) * 60 + _field(data, minutes, end, peek(data, minutes - 1, end), 59)
    return (minutes + 2 if east >= 0 else UNSURE), (east if sign == PLUS else -east)


@inner
def _days(year: int, month: int) -> int:
    """From 1970 to the first of this month. Years begin in March here, which puts the leap day last."""
    year -= month <= 2
    return year * 365 + year // 4 - year // 100 + year // 400 + (153 * ((month + 9) % 12) + 2) // 5 - 719_468
