"""The `[schedule]` section: downtimes that the workers announce by themselves."""

from datetime import datetime
from typing import Annotated, Self

from cronsim import CronSim, CronSimError
from pydantic import AfterValidator, Field, model_validator

from schemas.columns import Zone
from schemas.fields import FIELDS, MOST_ID_BYTES
from schemas.section import Section


def _cron(text: str) -> str:
    try:
        next(CronSim(text, datetime(2000, 1, 1)))
    except (CronSimError, StopIteration) as error:
        fault = str(error).lower() or "it never comes"
        raise ValueError(f'"{text}" is not a cron expression ({fault}); write one like "0 6 * * MON"') from None
    return text


Cron = Annotated[str, AfterValidator(_cron)]


class Recurrence(Section):
    cron: Cron
    timezone: Zone | None = None


class Schedule(Section):
    """`cron` is for the whole fleet. A group without a time zone takes the one given here."""

    cron: Cron | None = None
    timezone: Zone = "UTC"
    groups: dict[str, Recurrence] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _says_when(self) -> Self:
        if not (self.cron or self.groups):
            raise ValueError("needs `cron` for the fleet, or [schedule.groups.NAME] with a `cron`")
        if not all(map(FIELDS["group"].allows, self.groups)):
            raise ValueError(f"a group's name must have 1 to {MOST_ID_BYTES} bytes")
        return self

    def recurrences(self) -> dict[str | None, Recurrence]:
        """By group, the fleet's under None, each with its time zone."""
        given = {None: Recurrence(cron=self.cron)} if self.cron else {}
        return {
            group: Recurrence(cron=one.cron, timezone=one.timezone or self.timezone)
            for group, one in (*given.items(), *self.groups.items())
        }
