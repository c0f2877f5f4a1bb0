"""A history as the sequence of messages that `advise` applies and `replay` sends."""

from collections.abc import Mapping

import polars as pl

from schemas.component_type import ComponentType
from schemas.errors import WearcastError
from schemas.messages import Kind
from stream_app.history.history import History

MOST_TICKS = 20_000_000
_IS_TICK = pl.col("kind") == Kind.TICK.value


def timeline(history: History, types: Mapping[str, ComponentType], looks: int = 1) -> pl.DataFrame:
    """The rows and the ticks in order of time. A tick sees the rows at its own time and none later.

    Where the history has no ticks, each component gets one every interval after its first row, up to the first at or
    after its last. Those have a null `tick`, and `tick_ids` names them. `looks` makes them so many times as dense.
    """
    rows = history.rows
    if not rows.select(_IS_TICK.any()).item():
        rows = pl.concat([rows, _downtimes(history, types, looks)], how="diagonal")
    return rows.sort("time", _IS_TICK, maintain_order=True)


def numbered(timeline: pl.DataFrame) -> pl.DataFrame:
    """With a `seq` for each component that has none, so that sending the timeline again counts nothing twice."""
    count = (~_IS_TICK).cast(pl.Int64).cum_sum().over("component")
    if "seq" in timeline.columns:
        count = pl.when(pl.col("seq").is_not_null().any().over("component")).then("seq").otherwise(count)
    return timeline.with_columns(seq=pl.when(~_IS_TICK).then(count))


def tick_ids(rows: pl.DataFrame, on_calendar: bool) -> pl.Series:
    """A generated tick is named by its time, so that a longer or a later history never reuses an id."""
    if on_calendar:
        moment = (pl.col("time") * 1e6).round().cast(pl.Int64).cast(pl.Datetime("us"))
        name = moment.dt.strftime("%Y-%m-%dT%H:%M:%S%.fZ")
    else:
        name = pl.col("time").cast(pl.String).str.strip_suffix(".0")
    given = pl.col("tick").cast(pl.String) if "tick" in rows.columns else pl.lit(None, pl.String)
    ticks = rows.with_row_index().filter(_IS_TICK).select("index", id=given.fill_null("at-" + name))
    return pl.repeat(None, len(rows), dtype=pl.String, eager=True).scatter(ticks["index"], ticks["id"])


def _downtimes(history: History, types: Mapping[str, ComponentType], looks: int) -> pl.DataFrame:
    intervals = {name: each.interval_length / looks for name, each in types.items()}
    interval = pl.lit(next(iter(intervals.values())) if len(types) == 1 else None, pl.Float64)
    if "type" in history.rows.columns:
        named = pl.col("type").drop_nulls().first().cast(pl.String)
        interval = named.replace_strict(intervals, default=None, return_dtype=pl.Float64).fill_null(interval)
    spans = (
        history.rows.group_by("component")
        .agg(first=pl.col("time").min(), last=pl.col("time").max(), interval=interval)
        .drop_nulls()
        .sort(pl.col("component").cast(pl.String))  # so that the order of a file's rows leaves no trace
        .with_columns(count=((pl.col("last") - pl.col("first")) / pl.col("interval") - 1e-9).ceil().clip(1))
    )
    if (count := spans["count"].sum()) > MOST_TICKS:
        raise WearcastError(
            f"At this interval the history spans {count:,.0f} downtimes, and the limit is {MOST_TICKS:,}. "
            "Check that the interval is in the unit of the file's times, and that no time is far off."
        )
    due = pl.col("first") + pl.col("interval") * pl.col("number")
    # Sums of decimals can fall just short of the row that they should meet: 0.7 + 0.1 < 0.8.
    time = due.round(6) if history.on_calendar else due.round_sig_figs(14)
    return (
        spans.with_columns(number=pl.int_ranges(1, pl.col("count").cast(pl.Int64) + 1))
        .explode("number")
        .select("component", time=time, kind=pl.lit(Kind.TICK.value, pl.UInt8))
    )
