"""Surveys, which have a row for each component and a column for each date."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from stream_app.history.files.cells.cell_types import is_date, is_number, is_value
from stream_app.history.files.raw_table import FAULT, LINE, RawTable, key

_YEAR = r"^(19[5-9]|20\d)\d$"


def has_dates_across(row: list[str], below: list[str]) -> bool:
    """Whether the row is such a header: some words, and then two or more dates, with plain numbers under them."""
    dated, under = _dated(row), pl.Series((below + [""] * len(row))[: len(row)], dtype=pl.String)
    if dated.sum() < 2 or dated[0] or (is_value(pl.Series(row)) & ~dated).any():
        return False
    return is_number(under.filter(dated)).any() and not _dated(under.filter(dated).to_list()).any()


def dates_down(table: RawTable) -> RawTable:
    """A survey with a row for each reading; any other table as it is."""
    dated = _dated(table.header)
    if dated.sum() < 2 or (is_value(pl.Series(table.header)) & ~dated).any():
        return table
    kept = (~dated).arg_true().to_list()
    dates = {key(place): table.header[place] for place in dated.arg_true()}
    dates = {column: f"{text}-01-01" if len(text) == 4 else text for column, text in dates.items()}

    def read() -> Iterator[pl.DataFrame]:
        for chunk in table.read():
            cells = chunk.unpivot(list(dates), index=[*map(key, kept), LINE, FAULT], variable_name="date")
            cells = cells.filter(pl.col("value").is_not_null() | pl.col(FAULT).is_not_null())
            columns = [*(pl.col(key(place)) for place in kept), pl.col("date").replace_strict(dates), pl.col("value")]
            columns = [column.alias(key(place)) for place, column in enumerate(columns)]
            yield cells.select(*columns, LINE, FAULT).sort(LINE, maintain_order=True)

    note = f"Read the dates across the header of {table.name} as the times of the readings under them."
    return replace(table, header=[*(table.header[place] for place in kept), "time", "level"], read=read, notes=[note])


def _dated(row: list[str]) -> pl.Series:
    cells = pl.Series(row, dtype=pl.String)
    return is_date(cells) | cells.str.contains(_YEAR)
