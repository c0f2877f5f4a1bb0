"""The paths that a message does have, for someone whose path finds nothing."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from schemas.sources import PLACEHOLDER, path_steps
from stream_app.sources.paths import Scope, finder, read_key

_MOST_PATHS = 20
_MOST_STEPS = 8
_MOST_LETTERS = 80


def paths_instead(scope: Scope, path: str) -> str:
    """A sentence that lists them, from the same root as the path."""
    path = next((part for part in PLACEHOLDER.findall(path) if finder(part)(scope) is None), path)
    record, holder = scope.record, "record"
    found: Iterator[str]
    match root := path_steps(path)[0]:
        case "$header":
            found = (f"$header.{name}" for name, _ in record.headers)
        case "$topic":
            found = (f"$topic.{level}" for level in range(record.topic.count("/") + 1))
        case "$key":
            found = _paths(read_key(record.key, as_json=True) or read_key(record.key, as_json=False), root)
        case "$" | "$envelope":
            holder, found = "message", _paths(finder(root)(scope), root)
        case _:
            holder, found = "message" if scope.element is scope.message else "entry", _paths(scope.element, "")
    shown = [f"`{one[:_MOST_LETTERS]}`" for one in islice(found, _MOST_PATHS + 1)]
    if not shown:
        return f"The {holder} has no {root.lstrip('$') if holder == 'record' else 'values'}."
    return f"The {holder} has {', '.join(shown[:_MOST_PATHS])}{' and more' * (len(shown) > _MOST_PATHS)}."


def _paths(node: Any, path: str, steps: int = 0) -> Iterator[str]:
    """A list's first entry stands for all."""
    if isinstance(node, dict) and steps < _MOST_STEPS:
        for key, child in node.items():
            yield from _paths(child, f"{path}.{key}" if path else key, steps + 1)
    elif isinstance(node, list) and node and steps < _MOST_STEPS:
        yield from _paths(node[0], f"{path}[0]", steps + 1)
    elif node is not None:
        yield path or "$value"
