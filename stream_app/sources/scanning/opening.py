"""A record's value, key and headers as nodes, with the framing and envelopes that envelopes.py takes off."""

from solver.compiled import Struct, inner
from stream_app.core.decoding.escapes import unescape
from stream_app.core.decoding.structure import ARRAY, NULL, OBJECT, TEXT, walk
from stream_app.core.decoding.tokens import QUOTE, UNSURE, peek, skip_space, wide_character
from stream_app.core.records import Bytes
from stream_app.kafka.client.batch_reading import varint
from stream_app.sources.scanning.answers import verdict
from stream_app.sources.scanning.finding import member
from stream_app.sources.scanning.workspace import (
    ABSENT,
    CE_TIME,
    CONNECT_START,
    DATA,
    DATA_BASE64,
    FIELD,
    FIELDS,
    IS_LOGICAL,
    MAY_BE_READ,
    NAME,
    PAYLOAD,
    SCHEMA,
    SPECVERSION,
    STAMP,
    TAGS,
    TIME,
    Root,
    add_text,
    close,
    doubt,
    is_same,
    keep,
)

_REGISTRY_PREFIX_BYTES = 5
_BYTE_ORDER_MARK = 0xEFBBBF


@inner
def document(text: Bytes, work: Struct, data: Bytes, at: int, end: int) -> int:
    """The node of the JSON in these bytes. Its texts have lost their escapes."""
    at = keep(data, _unframed(data, at, end), end, work)
    end, first = close(work), work.node_count
    stop, count, has_escapes = walk(text, skip_space(text, at, end), end, work.nodes, first)
    if stop != end:
        return doubt(work)
    for number in range(first, count if has_escapes else first):
        node = work.nodes[number]
        node.name_stop = unescape(text, node.name_at, node.name_stop, work.text, node.name_at, False)
        if node.kind == TEXT:
            node.stop = unescape(text, node.at, node.stop, work.text, node.at, False)
            work.text[node.stop] = QUOTE
    work.node_count = count
    return first


@inner
def opened(text: Bytes, work: Struct, envelope: int) -> int:
    """What a Kafka Connect or CloudEvents envelope holds; anything else as it is."""
    if _has(text, work, envelope, SPECVERSION):
        content = doubt(work) if _has(text, work, envelope, DATA_BASE64) else member(text, work, envelope, DATA)
    else:
        content = member(text, work, envelope, PAYLOAD)
        if content == ABSENT or not _is_from_connect(text, work, envelope):
            return envelope
        _doubt_logical_types(text, work, member(text, work, envelope, SCHEMA))
    node = work.nodes[content]
    if node.kind == TEXT and peek(text, node.at, node.stop) in (OBJECT, ARRAY):
        return document(text, work, text, node.at, node.stop)
    return content if node.kind in (OBJECT, ARRAY) else doubt(work)


@inner
def cloud_time(text: Bytes, work: Struct, envelope: int) -> int:
    if _has(text, work, envelope, SPECVERSION):
        found = member(text, work, envelope, TIME)
        return found if work.nodes[found].kind in (TEXT, NULL) else doubt(work)
    return member(text, work, work.roots[Root.HEADERS.value], CE_TIME)


@inner
def is_from_telegraf(text: Bytes, work: Struct, element: int) -> bool:
    has_values = _has(text, work, element, FIELDS) and _has(text, work, element, TAGS)
    return has_values and _has(text, work, element, NAME) and _has(text, work, element, STAMP)


@inner
def open_key(text: Bytes, work: Struct, data: Bytes, at: int, end: int) -> None:
    plain = _text(work, data, at, end)
    start = keep(data, _unframed(data, at, end), end, work)
    stop, mark_stop = close(work), start + CONNECT_START[1] - CONNECT_START[0]
    is_json = peek(text, start, stop) == QUOTE
    is_json |= mark_stop <= stop and is_same(text, start, mark_stop, CONNECT_START[0], CONNECT_START[1])
    as_json = ABSENT
    if at < end and (is_json or work.reads_key_as_json):
        as_json = opened(text, work, document(text, work, data, at, end))
    work.roots[Root.KEY.value], work.roots[Root.KEY_AS_JSON.value] = as_json if is_json else plain, as_json


@inner
def open_headers(work: Struct, data: Bytes, at: int) -> None:
    """As an object."""
    headers, end = add_text(work, at, at), len(data)
    count, at = varint(data, at, end)
    for _ in range(count):
        name_size, name_at = varint(data, at, end)
        if not 0 <= name_size < end - name_at:
            doubt(work)
            break
        size, at = varint(data, name_at + name_size, end)
        if size > end - at:
            doubt(work)
            break
        stop = at + size if size > 0 else at
        value, at = _text(work, data, at, stop), stop
        if value != ABSENT:
            node = work.nodes[value]
            node.name_at = keep(data, name_at, name_at + name_size, work)
            node.name_stop = close(work)
    if headers != ABSENT:
        work.nodes[headers].kind, work.nodes[headers].after = OBJECT, work.node_count
    work.roots[Root.HEADERS.value] = headers


@inner
def _text(work: Struct, data: Bytes, at: int, end: int) -> int:
    """A new node, which is a null if these bytes are none, or not UTF-8."""
    start = keep(data, at, end, work)
    number, is_empty = add_text(work, start, close(work)), at == end
    while at != UNSURE and at < end:
        at = at + 1 if peek(data, at, end) < 128 else wide_character(data, at, end)
    if is_empty or at == UNSURE:
        work.nodes[number].kind = NULL
    return number


@inner
def _unframed(data: Bytes, at: int, end: int) -> int:
    if end - at > _REGISTRY_PREFIX_BYTES and peek(data, at, end) == 0:
        return at + _REGISTRY_PREFIX_BYTES
    start = peek(data, at, end) << 16 | peek(data, at + 1, end) << 8 | peek(data, at + 2, end)
    return at + 3 if start == _BYTE_ORDER_MARK else at


@inner
def _has(text: Bytes, work: Struct, number: int, name: tuple[int, int]) -> bool:
    return work.nodes[member(text, work, number, name)].kind != NULL


@inner
def _doubt_logical_types(text: Bytes, work: Struct, schema: int) -> None:
    """Only the plain mapping reads a payload by its schema. That makes no difference to a field that no path names."""
    for number in range(schema, work.nodes[schema].after):
        node, name = work.nodes[number], member(text, work, number, NAME)
        if work.nodes[name].kind == TEXT and verdict(text, work, IS_LOGICAL, name):
            is_field = node.name_at == node.name_stop  # only `fields` lists schemas, and a list's entry has no name
            if not is_field or verdict(text, work, MAY_BE_READ, member(text, work, number, FIELD)):
                doubt(work)


@inner
def _is_from_connect(text: Bytes, work: Struct, envelope: int) -> bool:
    """For an object that has a payload."""
    schema, payload = member(text, work, envelope, SCHEMA), member(text, work, envelope, PAYLOAD)
    part = envelope + 1
    while schema != ABSENT and part < work.nodes[envelope].after:
        node = work.nodes[part]
        last = member(text, work, envelope, (node.name_at, node.name_stop))
        if last != schema and last != payload and work.nodes[last].kind != NULL:
            return False
        part = node.after
    return schema != ABSENT
