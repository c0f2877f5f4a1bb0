"""A column as its header and first cells show it."""

from dataclasses import dataclass
from functools import cached_property

import polars as pl

from schemas.errors import WearcastError
from stream_app.history.files.cells import cell_types
from stream_app.history.files.cells.events import says_no_event, says_yes
from stream_app.history.files.cells.numbers import HOURS, UNITS, hours_of
from stream_app.history.files.headers import ASIDES, SENSORS, Match, match, plain, without_unit, words_of
from stream_app.history.files.raw_table import RawTable, key

_CELLS_JUDGED = 500
_LONGEST_CLOCK = 48  # hours; a time of day may be stored on the first day of 1900
COMMON_MARKERS = (
    r"(?i)^(nan|n/?a|null|none|undefined|unavailable|-+|#.*[!?]|#n/a|bad.*|no data|.*timeout|pt created|\$RT_.*)$"
)


@dataclass(eq=False)
class Column:
    position: int
    header: str
    cells: pl.Series

    @property
    def key(self) -> str:
        return key(self.position)

    def __str__(self) -> str:
        return f'"{self.header[:60]}"' if self.header else f"column {self.position + 1}"

    @property
    def flag_value(self) -> str:
        """What to give a flag to name this column."""
        if not self.header:
            return str(self.position + 1)
        return self.header if self.header.replace("_", "").isalnum() else f'"{self.header}"'

    def match(self, role: str) -> Match:
        """A nested JSON field goes by its last part too."""
        return max(match(self.header, role), min(match(self.header.rpartition(".")[2], role), Match.WHOLLY))

    @cached_property
    def filled(self) -> pl.Series:
        cells = self.cells.drop_nulls()
        cells = cells.gather_every(len(cells) // _CELLS_JUDGED + 1)
        return cells.filter(~cells.str.contains(COMMON_MARKERS) & (cells != ""))

    @cached_property
    def cell_type(self) -> str:
        """ "empty", "clock", "date", "number" or "text"."""
        if self.filled.is_empty():
            return "empty"
        if not self.is_whole and cell_types.is_number(self.filled.filter(self.filled.str.contains(r"\d"))).all():
            return "number"  # however many markers stand between
        if self.filled.str.contains(HOURS).all() and (hours_of(self.filled) > _LONGEST_CLOCK).any():
            return "number"
        for name, test in (
            ("clock", cell_types.is_clock),
            ("date", cell_types.is_date),
            ("number", cell_types.is_number),
        ):
            if 2 * test(self.filled).sum() > len(self.filled) - (name == "date"):
                return name
        return "text"

    @cached_property
    def numbers(self) -> pl.Series:
        """Roughly read: good enough to judge the column by."""
        bare = self.filled.str.replace(rf"\s*{UNITS}$", "")
        return bare.str.replace(",", ".").cast(pl.Float64, strict=False).drop_nulls()

    @cached_property
    def distinct(self) -> list[str]:
        """The first few different cells."""
        return self.cells.drop_nulls().unique(maintain_order=True)[:50].to_list()

    @property
    def is_whole(self) -> bool:
        return bool((self.numbers % 1 == 0).all())

    @property
    def varies(self) -> bool:
        return self.cells.drop_nulls().n_unique() > 1

    @property
    def repeats(self) -> bool:
        return self.cells.drop_nulls().n_unique() < self.cells.count()

    @property
    def counts_rows(self) -> bool:
        steps = self.cells.cast(pl.Int64, strict=False).diff()[1:]
        return len(steps) > 1 and bool(steps.eq_missing(1).all())

    @property
    def is_tick_box(self) -> bool:
        return all(says_yes(word) or says_no_event(word) for word in self.distinct)

    @property
    def is_aside(self) -> bool:
        return plain(self.header) in ASIDES or (not self.header and self.position == 0 and self.counts_rows)

    @property
    def names_sensors(self) -> bool:
        return self.cell_type == "text" and not SENSORS.isdisjoint(words_of(self.header))

    @property
    def is_unique(self) -> bool:
        """Whether it could be the key of the table."""
        return not self.repeats and not self.cells.has_nulls()

    @property
    def holds_units(self) -> bool:
        return self.cell_type == "text" and bool(
            self.filled.str.contains(f"^{UNITS}$").all() and self.filled.str.contains("[^A-Z]").any()
        )


def columns_of(table: RawTable) -> list[Column]:
    return [Column(position, header, table.sample[key(position)]) for position, header in enumerate(table.header)]


def bare_columns(header: list[str]) -> list[Column]:
    """Only to be looked up by name."""
    return [Column(position, name, pl.Series(dtype=pl.String)) for position, name in enumerate(header)]


def named(columns: list[Column], name: str) -> Column | None:
    """By the header as it is; else without regard to case, punctuation or unit; else by its place, from 1."""
    for spelling in (str, plain, lambda header: plain(without_unit(header))):
        found = [column for column in columns if spelling(name) and spelling(column.header) == spelling(name)]
        if len(found) > 1:
            places = " or ".join(str(column.position + 1) for column in found)
            raise WearcastError(f'More than one column is called "{name}". Name it by its place: {places}.')
        if found:
            return found[0]
    return next((column for column in columns if str(column.position + 1) == name), None)


def best(columns: list[Column], *roles: str, least: Match = Match.VAGUE) -> list[Column]:
    """Those whose headers name one of the roles best."""
    found_matches = [max(column.match(role) for role in roles) for column in columns]
    return [column for column, found in zip(columns, found_matches, strict=True) if found == max(*found_matches, least)]


def listed(columns: list[Column], last: str = "and") -> str:
    names = [str(column) for column in columns[:12]] + ([f"{len(columns) - 12} more"] if len(columns) > 12 else [])
    return f"{', '.join(names[:-1])} {last} {names[-1]}" if len(names) > 1 else "".join(names)
