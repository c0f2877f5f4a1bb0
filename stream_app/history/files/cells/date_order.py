"""Whether 03/04/26 is in March or April, from the other dates."""

import calendar
from collections.abc import Iterable

import polars as pl

from schemas.errors import WearcastError
from stream_app.history.files.cells.dates import date_parts, days
from stream_app.history.files.raw_table import LINE, RawTable


class UnsettledError(WearcastError):
    """A table's own dates leave the order open. Another file's may settle it."""


def date_order(table: RawTable, chunks: Iterable[pl.DataFrame]) -> str | None:
    """The order of the dates in the chunks' `time` whose form does not show it; None if there are none."""
    doubt: UnsettledError | None = None
    for chunk in chunks:
        parts = date_parts(chunk["time"]).hstack(chunk.select(LINE, "time")).drop_nulls("first")
        dates = parts.filter(pl.col("order").is_null()).with_columns(
            days(order).is_not_null().alias(order) for order in ("dmy", "mdy", "ymd")
        )
        dates = dates.filter(pl.col("dmy") | pl.col("mdy") | (pl.col("ymd") & pl.col("has_short_year")))
        if dates.height:
            _check_not_half_converted(table, parts, dates)
            try:
                return _settled(table, dates)
            except UnsettledError as error:
                doubt = doubt or error
    if doubt:
        raise doubt
    return None


def _settled(table: RawTable, dates: pl.DataFrame) -> str:
    line, text, first, second = dates.select(LINE, "time", "first", "second").row(0)
    # Of two short numbers, the year is the one that changes less.
    if (dates["ymd"] & dates["has_short_year"]).all() and dates["first"].n_unique() < dates["third"].n_unique():
        if not dates["dmy"].all() and not dates["mdy"].all():
            return "ymd"
        raise UnsettledError(
            f'{table.at(line)}: "{text}" could begin or end with the year, and no other date settles it.\n'
            "Pass --date-order ymd, --date-order dmy or --date-order mdy."
        )
    only_dmy, only_mdy = dates.filter("dmy", ~pl.col("mdy")), dates.filter("mdy", ~pl.col("dmy"))
    if only_dmy.height and only_mdy.height:
        raise WearcastError(
            f'{table.at(only_dmy[LINE][0])}: "{only_dmy["time"][0]}" has the day first, but {table.place} '
            f'{only_mdy[LINE][0]}, "{only_mdy["time"][0]}", has the month first.\n'
            "Mend the file, or pass --date-order dmy or --date-order mdy to skip the dates that disagree."
        )
    if only_mdy.height:
        return "mdy"
    # Nobody writes the month first with dots.
    if only_dmy.height or dates["is_dotted"].all():
        return "dmy"
    differing = dates.filter("dmy", "mdy", pl.col("first") != pl.col("second"))
    if differing.height:
        line, text, first, second = differing.select(LINE, "time", "first", "second").row(0)
    raise UnsettledError(
        f'{table.at(line)}: "{text}" could be {first} {calendar.month_name[min(second, 12)]} or '
        f"{second} {calendar.month_name[min(first, 12)]}, and no other date settles it.\n"
        "Pass --date-order dmy or --date-order mdy."
    )


def _check_not_half_converted(table: RawTable, parts: pl.DataFrame, dates: pl.DataFrame) -> None:
    """A spreadsheet set to the other order turns the dates that it can into wrong ones, and leaves the rest as text."""
    converted = parts.filter(pl.col("order") == "ymd")
    is_split_at_12 = converted.height and (converted["third"] <= 12).all() and (dates["dmy"] != dates["mdy"]).all()
    if is_split_at_12 and (converted["third"] != converted["second"]).any():
        raise WearcastError(
            f'{table.at(dates[LINE][0])}: dates past the 12th, like "{dates["time"][0]}", are text, and the others, '
            f'like "{converted["time"][0]}", are not. A spreadsheet has probably swapped their day and month.\n'
            "Import the original again, or pass --date-order dmy or --date-order mdy if they are right."
        )
