"""CSV, TSV and their relatives."""

import csv
import io
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import polars as pl

from stream_app.history.files import limits
from stream_app.history.files.cells.cell_types import is_value
from stream_app.history.files.forms.grid import HEAD_ROWS, CellGrid
from stream_app.history.files.forms.surveys import dates_down
from stream_app.history.files.forms.text import Text
from stream_app.history.files.raw_table import FAULT, LINE, RawTable, key

_SEPARATORS = "\t;|,"  # a tie goes to the first, as a comma may be a decimal mark


def delimited_table(text: Text, title: str) -> RawTable:
    head = text.head[: text.head.rfind("\n") + 1] if text.lines > HEAD_ROWS else text.head
    separator = _separator(head)
    rows = list(islice(_split(head, separator), HEAD_ROWS))
    width = max((len(cells) for _, cells, _ in rows), default=0)
    limits.within(text.name, width, limits.MOST_COLUMNS, "columns")
    width += 1  # so that a row with too many cells shows
    grid = CellGrid(text.name, [(line + 1, cells) for line, cells, _ in rows], is_delimited=True)

    def read() -> Iterator[pl.DataFrame]:
        blocks = text.blocks(keep_quotes_whole=True)
        return grid.body(_cells(block, separator, width).with_columns(pl.col(LINE) + first) for first, block in blocks)

    return dates_down(RawTable(text.name, title, grid.header, read, text.lines, separator=separator))


def _separator(head: str) -> str:
    """The one that sets the most numbers and dates free. In a table of words alone, the one that most lines have."""
    freed, split = {}, {}
    for separator in _SEPARATORS:
        rows = [cells for _, cells, _ in islice(_split(head, separator), HEAD_ROWS) if len(cells) > 1]
        freed[separator] = is_value(pl.Series([cell for cells in rows for cell in cells[:50]], dtype=pl.String)).sum()
        split[separator] = len(rows)
    best = max(_SEPARATORS, key=lambda one: (freed[one], 0 if freed[one] else split[one]))
    return best if freed[best] or 2 * split[best] > min(len(head.split("\n")) - 1, HEAD_ROWS) else " "


def _cells(block: str, separator: str, width: int) -> pl.DataFrame:
    """By polars where each line is plainly one row; else by the standard library, which knows each row's line."""
    schema = {key(position): pl.String for position in range(width)}
    if separator != " " and f'{separator} "' not in block and "\ufeff" not in block:
        with suppress(pl.exceptions.PolarsError):
            frame = pl.read_csv(
                block.encode(),
                has_header=False,
                separator=separator,
                schema=schema,
                missing_columns="insert",
                extra_columns="ignore",
                truncate_ragged_lines=True,
            )
            if frame.height == block.count("\n"):
                return frame.with_row_index(LINE).with_columns(pl.lit(None, pl.String).alias(FAULT))
    rows = [[line, *(cells + [""] * width)[:width], fault] for line, cells, fault in _split(block, separator)]
    return pl.DataFrame(rows, {LINE: pl.UInt32, **schema, FAULT: pl.String}, orient="row")


def _split(block: str, separator: str) -> Iterator[tuple[int, list[str], str | None]]:
    """Each row's line from 0, its cells and its fault. A stray quote spoils its own line and no other."""
    lines = io.StringIO(block.replace("\ufeff", "")).readlines()  # files joined end to end keep their marks
    done = 0
    while done < len(lines):
        start = done
        remaining = (lines[number] for number in range(start, len(lines)))
        reader = csv.reader(remaining, delimiter=separator, skipinitialspace=True, strict=True)
        try:
            for cells in reader:
                yield done, cells, None
                done = start + reader.line_num
        except csv.Error:
            yield done, *_split_loosely(lines[done], separator)
            done += 1


def _split_loosely(line: str, separator: str) -> tuple[list[str], str | None]:
    if line.count('"') % 2 == 0:
        with suppress(csv.Error):
            return next(csv.reader([line], delimiter=separator, skipinitialspace=True)), None
    return [], "it has a quote that is not closed, or a huge cell"
