"""From users' files, or a data frame, to a History."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import polars as pl

from schemas.columns import Columns
from schemas.messages import EVENTS, Kind
from stream_app.files.account import Account
from stream_app.history.table import OPTIONAL_SCHEMA, SCHEMA, History


def read_history(
    paths: Sequence[Path],
    columns: Columns,
    progress: Callable[[float], None] | None = None,
    *,
    on_calendar: bool | None = None,
) -> tuple[History, Account]:
    frames = [
        pl.read_ndjson(path, infer_schema_length=None)
        if path.suffix == ".jsonl"
        else pl.read_csv(path, infer_schema=False)
        for path in paths
    ]
    return read_frame(pl.concat(frames, how="diagonal_relaxed"), columns, on_calendar=on_calendar)


def read_frame(frame: Any, columns: Columns, *, on_calendar: bool | None = None) -> tuple[History, Account]:
    frame = frame if isinstance(frame, pl.DataFrame) else pl.DataFrame(frame.to_dict("list"))
    frame = frame.rename({name: key for key, name in columns if isinstance(name, str) and name in frame.columns})
    absent = {"level", "damage", "event", "to", "tick"} - set(frame.columns)
    frame = frame.cast(pl.String).with_columns(pl.lit(None, pl.String).alias(name) for name in absent)
    numeric = frame["time"].cast(pl.Float64, strict=False).null_count() == 0
    time = (
        pl.col("time").cast(pl.Float64) if numeric else pl.col("time").str.to_datetime(time_zone="UTC").dt.epoch() / 1e6
    )
    rows = frame.with_columns(
        time=time,
        kind=pl.when(pl.col("tick").is_not_null())
        .then(int(Kind.TICK))
        .when(pl.col("level").is_not_null())
        .then(int(Kind.LEVEL))
        .when(pl.col("damage").is_not_null())
        .then(int(Kind.DAMAGE))
        .otherwise(
            pl.col("event").str.to_lowercase().replace_strict({k: int(v) for k, v in EVENTS.items()}, default=None)
        ),
        value=pl.coalesce("level", "damage", "to"),
        line=pl.int_range(2, pl.len() + 2),
    ).drop_nulls("kind")
    used = {name: kind for name, kind in OPTIONAL_SCHEMA.items() if name in rows and rows[name].count()}
    rows = rows.select(pl.col(name).cast(kind) for name, kind in {**SCHEMA, **used}.items())
    return History(rows, not numeric if on_calendar is None else on_calendar), Account(rows.height)
