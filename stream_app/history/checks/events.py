"""Doubts about logged events that the readings do not bear out."""

import polars as pl

from schemas.component_type import ComponentType
from schemas.messages import Kind
from stream_app.history.checks.readings import Readings
from stream_app.history.files.account import Severity, counted

_WORN = 0.3  # of the way to failure
_kind, _value = pl.col("kind"), pl.col("value")


def check_replacements(readings: Readings, lives: pl.DataFrame, part_type: ComponentType) -> None:
    """A new part that starts where the old one ended is probably the old one. `lives` are those of `lives_of`."""
    goes_on = (pl.col("component") == pl.col("component").shift()) & (pl.col("last_worn").shift() > _WORN)
    goes_on &= part_type.direction * (_value - pl.col("last").shift()) >= 0
    text = "the log gives {component} a new part before this, but its level goes on from {earlier:g} to {value:g}."
    remedy = "If the work was not done, take that event out."
    found = lives.with_columns(earlier=pl.col("last").shift()).filter(goes_on)
    readings.doubt("unproven-event", Severity.WARNING, found, text, remedy)


def note_unread_components(readings: Readings) -> None:
    """A list of work may cover the whole plant, or write the ids in another way."""
    logged = readings.history.rows.filter(_kind.is_between(Kind.REPLACED, Kind.FAILED))["component"].unique(
        maintain_order=True
    )
    if (
        len(logged)
        and len(readings.rows)
        and len(unread := logged.filter(~logged.is_in(readings.rows["component"].implode())))
    ):
        readings.account.note(
            f'Events are logged for {counted(len(unread), "component")} without any reading, such as "{unread[0]}". '
            "Check the ids, or choose the rows with --where."
        )
