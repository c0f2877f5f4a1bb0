"""What the compiled mapping may ask about a single value. Each answer is one byte, or a piece of a message."""

from datetime import datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import orjson

from schemas.sources import Source
from stream_app.sources.connect_types import is_logical
from stream_app.sources.fields import converted, event_of, event_words, is_marker, matches, where_patterns
from stream_app.sources.paths import as_text
from stream_app.sources.quality import is_good
from stream_app.sources.scanning.workspace import EventPlace


def text(value: Any) -> bytes:
    if (found := as_text(value)) is None:
        raise ValueError("it has no text")
    return found.encode()


def logical(name: Any) -> bytes:
    return bytes([is_logical(name)])


def may_be_read(paths: list[str] | None, field: Any) -> bytes:
    """Whether any of the paths has a step of this name. None stands for paths that can reach every field."""
    return bytes([paths is None or any(f".{field}." in f".{path}." for path in paths)])


def where(choices: list[Any], value: Any) -> bytes:
    return bytes([matches(value, where_patterns(choices))])


def field(source: Source, name: str, value: Any) -> bytes:
    return orjson.dumps(converted(name, value, source))


def marker(source: Source, value: Any) -> bytes:
    return bytes([is_marker(value, source)])


def quality(source: Source, value: Any) -> bytes:
    if (verdict := is_good(value, source.quality_scheme)) is None:
        raise ValueError("it could be good or bad")
    return bytes([verdict])


def event(source: Source, value: Any) -> bytes:
    return orjson.dumps(event_of(value, event_words(source)))


def order(source: Source, value: Any) -> bytes:
    match event_of(value, event_words(source)):
        case None:
            return bytes([EventPlace.NO_EVENT])
        case "corrected":
            raise ValueError("the reading becomes part of the event")
        case "reverted" if source.of:
            raise ValueError("it is refused unless it names its event")
        case "installed":
            return bytes([EventPlace.BEFORE])
        case "replaced" if source.level:
            return bytes([EventPlace.INSTEAD])
    return bytes([EventPlace.AFTER])


def zone(source: Source, hour: str) -> bytes:
    """What ends a local time in an hour such as 2026-03-02T09."""
    start = datetime.fromisoformat(hour).replace(tzinfo=ZoneInfo(source.timezone))
    if start.utcoffset() != (start + timedelta(hours=1, microseconds=-1)).utcoffset():
        raise ValueError("the clocks change within it")
    return start.isoformat().encode()[len("2026-03-02T09:00:00") :]
