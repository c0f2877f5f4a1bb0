"""The downtimes of a history that records none: the schedule's, and else one every interval."""

from collections.abc import Mapping
from itertools import islice

import numpy as np
import polars as pl

from schemas.component_type import ComponentType
from schemas.errors import WearcastError
from schemas.messages import Kind
from schemas.schedule import Schedule, Stops, downtimes
from solver.arrays import Floats
from stream_app.history.history import History
from stream_app.history.watching import closings, log_watch, watch_of, whole_watch

MOST_TICKS, MOST_STOPS = 20_000_000, 100_000
_component, _time, _group = pl.col("component"), pl.col("time"), pl.col("group")


def ticks_of(
    history: History, types: Mapping[str, ComponentType], looks: int, schedule: Schedule | None
) -> pl.DataFrame:
    """Each component's, after its first row and up to the first at or after `last`, when it was last watched.

    Under a schedule, `scheduled` tells its stops from the others. Those have `next`, and the `group` that stops, which
    is null for the whole fleet.
    """
    spans = _spans(history, types)
    if not (schedule and history.on_calendar):
        return _by_interval(spans, looks, history.on_calendar)
    stays = _stays(history, spans, schedule.named_groups)
    scheduled = [_at_stops(own, schedule, group) for (group,), own in stays.group_by("group") if schedule.of(group)]
    outside = stays.filter(_group.is_null() & (not schedule.own(None)))
    others = (
        _by_interval(spans.join(outside, on="component", how="semi"), looks, True)
        .join(outside.select("component", "since", "until"), on="component")
        .filter(_time.is_between("since", "until", "left"))
        .select("component", "time", "last", scheduled=False, next=pl.lit(None, pl.Float64))
    )
    ticks = pl.concat([others.with_columns(group=pl.lit(None, pl.String)), *scheduled], how="diagonal")
    return ticks.sort(_component.cast(pl.String), "time").with_columns(_group.cast(pl.Categorical))


def widened(ticks: pl.DataFrame, schedule: Schedule) -> pl.DataFrame:
    """With one tick for each stop, as the workers send it. Where groups differ in `next`, the core finds each one's."""
    wide = ticks.filter("scheduled").unique(["time", "group"]).sort("time", _group.cast(pl.String)).drop("component")
    if schedule.named_groups:
        wide = wide.with_columns(next=pl.when(_group.is_not_null()).then("next"))
    return pl.concat([ticks.filter(~pl.col("scheduled")), wide], how="diagonal")


def _spans(history: History, types: Mapping[str, ComponentType]) -> pl.DataFrame:
    """Each component's `interval`, and when it was `first` and `last` watched."""
    only = pl.lit(next(iter(types)) if len(types) == 1 else None, pl.String)
    named = pl.col("type").drop_nulls().first().cast(pl.String) if "type" in history.rows.columns else only
    spans = history.rows.group_by("component").agg(first=_time.min(), last=_time.max(), type=named)
    spans = spans.with_columns(type=pl.when(pl.col("type").is_in(list(types))).then("type").otherwise(only))
    if logged := _logged_types(history, types):
        watch = whole_watch(history)
        is_watched = pl.col("type").is_in(logged) & _component.is_in(
            closings(history.rows, watch)["component"].implode()
        )
        spans = spans.with_columns(last=pl.when(is_watched).then(watch.end).otherwise("last"))
    intervals = {name: each.interval_length for name, each in types.items()}
    spans = spans.with_columns(interval=pl.col("type").replace_strict(intervals, default=None, return_dtype=pl.Float64))
    return spans.drop_nulls("component").sort(_component.cast(pl.String))  # the order of a file's rows leaves no trace


def _logged_types(history: History, types: Mapping[str, ComponentType]) -> list[str]:
    """Those that are watched through a log of codes or of work, which is quiet while all is well."""
    return [
        name
        for name, one in types.items()
        if one.goes_by_age
        or (
            one.learned
            and one.learned.has_counts
            and ((one.learned.only_counts and not one.has_threshold and watch_of(history)) or log_watch(history))
        )
    ]


