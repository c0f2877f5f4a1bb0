"""A history as the sequence of messages that `advise` applies and `replay` sends."""

from collections.abc import Callable, Mapping

import polars as pl

from schemas.component_type import ComponentType
from schemas.config import Config
from schemas.messages import Kind
from schemas.schedule import Schedule
from stream_app.core.life.clock import TICK_LEAD
from stream_app.history.downtimes import ticks_of, widened
from stream_app.history.history import History

_IS_TICK = pl.col("kind") == Kind.TICK.value


def timeline(
    history: History, types: Mapping[str, ComponentType], looks: int = 1, schedule: Schedule | None = None
) -> pl.DataFrame:
    """The rows and the ticks in order of time. A tick sees the rows at its own time and none later.

    Where the history has no ticks, each component gets one at each of its group's stops. If the schedule has none for
    it, it gets one every interval, and `looks` makes those so many times as dense. They have a null `tick`, and
    `tick_ids` names them.
    """
    return _merged(history, lambda: ticks_of(history, types, looks, schedule).drop("group", strict=False))


def as_announced(history: History, config: Config, now: float) -> pl.DataFrame:
    """The timeline as a worker would meet it: with what was undone, and one tick for each scheduled stop."""
    history = history.as_it_happened()

    def ticks() -> pl.DataFrame:
        own = ticks_of(history, config.types, 1, config.schedule)
        if not (config.schedule and history.on_calendar):
            return own
        return widened(own.filter(~pl.col("scheduled") | (pl.col("time") <= now + TICK_LEAD)), config.schedule)

    return _merged(history, ticks)


def while_watched(history: History, config: Config) -> pl.DataFrame:
    """The timeline without the downtime that comes after each component's history."""
    is_within = pl.col("time") <= pl.col("last")
    return _merged(
        history,
        lambda: ticks_of(history, config.types, 1, config.schedule).filter(is_within).drop("group", strict=False),
    )


def _merged(history: History, ticks: Callable[[], pl.DataFrame]) -> pl.DataFrame:
    rows = history.rows
    if not rows.select(_IS_TICK.any()).item():
        added = ticks().drop("last", "scheduled", strict=False).with_columns(kind=pl.lit(Kind.TICK.value, pl.UInt8))
        rows = pl.concat([rows, added], how="diagonal")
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
