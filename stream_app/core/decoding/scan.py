"""The fast way to decode: readings in their usual forms, without making a Python object.

It refuses nothing and defines nothing. Whatever it is unsure of it leaves to `parse`, and a property test holds the
two to one meaning.
"""

import numpy as np
from numpy.typing import NDArray

from schemas.fields import FIELDS, MOST_ID_BYTES, MOST_MEASURES_BYTES
from schemas.messages import MOST_RECORD_BYTES, Kind
from solver.compiled import Struct, compiled, inner
from stream_app.core.decoding.parse import LARGEST_TIME
from stream_app.core.decoding.tokens import COLON, QUOTE, UNSURE, iso_time, number, peek, skip_space, string
from stream_app.core.inputs import WHOLE, Form
from stream_app.core.records import Bytes, equal

SHORTEST_READING = len('{"component":"a","level":0}')
_SURELY_SMALL = MOST_MEASURES_BYTES // 8  # `parse` measures them as orjson writes them, which may be longer
OPEN_OBJECT, CLOSE_OBJECT, OPEN_ARRAY, CLOSE_ARRAY, COMMA = b"{}[],"


def _code(word: bytes) -> int:
    """Up to nine ASCII letters as one number."""
    return sum(letter << 7 * place for place, letter in enumerate(reversed(word)))


COMPONENT, TIME, DAMAGE, LEVEL, TYPE, GROUP, METER, SEQ, MEASURES, EVENT, TICK, TRUE, FALSE, NULL = map(
    _code, b"component time damage level type group meter seq measures event tick true false null".split()
)
THRESHOLD, _THRESHOLD_NAME = -1, np.frombuffer(b"threshold_level", np.uint8)  # too long for a code
_DAMAGES, _LEVELS, _METERS, _SEQS = (
    (FIELDS[name].least, FIELDS[name].most) for name in ("damage", "level", "meter", "seq")
)


@compiled
def scan(data: Bytes, index: NDArray, items: NDArray, unsure: NDArray) -> int:
    """Fill zeroed `items` from the records that it is sure of, flag the others, and give the count of items."""
    count = 0
    for position in range(len(index)):
        record = index[position]
        found = 0
        if 0 < record.size <= MOST_RECORD_BYTES:
            found = _record(data, record.at, record.at + record.size, items, count)
        for item in items[count : count + found]:
            item.record, item.stamp = position, record.stamp_ms / 1000
        unsure[position] = found == 0
        count += found
    return count


@inner
def _record(data: Bytes, start: int, end: int, items: NDArray, first: int) -> int:
    at = skip_space(data, start, end)
    if peek(data, at, end) != OPEN_ARRAY:
        at = _reading(data, at, end, items[first])
        items[first].element, items[first].at, items[first].size = WHOLE, start, end - start
        return int(at != UNSURE and skip_space(data, at, end) == end)
    count = 0
    while count == 0 or peek(data, at, end) == COMMA:
        item, begin = items[first + count], skip_space(data, at + 1, end)
        at = _reading(data, begin, end, item)
        if at == UNSURE:
            return 0
        item.element, item.at, item.size = count, begin, at - begin
        at, count = skip_space(data, at, end), count + 1
    return count if peek(data, at, end) == CLOSE_ARRAY and skip_space(data, at + 1, end) == end else 0


@inner
def _reading(data: Bytes, at: int, end: int, item: Struct) -> int:
    # An abandoned attempt may have written to this item.
    item.kind = item.time_form = item.has_meter = item.has_seq = item.has_threshold = 0
    item.component_size = item.type_size = item.group_size = item.measures_size = 0
    opener = OPEN_OBJECT
    while peek(data, at, end) == opener:
        opener = COMMA
        at, name = _name(data, skip_space(data, at + 1, end), end)
        if at == UNSURE:
            return UNSURE
        at = _value(data, skip_space(data, at, end), end, name, item)
        if at == UNSURE:
            return UNSURE
        at = skip_space(data, at, end)
    if item.measures_size and not item.kind:
        item.kind, item.value = Kind.MEASURES, 0.0
    return at + 1 if peek(data, at, end) == CLOSE_OBJECT and item.kind and item.component_size else UNSURE


@inner
def _word(data: Bytes, at: int, end: int) -> tuple[int, int]:
    code, stop = 0, at
    while stop < at + 9 and ord("a") <= peek(data, stop, end) <= ord("z"):
        code, stop = code << 7 | peek(data, stop, end), stop + 1
    return stop, code


