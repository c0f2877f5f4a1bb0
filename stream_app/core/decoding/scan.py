"""The fast way to decode: readings and events in their usual forms, without making a Python object.

It refuses nothing and defines nothing. Whatever it is unsure of it leaves to `parse`, and a property test holds the
two to one meaning.
"""

import numpy as np
from numpy.typing import NDArray

from schemas.fields import FIELDS, MOST_ID_BYTES, MOST_MEASURES_BYTES
from schemas.messages import EVENTS, MOST_RECORD_BYTES, Kind, Reporting
from solver.compiled import Struct, compiled, inner
from stream_app.core.decoding.parse import LARGEST_TIME
from stream_app.core.decoding.structure import walk
from stream_app.core.decoding.tokens import (
    BACKSLASH,
    CLOSE_ARRAY,
    CLOSE_OBJECT,
    COLON,
    COMMA,
    EXACT_DIGITS,
    NINE,
    NO_ZONE,
    OPEN_ARRAY,
    OPEN_OBJECT,
    QUOTE,
    UNSURE,
    ZERO,
    code_of,
    escape,
    iso_time,
    number,
    peek,
    skip_space,
    string,
    token,
    word,
)
from stream_app.core.inputs import WHOLE, Form
from stream_app.core.records import Bytes, equal

SHORTEST_READING = len('{"machine":1,"measures":{}}')
_SURELY_SMALL = MOST_MEASURES_BYTES // 8  # `parse` measures them as orjson writes them, which may be longer

COMPONENT, TIME, DAMAGE, LEVEL, TYPE, GROUP, METER, SEQ, MEASURES, EVENT, TO, TICK = map(
    code_of,
    ("component", "time", "damage", "level", "type", "group", "meter", "seq", "measures", "event", "to", "tick"),
)
MACHINE, PLACED, SHARED, _TRUE = map(code_of, ("machine", "placed", "shared", "true"))
REPORTING, _CHANGES, _OFFLINE = map(code_of, ("reporting", "changes", "offline"))
OF, THRESHOLD, EVENT_ID = code_of("of"), -1, -2  # a name with an underscore has no code
_THRESHOLD_NAME, _EVENT_ID_NAME = (np.frombuffer(name, np.uint8) for name in (b"threshold_level", b"event_id"))
_CASE = code_of(" " * 9)  # the bits that tell small letters from capitals
_EVENT_CODES, _EVENT_KINDS = np.array([code_of(name) | _CASE for name in EVENTS]), np.array(list(EVENTS.values()))
_DAMAGES, _LEVELS, _METERS, _SEQS = (
    (FIELDS[name].least, FIELDS[name].most) for name in ("damage", "level", "meter", "seq")
)


@compiled
def scan(data: Bytes, index: NDArray, items: NDArray, unsure: NDArray) -> int:
    """Fill zeroed `items` from the records that it is sure of, flag the others, and give the count of items.

    A text that has escapes is left as it is written, and marked by a negative size. `with_plain_texts` finishes those.
    """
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
    item.kind = item.time_form = item.has_meter = item.has_seq = item.has_threshold = item.placed = item.shared = 0
    item.component_size = item.machine_size = item.type_size = item.group_size = item.measures_size = 0
    item.reporting = Reporting.UNSAID
    opener, to_at, is_labelled = OPEN_OBJECT, end, False
    while peek(data, at, end) == opener:
        opener = COMMA
        at, name = _name(data, skip_space(data, at + 1, end), end)
        if at == UNSURE:
            return UNSURE
        at = skip_space(data, at, end)
        to_at = at if name == TO else to_at  # it means nothing unless the event turns out to be `corrected`
        is_labelled |= name in (EVENT_ID, OF)
        at = _value(data, at, end, name, item)
        if at == UNSURE:
            return UNSURE
        at = skip_space(data, at, end)
    if is_labelled and item.kind > Kind.MEASURES:
        return UNSURE
    if item.reporting and item.measures_size and peek(data, skip_space(data, item.measures_at + 1, end), end) != QUOTE:
        return UNSURE
    if item.measures_size and not item.kind:
        item.kind, item.value = Kind.MEASURES, 0.0
    if item.kind == Kind.CORRECTED:
        stop, item.value = number(data, to_at, end)
        if stop == UNSURE or not _is_in(item.value, _LEVELS):
            return UNSURE
    is_of_machine = item.kind == Kind.MEASURES and item.machine_size != 0
    item.placed &= is_of_machine and item.component_size == 0
    item.shared &= is_of_machine and item.component_size != 0
    is_whole = item.kind and (item.component_size or is_of_machine)
    return at + 1 if peek(data, at, end) == CLOSE_OBJECT and is_whole else UNSURE


