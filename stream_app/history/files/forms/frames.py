"""Parquet files and data frames: columns that already have types."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import polars as pl

from schemas.errors import WearcastError
from stream_app.history.files import limits
from stream_app.history.files.raw_table import FAULT, LINE, RawTable, key
from stream_app.history.files.readables import Frame

_CELLS_AT_ONCE = 2_000_000


def parquet_table(path: Path, name: str, title: str) -> RawTable:
    try:
        return typed_table(pl.scan_parquet(path, glob=False), name, title)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        raise _damaged(name, error) from None


def frame_table(frame: Frame) -> RawTable:
    rows = frame.rows if isinstance(frame.rows, pl.DataFrame | pl.LazyFrame) else _from_pandas(frame.rows)
    return typed_table(rows.lazy(), frame.name, frame.title)


def _from_pandas(frame: Any) -> pl.DataFrame:
    """Column by column, since polars' own conversion needs pyarrow."""
    if not hasattr(frame, "reset_index"):
        raise WearcastError(f"A table must be a polars or pandas DataFrame, not {type(frame).__name__}.")
    is_informative = any(frame.index.names) or frame.index.dtype.kind == "M"
    is_repeated = any(name in frame.columns for name in frame.index.names)
    columns = []
    for name, column in frame.reset_index(drop=is_repeated or not is_informative).items():
        if getattr(column.dtype, "tz", None):
            series = pl.Series(column.dt.tz_convert(None).to_numpy()).dt.replace_time_zone("UTC")
        elif (values := column.to_numpy()).dtype.kind in "iufbMm":
            series = pl.Series(values, nan_to_null=True)
        else:
            texts = [None if missing else str(value) for value, missing in zip(values, column.isna(), strict=True)]
            series = pl.Series(texts, dtype=pl.String)
        columns.append(series.alias(str(name)))
    return pl.DataFrame(columns)


def typed_table(frame: pl.LazyFrame, name: str, title: str) -> RawTable:
    schema = frame.collect_schema()
    height = frame.select(pl.len()).collect().item()
    limits.within(name, height, limits.MOST_ROWS, "rows")
    limits.within(name, len(schema), limits.MOST_COLUMNS, "columns")
    texts = [_as_text(pl.nth(place), dtype).alias(key(place)) for place, dtype in enumerate(schema.values())]
    step = _CELLS_AT_ONCE // max(len(schema), 1)

    def read() -> Iterator[pl.DataFrame]:
        for start in range(0, height, step):
            try:
                chunk = frame.slice(start, step).collect().with_columns(texts).select(map(key, range(len(texts))))
            except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
                raise _damaged(name, error) from None
            yield chunk.with_row_index(LINE, start + 1).with_columns(pl.lit(None, pl.String).alias(FAULT))

    return RawTable(name, title, schema.names(), read, height, place="row")


def _as_text(column: pl.Expr, dtype: pl.DataType) -> pl.Expr:
    if isinstance(dtype, pl.Datetime) and dtype.time_zone:
        return column.dt.convert_time_zone("UTC").dt.replace_time_zone(None).cast(pl.String) + "Z"
    if isinstance(dtype, pl.Duration):
        return column.dt.to_string("polars")  # with its units, so that it is never taken for a plain number
    if dtype.is_nested() or dtype == pl.Object:
        return pl.lit(None, pl.String)
    text = column.cast(pl.String, strict=False)
    return text.str.strip_suffix(".0") if dtype.is_float() else pl.when(text != "").then(text)


def _damaged(name: str, error: BaseException) -> WearcastError:
    return WearcastError(f"{name} cannot be read: {str(error).partition(chr(10))[0][:200]}. Export it again.")
