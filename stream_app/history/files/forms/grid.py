"""Finding the table in a grid of cells, among titles, blank rows and repeated headers."""

from collections.abc import Iterable, Iterator
from itertools import zip_longest

import polars as pl

from schemas.errors import WearcastError
from stream_app.history.files.cells.cell_types import is_date, is_value
from stream_app.history.files.forms.surveys import dates_down, has_dates_across
from stream_app.history.files.headers import known_roles, match, plain
from stream_app.history.files.raw_table import FAULT, LINE, NoHistoryError, RawTable, key

HEAD_ROWS = 300
_MOST_COLUMNS_JUDGED = 40
_INFLUX_ANNOTATIONS = ["#group", "#datatype", "#default"]


def cells_table(cells: pl.DataFrame, name: str, title: str) -> RawTable:
    """Of a sheet that is held in memory whole."""
    head = [(line, [cell or "" for cell in row]) for line, row in enumerate(cells.head(HEAD_ROWS).iter_rows(), 1)]
    grid = CellGrid(name, head, is_delimited=False)
    rows = cells.with_row_index(LINE, 1).with_columns(pl.lit(None, pl.String).alias(FAULT))
    return dates_down(RawTable(name, title, grid.header, lambda: grid.body([rows]), cells.height, place="row"))


class CellGrid:
    def __init__(self, name: str, head: list[tuple[int, list[str]]], *, is_delimited: bool) -> None:
        """`head` has the first rows, each with its line."""
        self._name = name
        self._is_delimited = is_delimited
        rows = [[cell.strip() for cell in cells] for _, cells in head]
        judged = zip_longest(*(row[:_MOST_COLUMNS_JUDGED] for row in rows), fillvalue="")
        columns = [pl.Series(key(position), cells, pl.String) for position, cells in enumerate(judged)]
        self._of_values = _columns_of_values(columns)
        of_words = None if self._of_values else _header_of_words(rows)
        if not self._of_values and of_words is None:
            raise NoHistoryError(f"{name} has no rows of data: no columns of numbers or dates were found.")
        across = next(
            (index for index, row in enumerate(rows[:-1][:10]) if has_dates_across(row, rows[index + 1])), None
        )
        index = of_words if across is None else across
        index = _header_index(rows, columns, self._of_values) if index is None else index
        self._header_line = 0 if index is None else head[index][0]
        self.header = [""] * max(map(len, rows)) if index is None else rows[index]

    def body(self, chunks: Iterable[pl.DataFrame]) -> Iterator[pl.DataFrame]:
        """The rows under the header. Where the header comes again, its columns may be in another order."""
        places: list[int | None] = list(range(len(self.header)))
        width = len(self.header)
        names = [name for name in self.header if name and not is_value(pl.Series([name]))[0]]
        spellings = list({spelling for name in names for spelling in (name, name.lower(), name.upper(), name.title())})
        is_header = pl.any_horizontal(
            pl.col(column.name).is_in(spellings) for column in self._of_values or [pl.Series(key(0))]
        )
        for raw in chunks:
            chunk = _tidied(raw.filter(pl.col(LINE) > self._header_line))
            start = 0
            for index in chunk.select(is_header.arg_true()).to_series():
                cells = [cell or "" for cell in chunk.drop(LINE, FAULT).row(index)]
                if (found := self._places(cells, chunk[LINE][index])) != places:
                    yield self._section(chunk[start:index].remove(is_header), places, width)
                    start, places = index, found
                    width = max(len(self.header), *(place + 1 for place, cell in enumerate(cells) if cell))
            yield self._section(chunk[start:].remove(is_header), places, width)

    def _places(self, cells: list[str], line: int) -> list[int | None]:
        """Where each of the first header's columns stands under a later header."""
        first, later = [plain(name) for name in self.header], [plain(cell) for cell in cells]
        if unknown := [cell for cell, name in zip(cells, later, strict=True) if name and name not in first]:
            raise WearcastError(
                f'{self._name}, line {line}: another table starts here, with the new column "{unknown[0]}". '
                "Put each table in a file of its own, and pass them all."
            )
        return [
            place if later[place] == name else later.index(name) if name in later else None
            for place, name in enumerate(first)
        ]

    def _section(self, rows: pl.DataFrame, places: list[int | None], width: int) -> pl.DataFrame:
        fault = pl.col(FAULT)
        if self._is_delimited:
            beyond = (pl.col(key(place)).is_not_null() for place in range(width, rows.width - 2))
            too_many = pl.lit("it has more cells than the header (is there a decimal comma outside quotes?)")
            fault = pl.coalesce(fault, pl.when(pl.any_horizontal(False, *beyond)).then(too_many))
        cells = (pl.lit(None, pl.String) if place is None else pl.col(key(place)) for place in places)
        return rows.select(*(cell.alias(key(position)) for position, cell in enumerate(cells)), LINE, fault)


