"""A table's columns with their roles, and the cells that this gives."""

import fnmatch
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import polars as pl

from schemas.fields import MOST_ID_BYTES
from stream_app.history.files.account import Doubt
from stream_app.history.files.cells.cell_types import DAY_ZERO
from stream_app.history.files.layout.column import Column
from stream_app.history.files.raw_table import FAULT, LINE, RawTable
from stream_app.history.history import MEASURE

_MIDNIGHT = r"[ T](00?:00(:00(\.0+)?)?|12:00(:00)? AM)$"


@dataclass
class WideColumn:
    """One component of a table with a column per component. It may have a time and a quality of its own."""

    component: str
    level: Column
    time: Column | None = None
    quality: Column | None = None


@dataclass
class Layout:
    """A role has several columns where they are joined: a machine and a part, or a date and a time of day."""

    table: RawTable
    on_calendar: bool = True
    roles: dict[str, list[Column]] = field(default_factory=dict)
    wide: list[WideColumn] = field(default_factory=list)
    measures_by_row: list[str] = field(default_factory=list)  # the names to pick from the role "measure name"
    conditions: dict[Column, list[str]] = field(default_factory=dict)
    needed: Column | None = None  # rows that are blank here are of other things
    is_guessed: bool = False  # nothing said that the values are levels
    holds_only_events: bool = False
    event_is_guessed: bool = False  # nothing said that the words are of work that was done
    every_event: str | None = None  # the event of all rows, in a list without a column of them
    event_id_form: str | None = None  # where the column also holds other systems' keys
    doubts: list[Doubt] = field(default_factory=list)

    @property
    def time_header(self) -> str:
        return self.roles["time"][0].header

    @property
    def is_messages(self) -> bool:
        """Whether these are our own messages, which are read as the worker would read them."""
        return self.table.is_json and [column.header for column in self.roles.get("component", [])] == ["component"]

    def all_cells(self) -> Iterator[pl.DataFrame]:
        return map(self.cells, self.table.chunks())

    def wanted(self, chunk: pl.DataFrame) -> pl.DataFrame:
        for column, patterns in self.conditions.items():
            chunk = chunk.filter(pl.col(FAULT).is_not_null() | _matching(chunk[column.key], patterns))
        if self.needed:
            chunk = chunk.filter(pl.any_horizontal(pl.col(FAULT, self.needed.key).is_not_null()))
        return chunk

    def cells(self, chunk: pl.DataFrame) -> pl.DataFrame:
        """The wanted rows, one reading each, with a column for each role, and LINE and FAULT."""
        chunk = self.wanted(chunk)
        cells = chunk.select(LINE, FAULT, **{role: _joined(role, columns) for role, columns in self.roles.items()})
        if "stamp" in cells.columns:
            cells = cells.with_columns(pl.coalesce("time", "stamp")).drop("stamp")
        if self.every_event:
            cells = cells.with_columns(event=pl.lit(self.every_event))
        if self.event_id_form:
            cells = cells.with_columns(pl.col("event_id").str.extract(self.event_id_form, 0))
        if "measure name" in cells.columns:
            name, value = pl.col("measure name"), pl.col("measure value")
            cells = cells.with_columns(
                pl.when(name == own).then(value).alias(MEASURE + own) for own in self.measures_by_row
            )
        if "machine" in self.roles:
            cells = self._in_machines(cells)
        if self.wide:
            return self._stacked(chunk, cells)
        return cells if "component" in self.roles else cells.with_columns(component=pl.lit(self.table.title))

    def _in_machines(self, cells: pl.DataFrame) -> pl.DataFrame:
        """A row that names no part gets its machine for its component."""
        machine, component = pl.col("machine"), pl.col("component")
        if self.is_messages:  # older ones may have anything there
            is_id = machine.str.len_bytes().is_between(1, MOST_ID_BYTES) & ~machine.str.contains(r"^[{\[]")
            cells = cells.with_columns(pl.when(component.is_null() | (is_id & (machine != component))).then(machine))
            return cells.with_columns(pl.coalesce(component, pl.when(_is_no_tick(cells)).then(machine)))
        cells = cells.with_columns(
            as_id(pl.col(role), self.roles[role][0]) for role in ("machine", "part") if role in cells
        )
        if self.roles["component"] == [*self.roles["machine"], *self.roles.get("part", [])]:
            component = machine + "/" + pl.col("part") if "part" in cells else machine
        return cells.with_columns(component=pl.coalesce(component, machine))

    def _stacked(self, chunk: pl.DataFrame, shared: pl.DataFrame) -> pl.DataFrame:
        def stack(columns: list[Column | None], role: str) -> pl.Series:
            otherwise = shared.get_column(role, default=pl.Series(dtype=pl.String).clear(shared.height))
            return pl.concat([chunk[column.key] if column else otherwise for column in columns], rechunk=False)

        levels = stack([column.level for column in self.wide], "level")
        # An empty cell is no gap here. A faulty row is kept once, to be reported.
        is_faulty = shared[FAULT].is_not_null()
        kept = levels.is_not_null().arg_true()
        kept = pl.concat([kept.filter(~is_faulty.gather(kept % shared.height)), is_faulty.arg_true()])
        names = pl.lit(pl.Series([column.component for column in self.wide]).gather(kept // max(shared.height, 1)))
        stacked = shared[kept % max(shared.height, 1)].with_columns(
            component=pl.col("component") + "/" + names if "component" in shared else names,
            level=levels.gather(kept),
        )
        for role in ("time", "quality"):
            if any(own := [getattr(column, role) for column in self.wide]):
                stacked = stacked.with_columns(stack(own, role).gather(kept).alias(role))
        return stacked.sort(LINE, maintain_order=True)


def as_id(cells: pl.Expr, column: Column) -> pl.Expr:
    """A column of whole numbers with a blank in it is often saved as 1.0, 2.0."""
    cells = cells.str.strip_chars().str.normalize("NFC").str.replace(r'^="(.*)"$', "$1")
    is_floats = all(re.fullmatch(r"\d+\.0+", text) for text in column.distinct if text[:1].isdigit())
    return pl.when(cells != "").then(cells.str.replace(r"^(\d+)\.0+$", "$1") if is_floats else cells)


def _is_no_tick(cells: pl.DataFrame) -> pl.Expr:
    return pl.col("tick").is_null() if "tick" in cells else pl.lit(True)


def _joined(role: str, columns: list[Column]) -> pl.Expr:
    cells = [pl.col(column.key) for column in columns]
    if len(cells) == 1:
        return cells[0]
    if role == "time" and columns[1].cell_type == "clock":
        cells[:2] = cells[0].str.replace(_MIDNIGHT, ""), cells[1].str.replace(DAY_ZERO, "")
    return pl.concat_str(cells, separator=" " if role == "time" else "/")


def matches(text: str, patterns: list[str] | tuple[str, ...]) -> bool:
    return any(text == pattern or re.match(fnmatch.translate(pattern), text, re.IGNORECASE) for pattern in patterns)


def _matching(cells: pl.Series, patterns: list[str]) -> pl.Series:
    cells = cells.fill_null("")
    return cells.is_in([text for text in cells.unique() if matches(text, patterns)])
