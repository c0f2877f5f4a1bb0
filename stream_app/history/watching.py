"""When a history's parts were being watched. What came before gives ages, but is no time without failures.

A sensor is watched from its first reading to its last. A log of codes is quiet while all is well, so its parts are
watched from the first reading or failure of the whole history to its end. Parts with no sensor are watched to its end.
"""

from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from schemas.messages import Kind
from stream_app.history.history import MEASURE, History, measure_columns

_kind, _time = pl.col("kind"), pl.col("time")
_IS_READING = _kind <= Kind.MEASURES
_MEASURES = pl.lit(Kind.MEASURES.value, pl.UInt8)


class Watch(NamedTuple):
    start: float
    end: float


@dataclass(frozen=True)
class Extract(History):
    """Some of the components of a history, which was watched for longer than their own rows may show."""

    whole: Watch | None = None
    end: float = 0.0


def watch_of(history: History) -> Watch | None:
    if isinstance(history, Extract):
        return history.whole
    start = history.rows.select(_time.filter(_IS_READING | (_kind == Kind.FAILED)).min()).item()
    return None if start is None else Watch(start, history.rows.select(_time.max()).item())


def whole_watch(history: History) -> Watch:
    """From its own first row to the end of all that it was taken from."""
    first, last = history.rows.select(first=_time.min(), last=_time.max()).row(0)
    return Watch(first or 0.0, history.end if isinstance(history, Extract) else last or 0.0)


def log_watch(history: History) -> Watch | None:
    """None unless its only readings are logs of codes, perhaps with constants beside them."""
    if not history.counts or history.rows.select((_kind <= Kind.LEVEL).any()).item():
        return None
    are_quiet = {*constant_columns(history), *(MEASURE + name for name in history.counts)}
    return watch_of(history) if are_quiet.issuperset(measure_columns(history.rows)) else None


def constant_columns(history: History) -> list[str]:
    """The measures in which no component ever changes."""
    columns = [name for name in measure_columns(history.rows) if name.removeprefix(MEASURE) not in history.counts]
    values = history.rows.group_by("component").agg(pl.col(name).drop_nulls().n_unique() for name in columns)
    return [name for name in columns if (values[name] <= 1).all()]


def openings(rows: pl.DataFrame, watch: Watch) -> pl.DataFrame:
    """An empty reading at the start, for each component that was there by then. `first` is its first row's time."""
    return _empty_readings(
        _ends(rows, first=True).filter((_kind != Kind.INSTALLED) | (_time <= watch.start)), watch.start
    )


def closings(rows: pl.DataFrame, watch: Watch) -> pl.DataFrame:
    """An empty reading at the end, for each component that is still there."""
    return _empty_readings(_ends(rows, first=False).filter(_kind != Kind.RETIRED), watch.end).drop("first")


def as_watched(history: History) -> History:
    """With a reading wherever the watching of a life begins or ends, so that statistics of readings miss no life.

    A failure that is also logged as a replacement is only the failure.
    """
    rows, job = history.rows, ("component", "time")
    failures = rows.filter(_kind == Kind.FAILED).select(*job, kind=pl.lit(Kind.REPLACED.value, pl.UInt8))
    if len(failures):
        rows = rows.join(failures, on=failures.columns, how="anti", maintain_order="left")
    if not (watch := log_watch(history)):
        return history.with_rows(rows)
    events = rows.filter(~_IS_READING, (_time > watch.start) | (_kind == Kind.FAILED))
    renewed = events.filter(_kind.is_between(Kind.INSTALLED, Kind.FAILED)).select(*job, "line", kind=_MEASURES)
    opened = openings(rows, watch).drop("first")
    in_order = [opened, rows.filter(_IS_READING), events, renewed, closings(rows, watch)]
    constants = pl.col(constant_columns(history)).forward_fill().backward_fill().over("component")
    return history.with_rows(pl.concat(in_order, how="diagonal").with_columns(constants))


def _ends(rows: pl.DataFrame, *, first: bool) -> pl.DataFrame:
    """Each component's first or last row."""
    own = rows.filter(_kind != Kind.TICK).select("component", "time", "kind", "line").sort("time", maintain_order=True)
    return own.unique("component", keep="first" if first else "last", maintain_order=True)


def _empty_readings(ends: pl.DataFrame, time: float) -> pl.DataFrame:
    return ends.select("component", "line", first=_time, time=pl.lit(time, pl.Float64), kind=_MEASURES)
