"""The forms of number that the keys of a type take."""

from contextlib import suppress
from datetime import date
from decimal import Decimal
from typing import Annotated

from pydantic import Field, PlainValidator

from schemas.fields import LARGEST
from schemas.times import duration_seconds, iso_seconds

_LATEST = 1e11


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) <= LARGEST


def _span(value: str | float) -> str | float:
    if isinstance(value, str):
        duration_seconds(value)
        return value
    if not is_number(value) or value <= 0:
        raise ValueError('must be a duration such as "1d", or a plain number above 0')
    return float(value)


def _moment(value: object) -> str | float:
    """TOML may write a date without quotes."""
    value = value.isoformat() if isinstance(value, date) else value
    with suppress(ValueError, OverflowError):
        if isinstance(value, str) and 0 < iso_seconds(value) < _LATEST:
            return value
    if not is_number(value):
        raise ValueError('must be a date such as "2027-07-15" or "2027-07-15T06:00"')
    return float(value)  # type: ignore[arg-type]


def length_of(span: str | float) -> float:
    return duration_seconds(span) if isinstance(span, str) else span


def span_like(length: float, interval: str | float, *, hours: bool = False, digits: int = 5) -> str | float:
    """In the form that the interval has. A meter's time is in `hours`."""
    if not isinstance(interval, str):
        return float(f"{min(length, LARGEST):.{digits}g}")
    length = min(max(length, 1e-3), 0.99 * _LATEST)
    unit = next((unit for unit in ("y", "d", "h")[2 * hours :] if length >= 2 * duration_seconds(f"1{unit}")), "s")
    count = length / duration_seconds(f"1{unit}")
    return format(Decimal(f"{count:.{digits}g}"), "f") + unit


Span = Annotated[str | float, PlainValidator(_span)]
Moment = Annotated[str | float, PlainValidator(_moment)]  # a number where times are plain numbers
Positive = Annotated[float, Field(strict=True, gt=0, le=LARGEST)]
NotNegative = Annotated[float, Field(strict=True, ge=0, le=LARGEST)]
