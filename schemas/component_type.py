"""A `[types.NAME]` section: how one kind of part wears, what it costs, and which policy advises on it."""

import hashlib
import math
from typing import Annotated, Literal, Self

import orjson
from pydantic import Field, PlainValidator, model_validator

from schemas.adaptive import Adaptive
from schemas.choices import UNSIZED, WHOLE_SIZED, FamilyName, PolicyName
from schemas.fields import LARGEST
from schemas.section import Section
from schemas.times import duration_seconds

MOST_GRID_STEPS = 1000


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) <= LARGEST


def _span(value: str | float) -> str | float:
    if isinstance(value, str):
        duration_seconds(value)
        return value
    if not _is_number(value) or value <= 0:
        raise ValueError('must be a duration such as "1d", or a plain number above 0')
    return float(value)


def _new_level(value: str | float) -> str | float:
    if value != "first" and not _is_number(value):
        raise ValueError('must be a number or "first"')
    return value if value == "first" else float(value)


def _length(span: str | float) -> float:
    return duration_seconds(span) if isinstance(span, str) else span


Span = Annotated[str | float, PlainValidator(_span)]
Number = Annotated[float, Field(strict=True, ge=-LARGEST, le=LARGEST)]
Positive = Annotated[float, Field(strict=True, gt=0, le=LARGEST)]
NotNegative = Annotated[float, Field(strict=True, ge=0, le=LARGEST)]


class Arrivals(Section):
    """The gamma prior on shocks per interval."""

    shape: Positive
    rate: Positive


class Damage(Section):
    """The prior on one shock's damage, in grid steps. `a` counts damage and `b` shocks."""

    family: FamilyName = "geometric"
    a: Positive
    b: Positive
    size: Positive | None = None

    @model_validator(mode="after")
    def _size_suits_the_family(self) -> Self:
        if (self.size is None) != (self.family in UNSIZED):
            remedy = "needs `size`" if self.size is None else "has no `size`; remove it"
            raise ValueError(f"the {self.family} family {remedy}")
        if self.family in WHOLE_SIZED and self.size != int(self.size or 0):
            raise ValueError(f"`size` of the {self.family} family must be a whole number")
        return self


class ComponentType(Section):
    """docs/configuration.md explains each key."""

    threshold: Number
    interval: Span
    cost_preventive: Positive = 1.0
    cost_failure: Positive
    arrivals: Arrivals
    damage: Damage
    discount: Annotated[float, Field(strict=True, gt=0, lt=1)] = 0.99
    new_level: Annotated[float | Literal["first"], PlainValidator(_new_level)] = 0.0
    resolution: Positive = 1.0
    min_damage: NotNegative = 0.0
    clock: Literal["calendar", "meter"] = "calendar"
    idle_after: Span | None = None
    meter_unit: Span = "1h"
    silent_after: Span | None = None
    signal: Literal["shocks", "intermittent"] = "shocks"
    noise: NotNegative = 0.0
    detect_replacements: bool = False
    policy: PolicyName = "bayes"
    limit: Positive | None = None
    age_limit: Positive | None = None
    adaptive: Adaptive | None = None
    plausible: tuple[Number, Number] | None = None

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.failure_damage == 0:
            raise ValueError("`threshold` equals the level of a new part; change it or `new_level`")
        if self.failure_damage / self.resolution > MOST_GRID_STEPS:
            raise ValueError(
                f"the grid from new to `threshold` would have more than {MOST_GRID_STEPS} steps; set `resolution` to "
                f"{self.failure_damage / MOST_GRID_STEPS:g} or more and give `damage` in those steps, or run calibrate"
            )
        if self.cost_failure < self.cost_preventive:
            raise ValueError("`cost_failure` must be at least `cost_preventive`: it is the whole cost of a failure")
        low, high = self.plausible or (-math.inf, math.inf)
        if not (low < high if self.new_level == "first" else low < self.threshold < high):
            raise ValueError(
                "`plausible` must be [LOW, HIGH] with `threshold` between them, or no failure could be seen"
            )
        for key in ("idle_after", "silent_after"):
            span = getattr(self, key)
            if span is not None and isinstance(span, str) != self.on_calendar:
                form = 'a duration such as "8h"' if self.on_calendar else "a plain number"
                raise ValueError(f"`{key}` must be {form}, as `interval` is")
        return self

    @property
    def on_calendar(self) -> bool:
        """Whether times are calendar times, and not plain numbers such as cycles."""
        return isinstance(self.interval, str)

    @property
    def interval_length(self) -> float:
        """In seconds on the calendar, else in the user's own unit."""
        return _length(self.interval)

    @property
    def meter_per_interval(self) -> float:
        return self.interval_length / _length(self.meter_unit) if self.on_calendar else self.interval_length

    @property
    def idle_length(self) -> float:
        return _length(self.idle_after or float("inf"))

    @property
    def silent_length(self) -> float | None:
        return _length(self.silent_after) if self.silent_after else None

    @property
    def origin(self) -> float:
        """The level that `threshold` is measured from."""
        return 0.0 if self.new_level == "first" else self.new_level

    @property
    def direction(self) -> float:
        """1 where wear raises the level, -1 where it lowers it."""
        return 1.0 if self.threshold > self.origin else -1.0

    @property
    def failure_damage(self) -> float:
        """The damage, counted from new in the user's units, at which a part has failed."""
        return abs(self.threshold - self.origin)

    @property
    def fingerprint(self) -> str:
        """Defaults are left out, so that a release which adds a key keeps the hash."""
        settings = {key: value for key, value in self if value != type(self).model_fields[key].default}
        text = orjson.dumps(settings, default=lambda part: part.model_dump(exclude_defaults=True))
        return hashlib.sha256(text).hexdigest()[:8]
