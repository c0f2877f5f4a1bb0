"""Writing one of our messages. A usual value is copied as it is spelt, and fields.py is asked about any other."""

from schemas.fields import MOST_ID_BYTES
from solver.compiled import Struct, inner
from stream_app.core.decoding.escapes import LONGEST_ESCAPE, put_escaped
from stream_app.core.decoding.structure import ARRAY, NULL, NUMBER, OBJECT, TEXT
from stream_app.core.decoding.tokens import (
    CLOSE_OBJECT,
    COLON,
    COMMA,
    EXACT_DIGITS,
    NO_ZONE,
    OPEN_OBJECT,
    POINT,
    QUOTE,
    UNSURE,
    ZERO,
    iso_time,
    number,
    peek,
)
from stream_app.core.records import Bytes
from stream_app.sources.scanning.answers import ask, verdict
from stream_app.sources.scanning.finding import find, text_of
from stream_app.sources.scanning.numbers import LONGEST_NUMBER, put_rounded
from stream_app.sources.scanning.workspace import ABSENT, END, MOST_MESSAGES, ValueForm, doubt, is_same, transfer

_LONGEST_NUMERAL = 40  # fields.py takes any of this length as a number
_UP_TO_THE_HOUR = len("2026-03-02T09")


@inner
def begin_message(text: Bytes, work: Struct, reader: Struct, with_seq: bool) -> None:
    """Its key, and the fields that a reading and an event share."""
    message = work.messages[work.message_count]
    for place in range(reader.fields, reader.labels):
        rule = work.rules[place]
        found = find(text, work, rule.path)
        if place == reader.fields:  # the component or machine
            at, stop = text_of(text, work, found)
            message.key_at, message.key_size = work.message_to, stop - at
            _put(text, work, at, stop)
            message.at = work.message_to
        if not (rule.is_optional and work.nodes[found].kind == NULL):
            start = work.message_to
            put_field(text, work, reader, rule, found)
            if rule.form == ValueForm.COUNTER and not with_seq:  # a bad one is a fault all the same
                work.message_to = start


@inner
def put_labels(text: Bytes, work: Struct, reader: Struct) -> None:
    for place in range(reader.labels, reader.measures):
        found = find(text, work, work.rules[place].path)
        if work.nodes[found].kind != NULL:
            put_field(text, work, reader, work.rules[place], found)


@inner
def end_message(work: Struct) -> None:
    _put_byte(work, CLOSE_OBJECT)
    message = work.messages[work.message_count]
    message.size = work.message_to - message.at
    if work.message_count + 1 < MOST_MESSAGES:
        work.message_count += 1
    else:
        doubt(work)


@inner
def put_label(text: Bytes, work: Struct, rule: Struct) -> None:
    _put(text, work, rule.label_at, rule.label_stop)


@inner
def put_field(text: Bytes, work: Struct, reader: Struct, rule: Struct, found: int) -> None:
    put_label(text, work, rule)
    node = work.nodes[found]
    if rule.form != ValueForm.NONE and (node.kind == TEXT or node.kind == NUMBER):
        if rule.form == ValueForm.ID:
            at, stop = text_of(text, work, found)
            if 0 < stop - at <= MOST_ID_BYTES:
                _put_string(text, work, at, stop)
                return
        elif _put_number(text, work, reader, rule, node) or (
            rule.form == ValueForm.TIME and _put_time(text, work, reader, node)
        ):
            return
    at, stop = ask(text, work, rule.question, node.kind, node.at, node.stop)
    _put(text, work, at, stop)


@inner
def is_marker(text: Bytes, work: Struct, reader: Struct, found: int) -> bool:
    """Of the numbers, only those that equal a marker need to be asked about."""
    node = work.nodes[found]
    if not reader.marker_question or node.kind == NULL:
        return False
    is_number, value = _numeric(text, node)
    for place in range(reader.first_marker, reader.stop_marker):
        is_number &= value != work.markers[place]
    return not is_number and verdict(text, work, reader.marker_question, found) != 0


@inner
def measure(text: Bytes, work: Struct, reader: Struct, rule: Struct) -> tuple[int, int]:
    """The nodes of its name and value; the value is ABSENT if it is left out."""
    name, found = find(text, work, rule.name), find(text, work, rule.path)
    is_named = work.nodes[name].at < work.nodes[name].stop
    is_there = is_named and work.nodes[found].kind != NULL and not is_marker(text, work, reader, found)
    return name, found if is_there else ABSENT