def _by_interval(spans: pl.DataFrame, looks: int, on_calendar: bool) -> pl.DataFrame:
    step = pl.col("interval") / looks
    spans = spans.drop_nulls("interval")
    spans = spans.with_columns(count=((pl.col("last") - pl.col("first")) / step - 1e-9).ceil().clip(1))
    if (count := spans["count"].sum()) > MOST_TICKS:
        raise WearcastError(
            f"At this interval the history spans {count:,.0f} downtimes, and the limit is {MOST_TICKS:,}. "
            "Check that the interval is in the unit of the file's times, and that no time is far off."
        )
    due = pl.col("first") + step * pl.col("number")
    # Sums of decimals can fall just short of the row that they should meet: 0.7 + 0.1 < 0.8.
    time = due.round(6) if on_calendar else due.round_sig_figs(14)
    numbered = spans.with_columns(number=pl.int_ranges(1, pl.col("count").cast(pl.Int64) + 1)).explode("number")
    return numbered.select("component", "last", time=time)


def _stays(history: History, spans: pl.DataFrame, named: list[str]) -> pl.DataFrame:
    """From `since` until before `until`, a component is in `group`. That is null unless it has stops of its own."""
    given = [name for name in ("group", "machine") if name in history.rows.columns]
    rows = history.rows.filter(pl.col("kind") != Kind.TICK.value).select("component", "time", *given)
    rows = rows.sort("time", maintain_order=True).with_columns(
        (pl.col(name).forward_fill().over("component") if name in given else pl.lit(None, pl.Categorical)).alias(name)
        for name in ("group", "machine")
    )
    moves = [pl.col(name).ne_missing(pl.col(name).shift()) for name in ("group", "machine")]
    rows = rows.filter(pl.any_horizontal(_time.shift().is_null(), *moves).over("component"))
    groups = [
        history.register.of(component, machine).group or group
        for component, machine, group in rows.select("component", "machine", "group").iter_rows()
    ]
    rows = rows.select("component", since=_time, group=pl.Series(groups, dtype=pl.String))
    until = pl.col("since").shift(-1).over("component").fill_null(np.inf)
    return rows.with_columns(group=pl.when(_group.is_in(named)).then(_group), until=until).join(spans, on="component")


def _at_stops(stays: pl.DataFrame, schedule: Schedule, group: str | None) -> pl.DataFrame:
    first, last, since, until = (stays[name].to_numpy() for name in ("first", "last", "since", "until"))
    times = _times(schedule.of(group), first.min(), last.max())
    start = np.maximum(np.searchsorted(times, since), np.searchsorted(times, first, "right"))
    stop = np.minimum(np.searchsorted(times, until), np.maximum(np.searchsorted(times, last), start) + 1)
    if (stop - start).clip(0).sum() > MOST_TICKS:
        raise _too_many(f"{MOST_TICKS:,} downtimes of components")
    ticks = stays.select("component", "last", place=pl.int_ranges(pl.Series(start), pl.Series(stop)))
    ticks = ticks.filter(stop > start).explode("place")
    places = ticks["place"].cast(pl.Int64).to_numpy()
    is_fleets = np.isin(times, _times(schedule.own(None), first.min(), last.max()))
    return ticks.drop("place").with_columns(
        time=times[places],
        scheduled=True,
        next=pl.Series(np.append(times, np.nan)[places + 1], nan_to_null=True),
        group=pl.when(pl.Series(~is_fleets[places])).then(pl.lit(group, pl.String)),
    )


def _times(stops: list[Stops], first: float, last: float) -> Floats:
    """Those between, and two more."""
    times: list[float] = []
    for stop in islice(downtimes(stops, float(first)), MOST_STOPS + 1):
        times.append(stop.time)
        if len(times) > 1 and times[-2] >= last:
            break
    if len(times) > MOST_STOPS:
        raise _too_many(f"{MOST_STOPS:,} stops")
    return np.array(times)


def _too_many(limit: str) -> WearcastError:
    return WearcastError(
        f"By the schedule the history spans more than {limit}, which is the limit. "
        "Check the schedule's `cron`, and that no time is far off."
    )
