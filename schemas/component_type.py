"""A `[types.NAME]` section: how one kind of part wears, what it costs, and which policy advises on it."""

import hashlib
import math
from typing import Annotated, Any, Literal, Self

import orjson
from pydantic import (
    Field,
    PlainValidator,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)
from pydantic_core import PydanticKnownError

from schemas.adaptive import Adaptive
from schemas.choices import UNSIZED, WHOLE_SIZED, FamilyName, PolicyName
from schemas.fields import LARGEST, Number
from schemas.learned import Condition, Learned
from schemas.section import Section
from schemas.times import duration_seconds

MOST_GRID_STEPS = 1000
NO_THRESHOLD = math.inf
LATE_INTERVALS = 4
_OF_LEVELS = (  # the keys that mean nothing without a threshold
    *("arrivals", "damage", "new_level", "resolution", "min_damage", "signal", "noise", "detect_replacements"),
    *("limit", "adaptive", "plausible"),
)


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


_ABSENT: Any = None  # only in a type without a threshold, which the mathematics of shocks never meets


class ComponentType(Section):
    """docs/configuration.md explains each key."""

    learned: Learned | None = None  # first, since it decides whether the model of shocks is needed
    threshold: Number = Field(default=NO_THRESHOLD, validate_default=True)
    interval: Span
    cost_preventive: Positive = 1.0
    cost_failure: Positive
    arrivals: Arrivals = Field(default=_ABSENT, validate_default=True)
    damage: Damage = Field(default=_ABSENT, validate_default=True)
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
    measure_limit: Condition | None = None
    age_from: Literal["first", "zero"] = "first"
    late_limit: Span | None = None

    @field_validator("threshold", "arrivals", "damage", mode="wrap")
    @classmethod
    def _needed_unless_learned(cls, value: Any, validate: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Any:
        if value is not cls.model_fields[info.field_name or ""].default:
            return validate(value)
        # A key that was wrong is not in `data`, and has its own error.
        if info.data.get("learned", True) is None or info.data.get("threshold", NO_THRESHOLD) != NO_THRESHOLD:
            raise PydanticKnownError("missing")
        return value

    @model_validator(mode="after")
    def _keys_suit_the_threshold(self) -> Self:
        idle = ("measure_limit", "age_from") if self.has_threshold else _OF_LEVELS
        if given := [key for key in idle if getattr(self, key) != type(self).model_fields[key].default]:
            raise ValueError(f"`{given[0]}` is for a type {'without' if self.has_threshold else 'with'} a `threshold`")
        if self.policy == "learned" and not self.learned:
            raise ValueError("the learned policy needs `learned`; run calibrate with --measure, or without --threshold")
        if not self.has_threshold:
            setting = {"learned": "learned", "limit": "measure_limit", "age": "age_limit"}.get(self.policy)
            if setting is None:
                raise ValueError('without a `threshold`, `policy` must be "learned", "limit" or "age"')
            if getattr(self, setting) is None:
                raise ValueError(f"without a `threshold`, the {self.policy} policy needs `{setting}`")
        if self.age_from == "zero" and self.on_calendar and self.clock != "meter":
            raise ValueError('`age_from = "zero"` needs a clock of the part\'s own: plain numbers, or a meter')
        if self.learned and self.measure_limit:
            self.learned.check(self.measure_limit)
        return self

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
        if self.plausible and not (low < high if self.new_level == "first" else low < self.threshold < high):
            raise ValueError(
                "`plausible` must be [LOW, HIGH] with `threshold` between them, or no failure could be seen"
            )
        for key in ("idle_after", "silent_after", "late_limit"):
            span = getattr(self, key)
            if span is not None and isinstance(span, str) != self.on_calendar:
                form = 'a duration such as "8h"' if self.on_calendar else "a plain number"
                raise ValueError(f"`{key}` must be {form}, as `interval` is")
        return self

    @property
    def has_threshold(self) -> bool:
        """Without one, a part fails only by a `failed` event, and all that is known of it are its measures."""
        return self.threshold != NO_THRESHOLD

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
    def late_length(self) -> float:
        return _length(self.late_limit) if self.late_limit else LATE_INTERVALS * self.interval_length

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
        """The damage, counted from new in the user's units, at which a part has failed. Else 1, never reached."""
        return abs(self.threshold - self.origin) if self.has_threshold else 1.0

    @property
    def fingerprint(self) -> str:
        """Defaults are left out, so that a release which adds a key keeps the hash."""
        settings = {key: value for key, value in self if value != type(self).model_fields[key].default}
        text = orjson.dumps(settings, default=lambda part: part.model_dump(exclude_defaults=True))
        return hashlib.sha256(text).hexdigest()[:8]