def _tidied(chunk: pl.DataFrame) -> pl.DataFrame:
    cells = pl.exclude(LINE, FAULT)
    trimmed = chunk.with_columns(cells.str.strip_chars(" \t\n\0\xa0\u200b\u3000"))
    return trimmed.with_columns(pl.when(cells != "").then(cells).name.keep()).filter(
        pl.any_horizontal(pl.exclude(LINE).is_not_null()),
        ~pl.col(key(0)).is_in(_INFLUX_ANNOTATIONS).fill_null(False),
    )


def _columns_of_values(columns: list[pl.Series]) -> list[pl.Series]:
    """Whether each cell is a number or date, for the columns in which most are."""
    values = pl.DataFrame([is_value(column) for column in columns])
    if not columns or not (is_data := values.select(pl.any_horizontal(pl.all())).to_series()).any():
        return []
    pairs = zip(values, columns, strict=True)
    return [found for found, column in pairs if 2 * found.sum() > (is_data & (column != "")).sum()]


def _header_of_words(rows: list[list[str]]) -> int | None:
    """A register may have no number at all. Its header is the first of the widest rows, and names an id or a type."""
    widths = [sum(map(bool, row)) for row in rows]
    if not any(widths):
        return None
    index = next(index for index, width in enumerate(widths) if width >= max(widths) - (max(widths) > 3))
    names = [cell for cell in rows[index] if len(cell.split()) <= 3]
    is_named = any(match(cell, role) for cell in names for role in ("component", "type", "group"))
    return index if is_named and any(widths[index + 1 :]) else None


def _header_index(rows: list[list[str]], columns: list[pl.Series], of_values: list[pl.Series]) -> int | None:
    """A header has words where data has values. Of such rows, the best spans the table and has names that we know."""
    dated = pl.DataFrame([is_date(column) for column in columns]).select(pl.any_horizontal(pl.all())).to_series()
    cells = {column.name: column for column in columns}
    filled = [sum(map(bool, row)) for row in rows]
    widths = sorted(count for index, count in enumerate(filled) if any(found[index] for found in of_values))

    def has_words_for_values(index: int) -> bool:
        return next((not found[index] for found in of_values if cells[found.name][index]), False)

    def merit(index: int) -> tuple[bool, int, int]:
        spans = filled[index] >= 0.7 * widths[len(widths) // 2]
        return spans, len(known_roles(rows[index][:_MOST_COLUMNS_JUDGED])), filled[index]

    candidates = [
        index
        for index, row in enumerate(rows)
        if filled[index] > 1 and not dated[index] and row[0] not in _INFLUX_ANNOTATIONS and has_words_for_values(index)
    ]
    best = max(candidates, key=merit, default=None)
    if best is None or merit(best)[1] > 1:
        return best
    # In a file without a header, a row with a historian's marker must not pass for one.
    rows_of_data_above = sum(all(found[index] for found in of_values) for index in range(best))
    return best if rows_of_data_above < 3 else None
