"""A first `[[sources]]` section for a sample of messages, guessed from their fields' names as a file's columns are."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from schemas.sources import path_steps
from stream_app.history.files.headers import Match, match
from stream_app.sources.fields import numeric
from stream_app.sources.paths import Scope, as_text, read_key
from stream_app.sources.quality import OPC_DA_GOOD, OPC_UA_UNCERTAIN
from stream_app.sources.sampling import Sample

Row = dict[str, Any]  # the plain values that paths find in one message, or in one entry of it
_MOST_STEPS = 8
_TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:|(1[4-9]|2[0-4])\d{8}(\d{3}){0,3}(\.\d+)?$")  # ISO, or an epoch since 2014
_USABLE_KEY = re.compile(r"[^${}\[\]][^{}\[\]]*")
_PLACES = ("position", "pos", "slot", "index", "no", "nr", "number")  # of an entry in its machine


@dataclass(frozen=True)
class SourceDraft:
    fields: dict[str, list[Any]]  # the values at each path
    rows: int
    source: dict[str, Any]
    doubts: list[str]


def draft(sample: Sample) -> SourceDraft:
    each = _each(sample.messages)
    rows = [row for scope in sample.messages for row in _rows(scope, each)]
    source: dict[str, Any] = sample.keys | ({"each": each} if each else {})
    doubts = []
    if reading := _reading(_columns(rows)):
        role, path = reading
        own = [row for row in rows if numeric(row.get(path)) is not None]
        if where := _where(own, path, sample.keys.get("format")):
            source["where"], own = where, [row for row in own if where.items() <= row.items()]
        if max(_match(name, role) for name in (path, *where.values())) <= Match.VAGUE:
            doubts.append("No field is named like wear. Check `level`.")
        others = {name: values for name, values in _columns(own).items() if name not in (path, *where)}
        source |= _component_and_time(own, others, each, sample.keys.get("format")) | {role: path}
        source |= _quality(others)
    for key in ("component", "level"):
        if key not in source and not (key == "level" and reading):
            doubts.append(f"No field looks like the `{key}`. Add its path.")
    if "time" not in source and "format" not in source:
        doubts.append("No field looks like a time, so readings take their Kafka timestamp.")
    return SourceDraft(_columns(rows), len(rows), source, doubts)


def _leaves(node: Any, path: str, steps: int = 0) -> Iterator[tuple[str, Any]]:
    """Lists are among them, and are also shown by their first entry."""
    if isinstance(node, dict) and steps < _MOST_STEPS:
        for key, child in node.items():
            if _USABLE_KEY.fullmatch(key) and "" not in key.split("."):
                yield from _leaves(child, f"{path}.{key}" if path else key, steps + 1)
    elif isinstance(node, list) and node and steps < _MOST_STEPS:
        yield path, node
        yield from _leaves(node[0], f"{path}[0]", steps + 1)
    elif as_text(node) is not None:
        yield path or "$value", node


def _each(messages: list[Scope]) -> str | None:
    """The list of objects that most messages have, unless the best reading lies outside it."""
    leaves = [leaf for scope in messages for leaf in _leaves(scope.message, "")]
    lists = Counter(path for path, found in leaves if isinstance(found, list) and isinstance(found[0], dict))
    _, reading = _reading(_columns([{path: value} for path, value in leaves if not isinstance(value, list)])) or (
        "",
        "",
    )
    return next((path for path, _ in lists.most_common() if path and reading.startswith(f"{path}[0]")), None)


def _rows(scope: Scope, each: str | None) -> Iterator[Row]:
    record, whole = scope.record, dict(_leaves(scope.message, ""))
    key = read_key(record.key, as_json=(record.key or b"").startswith(b"{"))
    around = dict(_leaves(key, "$key"))
    around |= {f"$header.{name}": text.decode(errors="replace") for name, text in record.headers if text}
    if each:
        around |= {f"$.{path}": value for path, value in whole.items() if not path.startswith(f"{each}[")}
    entries = whole.get(each) if each else [scope.message]
    for entry in entries if isinstance(entries, list) else ():
        found = dict(_leaves(entry, "")) | around
        yield {path: value for path, value in found.items() if not isinstance(value, list)}


def _columns(rows: list[Row]) -> dict[str, list[Any]]:
    columns = defaultdict(list)
    for row in rows:
        for path, value in row.items():
            columns[path].append(value)
    return columns


def _match(path: str, role: str) -> Match:
    """By its last step, or else in part by the others, as in `wear.value`."""
    return max(match(path_steps(path)[-1], role), min(match(path, role), Match.PARTLY))


def _reading(columns: dict[str, list[Any]]) -> tuple[str, str] | None:
    """Its role and path: the best name among the numbers, and then the one that varies most."""
    choices = [
        (_match(path, role), role == "level", len(set(values)), role, path)
        for path, values in columns.items()
        if 2 * sum(numeric(value) is not None for value in values) >= len(values)
        and not path.startswith(("$key", "$header"))
        and not _is_time(values[0])
        and max(match(path_steps(path)[-1], other) for other in ("time", "component", "quality")) < Match.WHOLLY
        for role in ("level", "damage")
    ]
    return max(choices)[-2:] if choices else None


def _where(rows: list[Row], reading: str, form: str | None) -> dict[str, Any]:
    """Where a field says what the value is of, its value that is most like wear."""
    columns = _columns(rows)
    names = [path for path in columns if match(path, "quantity") >= Match.WHOLLY or path in ("name", "tag")]
    for path in ["name"] if form else names if _match(reading, "level") <= Match.VAGUE else []:
        counts = Counter(value for value in columns[path] if isinstance(value, str))
        best = max(counts, key=lambda name: (match(name, "level"), counts[name]), default=None)
        if best and (form or match(best, "level") or path not in ("name", "tag")):
            return {path: best}
    return {}


def _component_and_time(rows: list[Row], columns: dict[str, list], each: str | None, form: str | None) -> Row:
    everywhere = {path: values for path, values in columns.items() if len(values) == len(rows)}
    times = [
        (_match(path, "time"), is_time, path)
        for path, values in everywhere.items()
        if (is_time := _is_time(values[0])) or _match(path, "time") > Match.VAGUE or path == "t"
    ]
    time = {"time": max(times)[-1]} if times and not form else {}
    ids = {path: values for path, values in everywhere.items() if path not in (one[-1] for one in times)}
    if form == "sparkplug":
        inner, outer = ("device", "node") if "device" in ids else ("node", "group")
    elif each:
        own = {path: values for path, values in ids.items() if not path.startswith("$")}
        inner = _best_id(own) or next((path for path in own if path.lower() in _PLACES), "$name")
        outer = _best_id({path: values for path, values in ids.items() if path.startswith("$")})
    else:
        inner, outer = _best_id(ids), ""
    names = {row.get(inner) for row in rows}
    is_unique = inner in ids and len({(row.get(inner), row.get(outer)) for row in rows}) == len(names)
    if outer and not (is_unique and all(numeric(name) is None for name in names)):
        inner = f"{{{outer}}}-{{{inner}}}"
    return ({"component": inner} if inner else {}) | time


def _is_time(value: Any) -> bool:
    return bool(_TIME.match(str(value)))


def _best_id(columns: dict[str, list[Any]]) -> str:
    """Empty if there is none. An id comes again in later messages, unlike one of the message itself."""
    choices = [
        (len(set(values)) < len(values) or len(values) < 20, found, not path.startswith("$"), len(set(values)), path)
        for path, values in columns.items()
        if not any(isinstance(value, float | bool) for value in values)
        and ((found := _match(path, "component")) or (isinstance(values[0], str) and not path.startswith("$header")))
    ]
    return max(choices)[-1] if choices else ""


def _quality(columns: dict[str, list[Any]]) -> Row:
    """Numbers only where they show their scheme, since 0 is good in one and bad in the other."""
    for path, values in columns.items():
        if match(path_steps(path)[-1], "quality") >= Match.WHOLLY:
            if not (codes := [code for code in map(numeric, values) if code is not None]):
                return {"quality": path}
            if OPC_DA_GOOD in codes or any(abs(code) >= OPC_UA_UNCERTAIN for code in codes):
                is_ua = any(abs(code) >= OPC_UA_UNCERTAIN for code in codes)
                return {"quality": path, "quality_scheme": "opc-ua" if is_ua else "opc-da"}
    return {}
