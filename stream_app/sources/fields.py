"""A foreign value as one of our fields. Each function raises ValueError with what the value should have been."""

import re
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from schemas.component_type import LARGEST
from schemas.messages import MOST_ID_BYTES
from schemas.sources import Source
from stream_app.sources.paths import as_text

_NUMBER = re.compile(r"\s*[+-]?(\d{1,40}\.?\d{0,40}|\.\d{1,40})([eE][+-]?\d{1,3})?\s*")


def identifier(value: Any) -> str:
    text = None if isinstance(value, bool) else as_text(value)
    if not text or len(text.encode()) > MOST_ID_BYTES:
        raise ValueError(f"an id of 1 to {MOST_ID_BYTES} bytes")
    return text


def _numeric(value: Any) -> int | float | None:
    if isinstance(value, str) and _NUMBER.fullmatch(value):
        return int(value) if value.isdecimal() and len(value) < 20 else float(value)
    return value if isinstance(value, int | float) and not isinstance(value, bool) else None


def number(value: Any, scale: float = 1, offset: float = 0) -> float:
    found = _numeric(value)
    if found is None or not abs(scaled := found * scale + offset) <= LARGEST:
        raise ValueError(f"a number within ±{LARGEST:g}")
    # 15 digits, so that 3 at a scale of 0.1 is 0.3 and not a hair past a threshold of 0.3.
    return float(found) if (scale, offset) == (1, 0) else float(f"{scaled:.15g}")


def amount(value: Any, scale: float = 1) -> float:
    if (found := number(value, scale)) < 0:
        raise ValueError("a number that is not negative")
    return found


def counter(value: Any) -> int:
    found = _numeric(value)
    if found is None or not 0 <= found < 2**62 or found != int(found):
        raise ValueError("a whole number that is not negative")
    return int(found)


def time(value: Any, source: Source) -> int | float | str:
    """A number is passed on as it is: only the component's type knows whether it is on the calendar."""
    if not source.time_format and (found := _numeric(value)) is not None and abs(found) < 2**63:
        return found
    text = (as_text(value) or "").strip()
    try:
        form = source.time_format
        moment = datetime.strptime(text, form) if form else datetime.fromisoformat(text.upper())
    except (ValueError, re.error):
        wanted = f'a time like "{source.time_format}"' if source.time_format else "a number or an ISO 8601 time"
        raise ValueError(f"{wanted} (see `time_format`)") from None
    return moment.replace(tzinfo=moment.tzinfo or ZoneInfo(source.timezone)).isoformat()
