"""The `[columns]` section: how a user's files are read. Whatever is left out is recognised from the file."""

from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, model_validator

from schemas.section import Section

DateOrder = Literal["dmy", "mdy", "ymd"]
TimeUnit = Literal["ns", "us", "ms", "s", "min", "h", "d", "excel"]
DoubtCode = Literal[
    "failure-column", "work-status", "unproven-event", "life-column", "type-column", "threshold-column", "rival-column",
    "unlike-columns", "same-time", "overlap", "wrong-way", "scale", "first-levels", "far-time", "steps-back",
    "list-kinds", "same-rows", "no-new-part", "reported-twice", "event-code", "order-number",
    "skipped-reading", "off-scale", "false-reading", "drop", "noise", "stuck", "stopped-reporting", "gives-away",
    "register", "machine", "tag",
]  # fmt: skip
CODED_EVENTS = ("installed", "replaced", "failed", "retired", "none")


def _zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f'"{name}" is not a time zone; write one like "Europe/Berlin" or "UTC"') from None
    return name


def _encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise ValueError(f'"{name}" is not an encoding; write one like "utf-8", "cp1252" or "shift_jis"') from None
    return name


def _condition(text: str) -> str:
    if "=" not in text[1:]:
        raise ValueError(f'"{text}" must have the form COLUMN=VALUE')
    return text


def _event_code(text: str) -> str:
    _, equals, event = text.rpartition("=")
    if not equals or event.strip().lower() not in CODED_EVENTS:
        raise ValueError(f'"{text}" must have the form CODE=EVENT, where EVENT is one of {", ".join(CODED_EVENTS)}')
    return text


def _one_meaning_each(codes: tuple[str, ...]) -> tuple[str, ...]:
    meanings: dict[str, str] = {}
    for text in codes:
        code, _, event = (part.strip().casefold() for part in text.rpartition("="))
        if meanings.setdefault(code, event) != event:
            raise ValueError(f'"{code}" cannot mean both {meanings[code]} and {event}')
    return codes


Zone = Annotated[str, AfterValidator(_zone)]
EventCodes = Annotated[tuple[Annotated[str, AfterValidator(_event_code)], ...], AfterValidator(_one_meaning_each)]


class Columns(Section):
    """docs/files.md explains each key."""

    component: str | None = None
    machine: str | None = None
    part: tuple[str, ...] = ()
    tag: str | None = None
    time: str | None = None
    level: str | None = None
    damage: str | None = None
    event: str | None = None
    type: str | None = None
    group: str | None = None
    meter: str | None = None
    threshold_level: str | None = None
    life: str | None = None
    measures: tuple[str, ...] = ()
    count: tuple[str, ...] = ()
    event_code: EventCodes = ()
    wide: tuple[str, ...] = ()
    ignore: tuple[str, ...] = ()
    where: tuple[Annotated[str, AfterValidator(_condition)], ...] = ()
    missing: tuple[str, ...] = ()
    accept: tuple[DoubtCode, ...] = ()
    sheet: str | None = None
    date_order: DateOrder | None = None
    timezone: Zone | None = None
    time_unit: TimeUnit | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: Annotated[str, AfterValidator(_encoding)] | None = None

    @model_validator(mode="after")
    def _no_column_is_both(self) -> Self:
        if self.level is not None and self.level == self.damage:
            raise ValueError("one column cannot be both `level` (the wear so far) and `damage` (one shock's)")
        return self
