"""Following paths through the nodes of a record, as paths.py does through its dictionaries and lists."""

from solver.compiled import Struct, inner
from stream_app.core.decoding.structure import ARRAY, NULL, NUMBER, OBJECT, TEXT
from stream_app.core.decoding.tokens import NINE, ZERO, peek
from stream_app.core.records import Bytes
from stream_app.sources.scanning.answers import ask
from stream_app.sources.scanning.workspace import ABSENT, AS_TEXT, Root, add_text, close, doubt, is_same, keep

MOST_PARTS = 1024  # that a step searches: under `each`, it may be taken once for every one of them
_MOST_DIGITS = 19  # of a whole number that fits 64 bits; orjson makes a float of a longer one


@inner
def find(text: Bytes, work: Struct, number: int) -> int:
    """The node at a path."""
    path = work.paths[number]
    if path.root != Root.TEMPLATE:
        return _follow(text, work, path)
    start = work.record_to
    for piece in range(path.first, path.stop):
        found = _follow(text, work, work.paths[piece])
        if work.nodes[found].kind == NULL:
            return ABSENT
        at, stop = text_of(text, work, found)
        keep(text, at, stop, work)
    return add_text(work, start, close(work))


@inner
def text_of(text: Bytes, work: Struct, number: int) -> tuple[int, int]:
    """The span of a node's `as_text`."""
    node = work.nodes[number]
    is_plain = node.kind == NUMBER and node.stop - node.at <= _MOST_DIGITS
    if is_plain:
        for at in range(node.at, node.stop):
            is_plain &= ZERO <= peek(text, at, node.stop) <= NINE
    if is_plain or node.kind == TEXT:
        return node.at, node.stop
    return ask(text, work, AS_TEXT, node.kind, node.at, node.stop)


@inner
def member(text: Bytes, work: Struct, number: int, name: tuple[int, int]) -> int:
    """Of an object's members with this name, the last."""
    nodes, found, searched = work.nodes, ABSENT, 0
    part, stop = number + 1, nodes[number].after if nodes[number].kind == OBJECT else 0
    while part < stop:
        node = nodes[part]
        if is_same(text, node.name_at, node.name_stop, name[0], name[1]):
            found = part
        part, searched = node.after, searched + 1
        if searched > MOST_PARTS:
            return doubt(work)
    return found


@inner
def _follow(text: Bytes, work: Struct, path: Struct) -> int:
    start = path.node if path.root == Root.FIXED else work.roots[path.root]
    found = _descend(text, work, start, path.first, path.stop)
    if path.may_name_envelope and work.nodes[found].kind == NULL:
        message = work.roots[Root.MESSAGE.value]
        if start == message and message != work.roots[Root.ENVELOPE.value]:
            return _descend(text, work, message, path.first + 1, path.stop)
    return found


@inner
def _descend(text: Bytes, work: Struct, number: int, first: int, stop: int) -> int:
    for place in range(first, stop):
        step = work.steps[place]
        if work.nodes[number].kind == ARRAY and step.is_index:
            number = _entry(work, number, step.index)
            continue
        found = member(text, work, number, (step.at, step.stop))
        if found == ABSENT:
            return member(text, work, number, (step.at, step.rest_stop))
        number = found
    return number


@inner
def _entry(work: Struct, number: int, index: int) -> int:
    part, stop, count = number + 1, work.nodes[number].after, 0
    while part < stop and count != index:
        part, count = work.nodes[part].after, count + 1
        if count > MOST_PARTS:
            return doubt(work)
    if index < 0 <= index + count:
        part = number + 1
        for _ in range(index + count):
            part = work.nodes[part].after
    return part if part < stop else ABSENT
