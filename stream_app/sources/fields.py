"""A foreign value as one of our fields. The rules are those of our own messages, but a number may come as text."""

import re
from datetime import datetime
from fnmatch import fnmatchcase
from typing import Any
from zoneinfo import ZoneInfo

from schemas.fields import FIELDS
from schemas.messages import EVENTS
from schemas.sources import Source
from stream_app.sources.paths import UndecodedKey, as_text

_NUMBER = re.compile(r"\s*[+-]?(\d{1,40}\.?\d{0,40}|\.\d{1,40})([eE][+-]?\d{1,3})?\s*")


def converted(name: str, value: Any, source: Source) -> Any:
    """Raises ValueError with what the value should have been."""
    field = FIELDS[name]
    if field.form == "time":
        return _time(value, source)
    if field.form == "label":
        if isinstance(value, bool) or not (text := as_text(value)):
            raise ValueError("a text or a number")
        return text
    found: Any = as_text(value) if field.form == "id" and not isinstance(value, bool) else numeric(value)
    if found is not None and is_scaled(name, source):
        # 15 digits, so that 3 at a scale of 0.1 is 0.3 and not a hair past a threshold of 0.3.
        found = float(f"{found * source.scale + source.offset:.15g}")
    if not field.allows(found):
        raise ValueError(field.wanted)
    return {"id": str, "number": float, "whole number": int}[field.form](found)


def is_scaled(name: str, source: Source) -> bool:
    return name in ("level", "damage", "threshold_level") and (source.scale, source.offset) != (1, 0)


def expects_reading(source: Source) -> bool:
    """What passes a filter is meant for us, so there a missing reading is a fault and not somebody else's message.

    Line protocol has no null, though, and leaves such a field out.
    """
    return bool(source.where) and not (source.event or source.measures or source.format == "influx")


def where_patterns(choices: list[Any]) -> list[str]:
    return [as_text(choice) or "" for choice in choices]


def matches(value: Any, patterns: list[str]) -> bool:
    if (text := as_text(value)) is None:
        return isinstance(value, UndecodedKey)
    return any(text == pattern or fnmatchcase(text, pattern) for pattern in patterns)


def event_words(source: Source) -> dict[str, str]:
    """Our name for each word that is an event."""
    return {name: name for name in EVENTS} | {word.lower(): name for word, name in source.events.items()}


def event_of(value: Any, words: dict[str, str]) -> str | None:
    word = as_text(value)
    return words.get(word.strip().lower()) if word else None


def is_marker(value: Any, source: Source) -> bool:
    """Whether it stands for no reading. As in files, -999 is also "-999.0"."""
    if not source.missing or (text := as_text(value)) is None:
        return False
    if (number := numeric(value)) is not None:
        return number in map(numeric, source.missing)
    return text.strip() in map(as_text, source.missing)


def numeric(value: Any) -> int | float | None:
    if isinstance(value, str) and _NUMBER.fullmatch(value):
        return int(value) if value.isdecimal() and len(value) < 20 else float(value)
    return value if isinstance(value, int | float) and not isinstance(value, bool) else None


def _time(value: Any, source: Source) -> int | float | str:
    """A number is passed on as it is: only the component's type knows whether it is on the calendar."""
    if not source.time_format and (found := numeric(value)) is not None and abs(found) < 2**63:
        return found
    text = (as_text(value) or "").strip()
    try:
        form = source.time_format
        moment = datetime.strptime(text, form) if form else datetime.fromisoformat(text.upper())
    except (ValueError, re.error):
        wanted = f'a time like "{source.time_format}"' if source.time_format else "a number or an ISO 8601 time"
        raise ValueError(f"{wanted} (see `time_format`)") from None
    return moment.replace(tzinfo=moment.tzinfo or ZoneInfo(source.timezone)).isoformat()