@inner
def _name(data: Bytes, at: int, end: int) -> tuple[int, int]:
    """A field's name and its colon."""
    stop, code = word(data, at + 1, end)
    if peek(data, at, end) == QUOTE and peek(data, stop, end) == QUOTE:
        stop += 1
    else:
        stop, has_escapes = string(data, at, end)
        if stop == UNSURE or (has_escapes and _may_hide_a_letter(data, at, stop)):
            return UNSURE, 0
        name = data[at + 1 : stop - 1]
        code = THRESHOLD if equal(name, _THRESHOLD_NAME) else EVENT_ID if equal(name, _EVENT_ID_NAME) else 0
    stop = skip_space(data, stop, end)
    return (stop + 1 if peek(data, stop, end) == COLON else UNSURE), code


@inner
def _may_hide_a_letter(data: Bytes, at: int, end: int) -> bool:
    """Then the name could be one of ours, though no encoder writes them so."""
    while peek(data, at, end) != BACKSLASH:
        at += 1
    return ord("_") <= escape(data, at, end)[1] <= ord("z")


@inner
def _value(data: Bytes, at: int, end: int, name: int, item: Struct) -> int:
    if name == MEASURES:  # only the component's type knows what they are, so they are read when they are applied
        stop, _, has_escapes = walk(data, at, end, None, 0)
        item.measures_at, item.measures_size = at, at - stop if has_escapes else stop - at
        return stop if peek(data, at, end) == OPEN_OBJECT and stop - at <= _SURELY_SMALL else UNSURE
    if name == MACHINE and peek(data, at, end) != QUOTE:
        return _other_machine(data, at, end, item)
    if name == REPORTING:
        return _reporting(data, at, end, item)
    if name in (PLACED, SHARED):
        is_true = word(data, at, end)[1] == _TRUE
        item.placed, item.shared = (is_true, item.shared) if name == PLACED else (item.placed, is_true)
    if name not in (COMPONENT, TIME, DAMAGE, LEVEL, TYPE, GROUP, METER, SEQ, THRESHOLD, EVENT, TICK, MACHINE):
        return walk(data, at, end, None, 0)[0]  # an unknown field must be valid all the same
    if peek(data, at, end) != QUOTE:
        stop, value = number(data, at, end)
        return stop if _take_number(name, value, stop - at, item) else UNSURE
    if name in (TIME, EVENT):
        stop = _time(data, at + 1, end, item) if name == TIME else _event(data, at + 1, end, item)
        return stop + 1 if stop != UNSURE and peek(data, stop, end) == QUOTE else UNSURE
    stop, has_escapes = string(data, at, end)
    size = stop - at - 2
    return stop if stop != UNSURE and _take_text(name, at + 1, -size if has_escapes else size, item) else UNSURE


@inner
def _other_machine(data: Bytes, at: int, end: int, item: Struct) -> int:
    """A whole number is an id too, and all that is no number is passed over."""
    stop = at
    while ZERO <= peek(data, stop, end) <= NINE:
        stop += 1
    item.machine_at, item.machine_size = at, stop - at
    if peek(data, at, end) > NINE:
        return walk(data, at, end, None, 0)[0]
    return stop if scalar(data, at, end) == stop and stop - at <= EXACT_DIGITS else UNSURE


@inner
def _reporting(data: Bytes, at: int, end: int, item: Struct) -> int:
    """Any other value is passed over."""
    word_stop, code = word(data, at + 1, end)
    stop, _, has_escapes = walk(data, at, end, None, 0)
    item.reporting = Reporting.UNSAID
    if peek(data, at, end) == peek(data, word_stop, end) == QUOTE and code in (_CHANGES, _OFFLINE):
        item.reporting = Reporting.CHANGES if code == _CHANGES else Reporting.OFFLINE
    return UNSURE if has_escapes else stop


@inner
def scalar(data: Bytes, at: int, end: int) -> int:
    return token(data, at, end)[0]


@inner
def _time(data: Bytes, at: int, end: int, item: Struct) -> int:
    stop, seconds, micros, east = iso_time(data, at, end)
    seconds -= 0 if east == NO_ZONE else east * 60
    item.time, item.time_form = (seconds * 1_000_000 + micros) / 1e6, Form.ISO
    return stop


@inner
def _event(data: Bytes, at: int, end: int, item: Struct) -> int:
    stop, code = word(data, at, end)
    for place in range(len(_EVENT_CODES)):
        if code | _CASE == _EVENT_CODES[place] and not item.kind:
            item.kind, item.value = _EVENT_KINDS[place], 0.0
            return stop
    return UNSURE


@inner
def _take_text(name: int, at: int, size: int, item: Struct) -> bool:
    if name == COMPONENT:
        item.component_at, item.component_size = at, size
    elif name == MACHINE:
        item.machine_at, item.machine_size = at, size
    elif name == TYPE:
        item.type_at, item.type_size = at, size
    elif name == GROUP:
        item.group_at, item.group_size = at, size
    else:
        return False
    return 0 < abs(size) <= MOST_ID_BYTES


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
        return size <= EXACT_DIGITS and _is_in(value, _SEQS) and item.seq == value
    return False


@inner
def _is_in(value: float, bounds: tuple[float, float]) -> bool:
    least, most = bounds
    return least <= value <= most
