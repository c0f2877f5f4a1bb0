"""What every form of file is first turned into: named columns of text, in chunks."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import polars as pl

from schemas.errors import WearcastError
from schemas.messages import Kind

LINE = "line"
FAULT = "fault"  # why the row cannot be split into cells, or null
STAMP = "Kafka timestamp"  # the header of a record's timestamp, in a dump of a topic
SERIES = "JSON key"  # the header of the key under which a list of readings stood
_ROWS_SAMPLED = 20_000


class NoHistoryError(WearcastError):
    """A table holds nothing like a history. In a workbook that is no fault, if another sheet does."""


def key(position: int) -> str:
    """A chunk's columns go by position, since a header may be blank, repeated, or a pattern to polars."""
    return f"c{position}"


@dataclass
class RawTable:
    """`read` can be called again and again. Each chunk has a String column per header, and LINE and FAULT."""

    name: str  # for messages
    title: str  # the file's stem or the sheet's name
    header: list[str]
    read: Callable[[], Iterator[pl.DataFrame]]
    lines: int
    place: str = "line"
    separator: str | None = None  # only in delimited text; the other forms write numbers with a point
    is_json: bool = False
    lines_before: int = 0  # in the history's earlier tables
    holds_only_events: bool = False  # as the user says
    every_event: Kind | None = None  # the same, for a list of failures or of replacements
    tags: int | None = None  # the position of a column that `--tag` has split
    notes: list[str] = field(default_factory=list)

    def chunks(self) -> Iterator[pl.DataFrame]:
        """A table of one chunk is read only once."""
        first, is_all = self._start
        return iter([first]) if is_all else self.read()

    @property
    def sample(self) -> pl.DataFrame:
        return self._start[0].head(_ROWS_SAMPLED)

    def at(self, line: int) -> str:
        return f"{self.name}, {self.place} {line}"

    @cached_property
    def _start(self) -> tuple[pl.DataFrame, bool]:
        filled = (chunk for chunk in self.read() if chunk.height)
        if (first := next(filled, None)) is None:
            raise NoHistoryError(f"{self.name} has no rows of data.")
        return first, next(filled, None) is None
