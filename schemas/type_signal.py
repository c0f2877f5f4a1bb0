"""The keys of a type that say how its signal and its clock are read."""

import math
from typing import Annotated, Literal

from pydantic import Field, PlainValidator

from schemas.fields import Number
from schemas.quantities import NotNegative, Span, is_number, length_of
from schemas.section import Section

NO_THRESHOLD = math.inf
LATE_INTERVALS = 4


def _new_level(value: str | float) -> str | float:
    if value != "first" and not is_number(value):
        raise ValueError('must be a number or "first"')
    return value if value == "first" else float(value)


class TypeSignal(Section):
    threshold: Number = Field(default=NO_THRESHOLD, validate_default=True)
    new_level: Annotated[float | Literal["first"], PlainValidator(_new_level)] = 0.0
    min_damage: NotNegative = 0.0
    signal: Literal["shocks", "intermittent"] = "shocks"
    noise: NotNegative = 0.0
    plausible: tuple[Number, Number] | None = None
    detect_replacements: bool = False

    interval: Span
    clock: Literal["calendar", "meter"] = "calendar"
    meter_unit: Span = "1h"
    age_from: Literal["first", "zero"] = "first"
    idle_after: Span | None = None
    silent_after: Span | None = None
    late_limit: Span | None = None

    def _check_signal(self) -> None:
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
        return length_of(self.interval)

    @property
    def meter_per_interval(self) -> float:
        return self.interval_length / length_of(self.meter_unit) if self.on_calendar else self.interval_length

    @property
    def idle_length(self) -> float:
        return length_of(self.idle_after or float("inf"))

    @property
    def silent_length(self) -> float | None:
        return length_of(self.silent_after) if self.silent_after else None

    @property
    def late_length(self) -> float:
        return length_of(self.late_limit) if self.late_limit else LATE_INTERVALS * self.interval_length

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
