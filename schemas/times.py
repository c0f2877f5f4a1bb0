"""Durations and calendar times, as text and as seconds."""

import re
from datetime import UTC, datetime, timedelta

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_UNIT_SECONDS = {"ms": 0.001, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86_400, "w": 604_800}
_UNIT_SECONDS |= {"mo": 2_629_746, "y": 31_556_952}  # the means of the Gregorian calendar
_PART = re.compile(r"\s*(\d+(?:\.\d+)?)\s*(ms|min|mo|s|m|h|d|w|y)\s*")


def duration_seconds(text: str) -> float:
    """The length of a duration such as "1d" or "1h30m"."""
    seconds = sum(float(count) * _UNIT_SECONDS[unit] for count, unit in _PART.findall(text))
    if _PART.sub("", text) or not 0 < seconds < 1e11:
        raise ValueError(f'"{text}" is not a duration; write one like "1d", "8h" or "1h30m" (ms, s, m, h, d, w, mo, y)')
    return seconds


def iso_seconds(text: str) -> float:
    """Epoch seconds of an ISO 8601 time, to the microsecond. A time without a zone is UTC."""
    moment = datetime.fromisoformat(text.upper())
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - EPOCH).total_seconds()


def iso_text(seconds: float) -> str:
    """The ISO 8601 form, in UTC, of epoch seconds."""
    return (EPOCH + timedelta(seconds=seconds)).isoformat().replace("+00:00", "Z")
