"""JSON under a JSON Schema. It is not validated: the schema only tells where Kafka Connect has put logical types."""

from collections.abc import Callable
from typing import Any

import orjson

from stream_app.sources.connect_types import by_schema, is_logical
from stream_app.sources.formats.decoder import MOST_DEPTH
from stream_app.sources.formats.registry import Schema


def body_reader(schema: Schema) -> Callable[[bytes], bytes]:
    try:
        logical = _as_connect_s(orjson.loads(schema.text), 0)
    except orjson.JSONDecodeError:
        logical = None
    return (lambda body: orjson.dumps(by_schema(orjson.loads(body), logical))) if logical else bytes


def _as_connect_s(schema: Any, depth: int) -> dict[str, Any] | None:
    """Only the parts that lead to a logical type, whose name is its `title`."""
    if not isinstance(schema, dict) or depth > MOST_DEPTH:
        return None
    if is_logical(schema.get("title")):
        return {"name": schema["title"], "parameters": schema.get("connect.parameters")}
    if isinstance(branches := schema.get("oneOf"), list):
        others = [branch for branch in branches if branch != {"type": "null"}]
        return _as_connect_s(others[0], depth + 1) if len(others) == 1 else None
    for theirs, ours in (("items", "items"), ("additionalProperties", "values")):
        if inner := _as_connect_s(schema.get(theirs), depth + 1):
            return {ours: inner}
    properties = schema["properties"] if isinstance(schema.get("properties"), dict) else {}
    fields = [inner | {"field": name} for name, one in properties.items() if (inner := _as_connect_s(one, depth + 1))]
    return {"fields": fields} if fields else None
