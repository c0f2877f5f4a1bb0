"""What a cell looks like, before it is read."""

import polars as pl

from stream_app.history.files.cells.dates import DATE, in_one_spelling
from stream_app.history.files.cells.numbers import LOOSE_NUMBER

# A spreadsheet keeps a time of day as that time on its day zero.
DAY_ZERO = r"^(1899-12-3[01]|1900-01-01|1904-01-01|1970-01-01)[ T]"
_CLOCK = r"(?i)^\d{1,2}[:h]\d\d(:\d\d([.,]\d+)?)?\s*([ap]\.?m\.?)?\s*(z|utc|[+-]\d\d:?\d\d)?$"


def is_number(cells: pl.Series) -> pl.Series:
    return cells.str.normalize("NFKC").str.contains(LOOSE_NUMBER).fill_null(False)


def is_clock(cells: pl.Series) -> pl.Series:
    return cells.str.normalize("NFKC").str.replace(DAY_ZERO, "").str.contains(_CLOCK).fill_null(False)


def is_date(cells: pl.Series) -> pl.Series:
    return in_one_spelling(cells).str.contains(DATE).fill_null(False)


def is_value(cells: pl.Series) -> pl.Series:
    trimmed = cells.str.strip_chars()
    return is_number(trimmed) | is_date(trimmed) | is_clock(trimmed)
