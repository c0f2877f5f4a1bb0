"""The shapes in which programs write readings as JSON, each turned into flat records of text."""

from collections.abc import Collection
from typing import Any

from schemas import messages
from schemas.rejections import RejectedError
from stream_app.history.files.headers import match
from stream_app.history.files.raw_table import SERIES, STAMP
from stream_app.history.history import MEASURE
from stream_app.sources.envelopes import opened, parse
from stream_app.sources.paths import as_text

Flat = dict[str, str | None]
_DEEPEST = 20


def flat_records(node: Any, shared: Flat | None = None, depth: int = 0, ids: Collection[str] = ()) -> list[Flat]:
    """A record for each reading. What stands beside a list of readings is shared by all of them."""
    shared = shared or {}
    if depth > _DEEPEST or not isinstance(node, list | dict):
        return []
    if isinstance(node, list):
        parts = _with_ids_carried(node, ids)
        return [record for part in parts for record in flat_records(_pair_named(part), shared, depth + 1, ids)]
    if "tick" in node or ("component" in node and not node.keys().isdisjoint(("level", "damage", "event", "measures"))):
        if rows := rows_of_columns(node):
            return flat_records(rows, shared, depth + 1)
        if isinstance(node.get("measures"), dict):
            node = node | {"measures": None} | {MEASURE + name: value for name, value in node["measures"].items()}
        return [shared | {name: _text(value) for name, value in node.items()}]
    if (unwrapped := _unwrapped(node)) is not None:
        return flat_records(unwrapped[0], shared | unwrapped[1], depth + 1, ids)
    fields: Flat = {}
    lists: dict[str, list] = {}
    _gather(node, "", fields, lists)
    if rows := rows_of_columns(node):
        return flat_records(rows, shared | fields if "columns" in node else shared, depth + 1)
    fields = {f"outer {name}" if name in fields else name: value for name, value in shared.items()} | fields
    if not (nested := {name: parts for name, parts in lists.items() if isinstance(parts[0], dict | list)}):
        return [fields | {name: _text(value) for name, value in row.items()} for row in _side_by_side(lists)]
    return [
        record
        for name, parts in nested.items()
        for record in flat_records(parts, fields | {SERIES: name}, depth + 1, ids)
    ]


def _with_ids_carried(parts: list, ids: Collection[str]) -> list:
    """An id that the first record has, and that at least half lack, holds until the next, as SenML's `bn` does."""
    if len(parts) < 2 or not all(isinstance(part, dict) for part in parts):
        return parts

    def lacks(part: dict, name: str) -> bool:
        return name not in part and not any(field == "tick" or "machine" in field.lower() for field in part)

    for name in [name for name in parts[0] if name in (*ids, "bn") or match(name, "component")]:
        if lacks(parts[1], name) and 2 * sum(lacks(part, name) for part in parts) >= len(parts):
            latest, carried = None, []
            for part in parts:
                latest = part.get(name, latest)
                carried.append({name: latest} | part if lacks(part, name) else part)
            parts = carried
    return parts


def _side_by_side(lists: dict[str, list]) -> list[dict]:
    """The rows of plain lists of one length, such as `values` and `timestamps`; else one empty row."""
    has_times = any(match(name.removesuffix("s"), "time") for name in lists)
    if len(lists) < 2 or not has_times or len(set(map(len, lists.values()))) > 1:
        return [{}]
    return [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]


def _text(value: Any) -> str | None:
    return "{...}" if isinstance(value, list | dict) else as_text(value)


def _pair_named(part: Any) -> Any:
    is_pair = isinstance(part, list) and len(part) == 2 and not isinstance(part[0], list | dict)
    return {"first": part[0], "second": part[1]} if is_pair else part


def _gather(node: dict, prefix: str, fields: Flat, lists: dict[str, list]) -> None:
    for name, value in node.items():
        if isinstance(value, dict) and prefix.count(".") < _DEEPEST:
            _gather(value, f"{prefix}{name}.", fields, lists)
        elif isinstance(value, list) and value:
            lists[prefix + name] = value
        elif not isinstance(value, list):
            fields[prefix + name] = _text(value)


def _unwrapped(node: dict) -> tuple[Any, Flat] | None:
    """The content of an envelope, or of a record that kcat, rpk or mosquitto_sub printed, and what stood around it."""
    try:
        if (content := opened(node)) is not node:
            return content, {STAMP: _text(node.get("time"))} if "time" in node else {}
        if "topic" not in node and not {"partition", "offset"} <= node.keys():
            return None
        content = node.get("payload", node.get("value"))
        if isinstance(content, str) and content.lstrip().startswith(("{", "[")):
            content = parse(content.encode())
    except RejectedError:
        return None, {}
    if not isinstance(content, dict | list):
        return (None, {}) if {"partition", "offset", "payload"} <= node.keys() else None
    return content, {STAMP: _text(_stamp(node)), SERIES: _text(node.get("key") or node.get("topic"))}


def _stamp(record: dict) -> Any:
    """That of the original, if this is one of our copies. kcat lists names and values in turn, and rpk in pairs."""
    match record.get("headers"):
        case [messages.STAMP_HEADER, stamp, *_] | [{"key": messages.STAMP_HEADER, "value": stamp}, *_]:
            return stamp
    return next((record[name] for name in ("ts", "timestamp", "tst") if name in record), None)


def rows_of_columns(node: dict) -> list[dict] | None:
    """A table written column by column, or as a header and rows, as pandas and InfluxDB do."""
    names, rows = node.get("columns"), node.get("data", node.get("values"))
    if isinstance(names, list) and isinstance(rows, list):
        return [dict(zip(map(str, names), row, strict=False)) for row in rows if isinstance(row, list)]
    if not all(isinstance(column, list | dict) for column in node.values()):
        return None
    columns = {
        name: list(column.values()) if isinstance(column, dict) and "0" in column else column
        for name, column in node.items()
    }
    is_plain = all(
        isinstance(cells, list) and cells and not isinstance(cells[0], list | dict) for cells in columns.values()
    )
    if len(columns) < 2 or not is_plain or len(set(map(len, columns.values()))) > 1:
        return None
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
