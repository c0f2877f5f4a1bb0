"""Avro, by the schema that the record was written with."""

from collections.abc import Callable
from datetime import datetime
from functools import partial
from io import BytesIO
from typing import Any

import orjson
from fastavro import parse_schema, schemaless_reader
from fastavro.read import LOGICAL_READERS

from stream_app.sources.connect_types import decimal, is_logical, logical_value
from stream_app.sources.formats.decoder import MOST_DEPTH, as_json, moment, single
from stream_app.sources.formats.registry import Schema

_UNITS = {"millis": 1e3, "micros": 1e6, "nanos": 1e9}


def body_reader(schema: Schema) -> Callable[[bytes], bytes]:
    named: dict[str, Any] = {}
    for referenced in schema.dependencies().values():
        parse_schema(_unchecked(orjson.loads(referenced.text)), named)
    ours = parse_schema(_Rewriter(named).safe(parse_schema(_unchecked(orjson.loads(schema.text)), named), 0))

    def read(body: bytes) -> bytes:
        content = BytesIO(body)
        message = schemaless_reader(content, ours)
        if content.read(1):  # fastavro would not notice that this is another schema's record
            raise ValueError("bytes are left over")
        return as_json(message)

    return read


def _unchecked(schema: Any) -> Any:
    """Hides what fastavro checks and a registry does not: defaults, which no reader needs, and a decimal's scale."""
    if isinstance(schema, list):
        return [_unchecked(part) for part in schema]
    if not isinstance(schema, dict):
        return schema
    inner = {key: _unchecked(schema[key]) for key in ("type", "fields", "items", "values") if key in schema}
    kept = {key: value for key, value in schema.items() if key not in ("default", "logicalType")}
    return kept | inner | {"logic": schema.get("logicalType")}


class _Rewriter:
    """Gives a schema that reads the same bytes, but in bounded time, and into values that JSON can hold.

    fastavro recurses in C until the stack overflows, so a recursive type is unrolled to a fixed depth. It also
    believes any count of items, and items that take no bytes would never run out.
    """

    def __init__(self, named: dict[str, Any]) -> None:
        self._named = named
        self._made: dict[tuple[str, int], str] = {}

    def safe(self, schema: Any, depth: int) -> Any:
        if isinstance(schema, list):
            return [self.safe(branch, depth) for branch in schema]
        if isinstance(schema, str):
            schema = self._named.get(schema, {"type": schema})
        match kind := schema["type"]:
            case "record" | "error" | "enum" | "fixed":
                return self._made.get((schema["name"], depth)) or self._define(schema, depth)
            case "array":
                items = self.safe(schema["items"], depth)
                return {"type": kind, "items": _refusal("a list's items are empty") if items == "null" else items}
            case "map":
                return {"type": kind, "values": self.safe(schema["values"], depth)}
        ours = _with_our_logic(schema)
        return ours if "logicalType" in ours else kind

    def _define(self, schema: dict[str, Any], depth: int) -> Any:
        if depth > MOST_DEPTH:
            return _refusal(f"it is nested over {MOST_DEPTH} deep")
        fields = [{"name": one["name"], "type": self.safe(one["type"], depth + 1)} for one in schema.get("fields", ())]
        takes_bytes = schema["type"] == "enum" or schema.get("size") or any(one["type"] != "null" for one in fields)
        name = self._made[schema["name"], depth] = f"Type{len(self._made)}" if takes_bytes else "null"
        return _with_our_logic(schema) | {"name": name, "fields": fields} if takes_bytes else "null"


def _with_our_logic(schema: dict[str, Any]) -> dict[str, Any]:
    """Any other logical type is read as its plain one. So a timestamp stays the epoch number that it is."""
    logic = "wearcast-single" if schema["type"] == "float" else f"wearcast-{schema.get('logic')}"
    kept: dict[str, Any] = {key: schema[key] for key in ("type", "symbols", "size", "scale") if key in schema}
    if f"{schema['type']}-{logic}" in _OUR_READERS:
        return kept | {"logicalType": logic}
    if is_logical(name := schema.get("connect.name", schema.get("name"))):
        return kept | {"logicalType": "wearcast-connect", "connect": [name, schema.get("connect.parameters")]}
    return kept


def _refusal(reason: str) -> dict[str, str]:
    return {"type": "null", "logicalType": "wearcast-refusal", "reason": reason}


def _refuse(_: None, schema: dict[str, str], __: Any) -> None:
    raise ValueError(schema["reason"])


def _of_connect(value: Any, schema: dict[str, Any], _: Any) -> Any:
    name, parameters = schema["connect"]
    return logical_value(name, value, parameters)


def _local(seconds: float) -> datetime | float:
    """Without a zone, so that the source's `timezone` applies."""
    found = moment(seconds)
    return found.replace(tzinfo=None) if isinstance(found, datetime) else found


def _local_time(per_second: float, count: int, *_: Any) -> datetime | float:
    return _local(count / per_second)


_OUR_READERS: dict[str, Any] = {
    "null-wearcast-refusal": _refuse,
    "int-wearcast-date": lambda days, _, __: _local(days * 86_400),
    "float-wearcast-single": lambda number, _, __: single(number),
    **dict.fromkeys(
        ("bytes-wearcast-decimal", "fixed-wearcast-decimal"),
        lambda digits, schema, _: decimal(digits, schema.get("scale", 0)),
    ),
    **{f"{kind}-wearcast-connect": _of_connect for kind in ("int", "long", "bytes", "string", "record")},
    **{f"long-wearcast-local-timestamp-{unit}": partial(_local_time, rate) for unit, rate in _UNITS.items()},
}
LOGICAL_READERS.update(_OUR_READERS)
