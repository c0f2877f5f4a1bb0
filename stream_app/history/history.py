"""A recorded history in wearcast's own terms, whatever file it came from."""

from dataclasses import dataclass, replace
from itertools import groupby
from typing import NamedTuple, Self

import polars as pl

from schemas.fields import EXTRAS, FIELDS, LABELS
from schemas.register import NO_REGISTER, Register
from schemas.times import iso_text

SCHEMA = pl.Schema(
    {
        "component": pl.Categorical(),  # null only on a tick of the fleet or a group
        "time": pl.Float64(),  # epoch seconds to the microsecond, or the plain number; never null
        "kind": pl.UInt8(),  # a schemas.messages.Kind
        "value": pl.Float64(),  # the damage, the level, or a correction's `to`; else null
        "line": pl.UInt32(),  # where the row stood, counting on through the files: see `History.at`
    }
)
_DTYPES = {
    "flag": pl.Boolean(),
    "label": pl.Categorical(),
    "id": pl.Categorical(),
    "time": pl.Float64(),
    "number": pl.Float64(),
    "whole number": pl.Int64(),
}
# A machine's reading has a row for each of its parts, and `shared` is true on those.
_OPTIONAL = (*EXTRAS, *LABELS, "tick", "next", "shared")
OPTIONAL_SCHEMA = pl.Schema({name: _DTYPES[FIELDS[name].form] for name in _OPTIONAL})
MEASURE = "measures."  # before its name, in the name of a measure's column: a Float64, or words as a Categorical


def measure_columns(rows: pl.DataFrame) -> list[str]:
    return [name for name in rows.columns if name.startswith(MEASURE)]


class Origin(NamedTuple):
    """A file or sheet of a history."""

    lines_before: int
    name: str
    place: str  # what its rows are called


@dataclass(frozen=True)
class History:
    """Rows in the order of their files, with all columns of SCHEMA, and any of OPTIONAL_SCHEMA and of measures."""

    rows: pl.DataFrame
    on_calendar: bool
    origins: tuple[Origin, ...] = ()
    # Events that were taken back, the `reverted` rows that did it, and copies; each with its `fate`.
    undone: pl.DataFrame | None = None
    register: Register = NO_REGISTER
    counts: frozenset[str] = frozenset()  # the measures, by name, whose rows say how often a code came at that time

    def place_of(self, line: int) -> tuple[Origin, int]:
        """The file, and the line in it."""
        origin = max([Origin(0, "", "line"), *(one for one in self.origins if one.lines_before < line)])
        return origin, line - origin.lines_before

    def at(self, *lines: int) -> str:
        """Such as "march.csv, line 4", or "march.csv, lines 4, 9; april.csv, line 2"."""
        parts = []
        for origin, places in groupby(map(self.place_of, lines), key=lambda place: place[0]):
            numbers = [str(number) for _, number in places]
            parts.append(f"{origin.name}, {origin.place}{'s' * (len(numbers) > 1)} {', '.join(numbers)}")
        return "; ".join(parts).removeprefix(", ")

    def with_rows(self, rows: pl.DataFrame) -> Self:
        return replace(self, rows=rows)

    def as_it_happened(self) -> Self:
        """With what was undone in its place again, as a worker would meet it."""
        if self.undone is None:
            return self
        rows = pl.concat([self.rows, self.undone.drop("fate")], how="diagonal")
        return replace(self, rows=rows.sort("line", maintain_order=True), undone=None)

    def without(self, readings: pl.DataFrame) -> Self:
        """Less these readings, which go by their line and component, since one line may hold several."""
        unwanted = readings.select("line", "component", "kind")
        return self.with_rows(self.rows.join(unwanted, on=unwanted.columns, how="anti", maintain_order="left"))

    def time_text(self, time: float) -> str:
        return iso_text(round(time)).removesuffix("T00:00:00Z") if self.on_calendar else f"{time:.10g}"
