"""The forms of number that the keys of a type take."""

from typing import Annotated

from pydantic import Field, PlainValidator

from schemas.fields import LARGEST
from schemas.times import duration_seconds


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) <= LARGEST


def _span(value: str | float) -> str | float:
    if isinstance(value, str):
        duration_seconds(value)
        return value
    if not is_number(value) or value <= 0:
        raise ValueError('must be a duration such as "1d", or a plain number above 0')
    return float(value)


def length_of(span: str | float) -> float:
    return duration_seconds(span) if isinstance(span, str) else span


Span = Annotated[str | float, PlainValidator(_span)]
Positive = Annotated[float, Field(strict=True, gt=0, le=LARGEST)]
NotNegative = Annotated[float, Field(strict=True, ge=0, le=LARGEST)]
