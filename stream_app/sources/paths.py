"""Paths into a foreign record, such as `values.wear`, `$key` or `{$topic.1}-{channel}`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from schemas.rejections import RejectedError
from schemas.sources import PATH_ROOTS, PLACEHOLDER, path_steps
from stream_app.sources.envelopes import opened, parse, unframed


class Foreign(NamedTuple):
    """A record of somebody else's Kafka topic, or an MQTT message."""

    topic: str
    value: bytes | None
    key: bytes | None = None
    headers: Sequence[tuple[str, bytes | None]] = ()
    stamp_ms: int = 0  # only formats need these two
    offset: int = 0


class UndecodedKey(bytes):
    """One whose schema cannot be used. It gives no id, and passes any `where`, so that its record is rejected."""


@dataclass(slots=True)
class Scope:
    """What paths see. `element` is the part of `message` about one component, and `name` its key or index there."""

    record: Foreign
    envelope: Any = None
    message: Any = None
    element: Any = None
    name: str | int | None = None


Finder = Callable[[Scope], Any]


def finder(path: str) -> Finder:
    """A function that gives the value at the path, or None."""
    if path.startswith("=") or PLACEHOLDER.search(path):
        return template(path.removeprefix("="))
    steps = path_steps(path)
    root = steps.pop(0) if steps[0] in PATH_ROOTS else None
    match root:
        case "$key":
            return lambda scope: _in_key(scope.record.key, steps)
        case "$header":
            return lambda scope: _text(dict(scope.record.headers).get(".".join(steps)))
        case "$topic":
            return lambda scope: _walk(scope.record.topic.split("/"), steps) if steps else scope.record.topic
        case "$name":
            return lambda scope: scope.name
        case "$envelope":
            return lambda scope: _walk(scope.envelope, steps)
        case "$":
            return lambda scope: _walk(scope.message, steps)
        case None if steps[0] in ("payload", "data"):
            return lambda scope: _in_or_around(scope, steps)
    return lambda scope: _walk(scope.element, steps)


def _in_key(key: bytes | None, steps: list[str]) -> Any:
    return key if isinstance(key, UndecodedKey) else _walk(read_key(key, as_json=bool(steps)), steps)


def _in_or_around(scope: Scope, steps: list[str]) -> Any:
    """People write a path as they see the record, with its envelope still on."""
    found = _walk(scope.element, steps)
    is_enveloped = scope.element is scope.message is not scope.envelope
    return _walk(scope.message, steps[1:]) if found is None and is_enveloped else found


def template(text: str) -> Finder:
    """A function that gives the text with each `{path}` filled in, or None if one is missing."""
    pieces = PLACEHOLDER.split(text)
    finders = [finder(path) for path in pieces[1::2]]

    def fill(scope: Scope) -> str | None:
        values = [as_text(find(scope)) for find in finders]
        if None in values:
            return None
        return "".join(f"{piece}{value}" for piece, value in zip(pieces[::2], [*values, ""], strict=True))

    return fill


def is_outside_value(path: str) -> bool:
    return path_steps(path)[0] in ("$key", "$header", "$topic")


def as_text(value: Any) -> str | None:
    """A plain value as JSON would spell it, but without quotes, and 7.0 as 7."""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value) if isinstance(value, str | int | float) else None


def _walk(node: Any, steps: list[str]) -> Any:
    for done, step in enumerate(steps):
        if isinstance(node, dict):
            if step not in node:
                return node.get(".".join(steps[done:]))  # a key with dots in it
            node = node[step]
        elif isinstance(node, list) and step.removeprefix("-").isdecimal() and -len(node) <= int(step) < len(node):
            node = node[int(step)]
        else:
            return None
    return node


def _text(content: bytes | None) -> str | None:
    try:
        return content.decode() if content else None
    except UnicodeDecodeError:
        return None


def read_key(key: bytes | None, as_json: bool) -> Any:
    if key and (as_json or unframed(key).startswith((b'"', b'{"schema"'))):
        try:
            return opened(parse(key))
        except RejectedError:
            return None
    return _text(key)