@inner
def _name(data: Bytes, at: int, end: int) -> tuple[int, int]:
    """A field's name and its colon."""
    stop, code = _word(data, at + 1, end)
    if peek(data, at, end) == QUOTE and peek(data, stop, end) == QUOTE:
        stop += 1
    else:
        stop = string(data, at, end)
        if stop == UNSURE:
            return UNSURE, 0
        code = THRESHOLD if equal(data[at + 1 : stop - 1], _THRESHOLD_NAME) else 0
    stop = skip_space(data, stop, end)
    return (stop + 1 if peek(data, stop, end) == COLON else UNSURE), code


@inner
def _value(data: Bytes, at: int, end: int, name: int, item: Struct) -> int:
    if name == MEASURES:  # only the component's type knows what they are, so they are read when they are applied
        stop = _ignored(data, at, end)
        item.measures_at, item.measures_size = at, stop - at
        return stop if peek(data, at, end) == OPEN_OBJECT and stop - at <= _SURELY_SMALL else UNSURE
    if name not in (COMPONENT, TIME, DAMAGE, LEVEL, TYPE, GROUP, METER, SEQ, THRESHOLD, EVENT, TICK):
        return _ignored(data, at, end)
    if peek(data, at, end) != QUOTE:
        stop, value = number(data, at, end)
        return stop if _take_number(name, value, stop - at, item) else UNSURE
    if name == TIME:
        at, item.time = iso_time(data, at, end)
        item.time_form = Form.ISO
        return at
    stop = string(data, at, end)
    return stop if stop != UNSURE and _take_text(name, at + 1, stop - at - 2, item) else UNSURE


@inner
def _ignored(data: Bytes, at: int, end: int) -> int:
    """The value of an unknown field, which must be valid all the same."""
    nesting = 1  # below its top bit, a 1 for each open object and a 0 for each open array
    while nesting < 1 << 32:
        byte = peek(data, at, end)
        opens = byte in (OPEN_OBJECT, OPEN_ARRAY)
        nesting = nesting << 1 | (byte == OPEN_OBJECT) if opens else nesting
        at = at + 1 if opens else scalar(data, at, end)
        if at == UNSURE:
            return UNSURE
        at = skip_space(data, at, end)
        while nesting > 1 and peek(data, at, end) == (CLOSE_OBJECT if nesting & 1 else CLOSE_ARRAY):
            at, nesting, opens = skip_space(data, at + 1, end), nesting >> 1, False
        if nesting == 1:
            return at
        if not opens:
            if peek(data, at, end) != COMMA:
                return UNSURE
            at = skip_space(data, at + 1, end)
        if nesting & 1:
            at, _ = _name(data, at, end)
            if at == UNSURE:
                return UNSURE
            at = skip_space(data, at, end)
    return UNSURE


@inner
def scalar(data: Bytes, at: int, end: int) -> int:
    if peek(data, at, end) == QUOTE:
        return string(data, at, end)
    stop, word = _word(data, at, end)
    return stop if word in (TRUE, FALSE, NULL) else number(data, at, end)[0]


@inner
def _take_text(name: int, at: int, size: int, item: Struct) -> bool:
    if name == COMPONENT:
        item.component_at, item.component_size = at, size
    elif name == TYPE:
        item.type_at, item.type_size = at, size
    elif name == GROUP:
        item.group_at, item.group_size = at, size
    else:
        return False
    return 0 < size <= MOST_ID_BYTES


@inner
def _take_number(name: int, value: float, size: int, item: Struct) -> bool:
    if name == TIME:
        item.time, item.time_form = value, Form.NUMBER
        return abs(value) < LARGEST_TIME
    if name in (DAMAGE, LEVEL):
        alone = item.kind == 0
        item.kind, item.value = Kind.DAMAGE if name == DAMAGE else Kind.LEVEL, value
        return alone and (_is_in(value, _DAMAGES) if name == DAMAGE else _is_in(value, _LEVELS))
    if name == METER:
        item.meter, item.has_meter = value, True
        return _is_in(value, _METERS)
    if name == THRESHOLD:
        item.threshold, item.has_threshold = value, True
        return _is_in(value, _LEVELS)
    if name == SEQ:
        item.seq, item.has_seq = np.int64(max(min(value, 2.0**53), -1.0)), True
        return size <= 15 and _is_in(value, _SEQS) and item.seq == value  # 15 digits are exact
    return False


@inner
def _is_in(value: float, bounds: tuple[float, float]) -> bool:
    least, most = bounds
    return least <= value <= most
