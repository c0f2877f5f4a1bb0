"""The compiled loop over a batch. It takes the same turns as `Mapping.messages`."""

from numpy.typing import NDArray

from solver.compiled import Struct, compiled, inner
from stream_app.core.decoding.structure import ARRAY, NULL, NUMBER, OBJECT
from stream_app.core.decoding.tokens import UNSURE
from stream_app.core.records import UNOPENED, Bytes
from stream_app.sources.scanning.answers import verdict
from stream_app.sources.scanning.finding import find, member
from stream_app.sources.scanning.numbers import LONGEST_NUMBER, put_decimal
from stream_app.sources.scanning.opening import cloud_time, document, is_from_telegraf, open_headers, open_key, opened
from stream_app.sources.scanning.workspace import (
    ABSENT,
    MESSAGES_AT,
    RECORD_AT,
    EventPlace,
    Root,
    add_text,
    close,
    doubt,
)
from stream_app.sources.scanning.writing import (
    begin_message,
    end_message,
    is_marker,
    measure,
    put_field,
    put_label,
    put_labels,
    put_measures,
)


@compiled
def scan(
    text: Bytes, workspace: NDArray, data: Bytes, index: NDArray, headed_data: Bytes, headed: NDArray, counts: NDArray
) -> None:
    """Write the records' messages, and count those of each, or mark it UNSURE. `headed` are the ones with headers."""
    work = workspace[0]
    work.message_count, work.message_to = 0, MESSAGES_AT
    for position in range(len(index)):
        record, first, to = index[position], work.message_count, work.message_to
        work.has_doubt, work.node_count, work.record_to = record.size == UNOPENED, work.fixed_nodes, RECORD_AT
        for root in range(len(work.roots)):
            work.roots[root] = ABSENT
        if work.reads_key and record.key_size > 0:
            open_key(text, work, data, record.key_at, record.key_at + record.key_size)
        if work.reads_headers and headed[position].size > 0:
            open_headers(work, headed_data, headed[position].at + headed[position].size)
        if record.size > 0 and _is_wanted(text, work):
            _read(text, work, document(text, work, data, record.at, record.at + record.size))
        if work.has_doubt:
            work.message_count, work.message_to = first, to
        counts[position] = UNSURE if work.has_doubt else work.message_count - first
        for place in range(first, work.message_count):
            work.messages[place].offset, work.messages[place].stamp_ms = record.offset, record.stamp_ms


@inner
def _is_wanted(text: Bytes, work: Struct) -> bool:
    is_wanted = False
    for place in range(work.reader_count):
        reader = work.readers[place]
        reader.is_wanted = _passes(text, work, reader.outer_tests, reader.inner_tests)
        is_wanted |= reader.is_wanted != 0
    return is_wanted


@inner
def _passes(text: Bytes, work: Struct, first: int, stop: int) -> bool:
    while first < stop and verdict(text, work, work.rules[first].question, find(text, work, work.rules[first].path)):
        first += 1
    return first == stop


@inner
def _read(text: Bytes, work: Struct, whole: int) -> None:
    roots, envelope = work.roots, _first_listed(work, whole)
    while envelope < work.nodes[whole].after:
        content = opened(text, work, envelope)
        roots[Root.ENVELOPE.value] = envelope
        roots[Root.CLOUD_TIME.value] = cloud_time(text, work, envelope) if work.reads_headers else ABSENT
        message = _first_listed(work, content)
        while message < work.nodes[content].after:
            for place in range(work.reader_count):
                roots[Root.MESSAGE.value], roots[Root.ELEMENT.value], roots[Root.NAME.value] = message, message, ABSENT
                reader = work.readers[place]
                if reader.is_wanted and reader.each:
                    _read_each(text, work, reader, find(text, work, reader.each))
                elif reader.is_wanted:
                    _read_element(text, work, reader)
            message = work.nodes[message].after
        envelope = work.nodes[envelope].after


@inner
def _first_listed(work: Struct, number: int) -> int:
    """An array with an object in it stands for its entries, and anything else for itself."""
    part = number + 1
    while work.nodes[number].kind == ARRAY and part < work.nodes[number].after:
        if work.nodes[part].kind == OBJECT:
            return number + 1
        part = work.nodes[part].after
    return number


@inner
def _read_each(text: Bytes, work: Struct, reader: Struct, entries: int) -> None:
    part, index, node_count, record_to = entries + 1, 0, work.node_count, work.record_to
    if record_to + LONGEST_NUMBER >= MESSAGES_AT or add_text(work, record_to, record_to) == ABSENT:
        doubt(work)
        return
    name, work.roots[Root.NAME.value] = work.nodes[node_count], node_count
    while part < work.nodes[entries].after:
        node, work.node_count, work.record_to = work.nodes[part], node_count + 1, record_to
        if work.nodes[entries].kind == ARRAY:
            work.record_to = put_decimal(work.text, record_to, index, 0)
            name.kind, name.stop = NUMBER, close(work)
        elif member(text, work, entries, (node.name_at, node.name_stop)) == part:
            name.at, name.stop = node.name_at, node.name_stop
        else:  # of a name that comes twice, a dictionary has the first place and the last value
            doubt(work)
            return
        element = _first_listed(work, part)
        while element < node.after:
            work.roots[Root.ELEMENT.value] = element
            _read_element(text, work, reader)
            element = work.nodes[element].after
        part, index = node.after, index + 1


@inner
def _read_element(text: Bytes, work: Struct, reader: Struct) -> None:
    if not _passes(text, work, reader.inner_tests, reader.fields):
        return
    reading, event = work.rules[reader.reading], work.rules[reader.event]
    value, word = find(text, work, reading.path), find(text, work, event.path)
    order = verdict(text, work, reader.order_question, word) if reader.event else EventPlace.NO_EVENT.value
    has_reading = has_measures = False
    if not reader.quality or _passes(text, work, reader.quality, reader.quality + 1):
        has_reading = work.nodes[value].kind != NULL
        if not has_reading and reader.expects_reading:
            has_reading = not is_from_telegraf(text, work, work.roots[Root.ELEMENT.value])
        has_reading = has_reading and not is_marker(text, work, reader, value)
        for place in range(reader.measures, reader.stop):
            has_measures = has_measures or measure(text, work, reader, work.rules[place])[1] != ABSENT
    says_any, reporting = has_reading or has_measures, work.rules[reader.reporting]
    if reader.reporting:  # the plain mapping tells of a sensor that has no reading
        may_be_marker = not says_any and reader.marker_question != ABSENT
        work.has_doubt |= may_be_marker or work.nodes[find(text, work, reporting.path)].kind != NULL
    for turn in range(EventPlace.BEFORE.value, EventPlace.AFTER.value + 1):
        if turn == order:
            begin_message(text, work, reader, not says_any)
            put_field(text, work, reader, event, word)
            put_labels(text, work, reader)
            end_message(work)
        elif turn == EventPlace.INSTEAD and says_any:  # the reading's own turn
            begin_message(text, work, reader, says_any)
            if has_reading:
                put_field(text, work, reader, reading, value)
            if has_measures:
                put_measures(text, work, reader)
            put_label(text, work, reporting)
            end_message(work)