@inner
def put_measures(text: Bytes, work: Struct, reader: Struct) -> None:
    """There is one at least."""
    label, opener = work.rules[reader.measures], OPEN_OBJECT
    put_label(text, work, label)
    for place in range(reader.measures, reader.stop):
        name, found = measure(text, work, reader, work.rules[place])
        work.rules[place].last_name = name if found != ABSENT else ABSENT
        if found == ABSENT:
            continue
        at, stop = work.nodes[name].at, work.nodes[name].stop
        for earlier in range(reader.measures, place if reader.names_may_repeat else 0):
            other = work.nodes[work.rules[earlier].last_name]
            work.has_doubt |= is_same(text, at, stop, other.at, other.stop)
        _put_byte(work, opener)
        _put_string(text, work, at, stop)
        _put_byte(work, COLON)
        _put_as_it_is(text, work, work.nodes[found])
        opener = COMMA
    _put_byte(work, CLOSE_OBJECT)


@inner
def _put_as_it_is(text: Bytes, work: Struct, node: Struct) -> None:
    """But 1.50 as 1.5, since the words of a measure are told apart by their spelling."""
    if node.kind == TEXT:
        _put_string(text, work, node.at, node.stop)
    elif node.kind == OBJECT or node.kind == ARRAY:
        doubt(work)
    else:
        stop, has_decimals = node.stop, False
        for at in range(node.at, stop):
            byte = peek(text, at, stop)
            has_decimals = byte == POINT or (has_decimals and byte | 32 != ord("e"))
        while has_decimals and text[stop - 1] == ZERO and text[stop - 2] != POINT:
            stop -= 1
        _put(text, work, node.at, stop)


@inner
def _numeric(text: Bytes, node: Struct) -> tuple[bool, float]:
    """Whether it is a number, or a text that is one in JSON, and its value."""
    if (node.kind != NUMBER and node.kind != TEXT) or node.stop - node.at > _LONGEST_NUMERAL:
        return False, 0.0
    stop, value = number(text, node.at, node.stop + 1)
    return stop == node.stop, value


@inner
def _put_number(text: Bytes, work: Struct, reader: Struct, rule: Struct, node: Struct) -> bool:
    is_number, value = _numeric(text, node)
    value = value * reader.scale + reader.offset if rule.form == ValueForm.SCALED else value
    if not (is_number and rule.least <= value <= rule.most and _has_room(work, LONGEST_NUMBER)):
        return False
    if rule.form == ValueForm.SCALED:
        stop = put_rounded(work.text, work.message_to, value)
        work.message_to = work.message_to if stop == UNSURE else stop
        return stop != UNSURE
    if rule.form == ValueForm.COUNTER and (node.stop - node.at > EXACT_DIGITS or value != int(value)):
        return False
    _put(text, work, node.at, node.stop)
    return True


@inner
def _put_time(text: Bytes, work: Struct, reader: Struct, node: Struct) -> bool:
    stop, _, _, east = iso_time(text, node.at, node.stop)
    if stop != node.stop:
        return False
    _put_byte(work, QUOTE)
    _put(text, work, node.at, stop)
    if east == NO_ZONE:
        at, stop = ask(text, work, reader.zone_question, node.kind, node.at, node.at + _UP_TO_THE_HOUR)
        _put(text, work, at, stop)
    _put_byte(work, QUOTE)
    return True


@inner
def _put_string(text: Bytes, work: Struct, at: int, stop: int) -> None:
    _put_byte(work, QUOTE)
    if _has_room(work, (stop - at) * LONGEST_ESCAPE):
        to = work.message_to
        for place in range(at, stop):
            to = put_escaped(work.text, to, peek(text, place, stop))
        work.message_to = to
    _put_byte(work, QUOTE)


@inner
def _put(text: Bytes, work: Struct, at: int, stop: int) -> None:
    if _has_room(work, stop - at):
        work.message_to = transfer(text, at, stop, work, work.message_to)


@inner
def _put_byte(work: Struct, byte: int) -> None:
    work.has_doubt |= work.message_to == END
    if work.message_to < END:
        work.text[work.message_to] = byte
        work.message_to += 1


@inner
def _has_room(work: Struct, size: int) -> bool:
    work.has_doubt |= work.message_to + size > END
    return work.message_to + size <= END
