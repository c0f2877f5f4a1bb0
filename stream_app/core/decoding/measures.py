"""A message's `measures`, which can be read only once its component's type is known."""

import math

import numpy as np
from numpy.typing import NDArray

from schemas.fields import LARGEST
from schemas.messages import Kind
from solver.compiled import Struct, inner
from solver.model.trends import code_of, in_small
from stream_app.core.decoding.scan import CLOSE_OBJECT, OPEN_ARRAY, OPEN_OBJECT, scalar
from stream_app.core.decoding.tokens import BACKSLASH, QUOTE, number, peek, skip_space
from stream_app.core.hashing import FNV_PRIME, FNV_START, fnv1a
from stream_app.core.records import Bytes

_LEVEL, _DAMAGE = np.uint64(code_of("level")), np.uint64(code_of("damage"))
_TRUE, _FALSE, _NULL = b"tfn"
_EQUALS = np.uint64(ord("="))
_SMALL = np.array([ord(in_small(chr(letter))) for letter in range(0x800)])  # all of one or two bytes in UTF-8


@inner
def read_measures(given: NDArray, whole: Struct, has_counts: bool, data: Bytes, item: Struct) -> bool:
    """Fills `given` with a value for each of the type's measures, or NaN. False if one is not what it must be.

    The text is valid JSON. A `level` or `damage` is also the measure of that name, if the type has one. A code
    under the name of its log counts once.
    """
    measures = whole.measures[: whole.count]
    for place, measure in enumerate(measures):
        is_own = item.kind <= Kind.LEVEL and measure.name == (_LEVEL if item.kind == Kind.LEVEL else _DAMAGE)
        given[place] = item.value if is_own and not measure.word_count else math.nan
    if not item.measures_size:
        return True
    at, end, place = item.measures_at, item.measures_at + item.measures_size, -1
    if peek(data, at, end) != OPEN_OBJECT:
        return False
    while peek(data, at, end) != CLOSE_OBJECT:
        at = skip_space(data, at + 1, end)
        if peek(data, at, end) != QUOTE:
            break
        stop, name = _text(data, at)
        place = _place_of(name, measures, place + 1)
        at = skip_space(data, skip_space(data, stop, end) + 1, end)
        if peek(data, at, end) in (OPEN_OBJECT, OPEN_ARRAY):
            return False
        if place < 0:
            stop = _text(data, at)[0] if peek(data, at, end) == QUOTE else scalar(data, at, end)
            counted = _place_of(_of_code(name, data, at, stop), measures, 0) if has_counts else -1
            if counted >= 0 and measures[counted].is_count:
                given[counted] = 1.0
        else:
            stop, given[place] = _value(data, at, end, measures[place])
        if stop < 0 or (place >= 0 and given[place] == math.inf):
            return False
        at = skip_space(data, stop, end)
    return True


@inner
def _place_of(name: np.uint64, measures: NDArray, likeliest: int) -> int:
    if likeliest < len(measures) and measures[likeliest].name == name:
        return likeliest
    for place, measure in enumerate(measures):
        if measure.name == name:
            return place
    return -1


@inner
def _of_code(log: np.uint64, data: Bytes, at: int, stop: int) -> np.uint64:
    """The hash of LOG=CODE, from that of the log's name and the code as JSON."""
    name, quotes = (log ^ _EQUALS) * FNV_PRIME, int(data[at] == QUOTE)
    for byte in data[at + quotes : stop - quotes]:
        name = (name ^ np.uint64(byte)) * FNV_PRIME
    return name


@inner
def _text(data: Bytes, at: int) -> tuple[int, np.uint64]:
    """Where a text ends, and its hash."""
    at, code = at + 1, FNV_START
    while data[np.uintp(at)] != QUOTE:
        if data[np.uintp(at)] == BACKSLASH:
            at, code = at + 1, (code ^ np.uint64(BACKSLASH)) * FNV_PRIME
        at, code = at + 1, (code ^ np.uint64(data[np.uintp(at)])) * FNV_PRIME
    return at + 1, code


@inner
def _value(data: Bytes, at: int, end: int, measure: Struct) -> tuple[int, float]:
    """Where it ends, and its value: NaN for a blank, and infinity for what this measure cannot be."""
    first, is_word = peek(data, at, end), measure.word_count > 0
    is_text = int(first == QUOTE)
    if not is_text and not is_word and first not in (_TRUE, _FALSE, _NULL):
        stop, value = number(data, at, end)
        return stop, value if abs(value) <= LARGEST else math.inf
    stop = _text(data, at)[0] if is_text else scalar(data, at, end)
    start, size = at + is_text, stop - at - 2 * is_text
    if first == _NULL or size <= 0:
        return stop, math.nan
    if is_word:
        return stop, _word(data, start, size, measure)
    if not is_text:
        return stop, 1.0 if first == _TRUE else 0.0
    after, value = number(data, start, end)
    return stop, value if after == stop - 1 and abs(value) <= LARGEST else math.inf


@inner
def _word(data: Bytes, at: int, size: int, measure: Struct) -> float:
    """The model's word that is spelt so, or else one that differs only in the case of its letters."""
    exact, code, end = float(fnv1a(data, at, size) >> np.uint64(11)), FNV_START, at + size
    for place in range(measure.word_count):
        if measure.words[place] == exact:
            return exact
    while at < end:
        byte = peek(data, at, end)
        if 0xC0 <= byte < 0xE0:
            letter = _SMALL[(byte & 0x1F) << 6 | peek(data, at + 1, end) & 0x3F]
            code, byte, at = (code ^ np.uint64(0xC0 | letter >> 6)) * FNV_PRIME, 0x80 | letter & 0x3F, at + 1
        elif byte < 0x80:
            byte = _SMALL[byte]
        code, at = (code ^ np.uint64(byte)) * FNV_PRIME, at + 1
    for place in range(measure.word_count):
        if measure.small_words[place] == float(code >> np.uint64(11)):
            return measure.words[place]
    return exact
