"""What the core makes of a history, before any policy has its say."""

import math

import numpy as np
import polars as pl
from numpy.typing import NDArray

from schemas.component_type import ComponentType
from schemas.messages import Kind
from schemas.schedule import Schedule
from solver.backtest.learning import Learner, looks_for
from solver.downtimes.lives import Dates, Lives, Paths
from solver.kinds import kind_of
from solver.lifetimes.fitting import Lifetimes, were_unwatched
from solver.model.trends import view_width
from stream_app.core.advice.views import VIEW, wear_of, with_trends
from stream_app.core.apply import STEP
from stream_app.core.fleet import Fleet
from stream_app.core.outcomes import Outcome
from stream_app.history.batches import batches
from stream_app.history.history import MEASURE, History
from stream_app.history.timeline import timeline
from stream_app.history.watching import Watch, log_watch, openings, whole_watch

_PATH = ("age", "damage", "shocks")
_TURN = np.dtype([*STEP.descr, ("time", "f8"), ("by_event", "?")])
_MOST_GAPS = 10  # mean gaps between readings, in one that is not an outage


def component_names(history: History) -> list[str]:
    """In the order that `Lives.component` counts them."""
    return history.rows["component"].drop_nulls().unique(maintain_order=True).cast(pl.String).to_list()


def trace(history: History, part_type: ComponentType, looks: int = 1, schedule: Schedule | None = None) -> Lives:
    """The lives that were watched, in a history whose components are all taken to be of this type.

    Their downtimes are the history's own, or else the schedule's. `looks` is for those that go by the interval.
    """
    if part_type.goes_by_age:
        return _trace(history, part_type, lifetimes_of(history, part_type)[1], looks, schedule)
    watch = log_watch(history) if part_type.learned and part_type.learned.has_counts else None
    return _trace(history, part_type, watch, looks, schedule)


def lifetimes_of(history: History, part_type: ComponentType) -> tuple[Lifetimes, Watch]:
    """The lives that an event began, of a type that goes by age, and when their failures were being logged.

    That is from the first row on, unless the first failure comes too late for that to be believed.
    """
    rows, watch = history.rows.filter(pl.col("kind") != Kind.TICK.value), whole_watch(history)
    last_look = pl.DataFrame({"time": watch.end, "kind": Kind.TICK.value}, {"time": pl.Float64, "kind": pl.UInt8})
    history = history.with_rows(pl.concat([rows, last_look], how="diagonal"))
    lives = _trace(history, part_type, watch)
    if lives.failed.any():
        later = Watch(rows.filter(pl.col("kind") == Kind.FAILED.value).select(pl.min("time")).item(), watch.end)
        if were_unwatched(Lifetimes.of(lives), since := Lifetimes.of(_trace(history, part_type, later))):
            return since, later
    return Lifetimes.of(lives), watch


def _trace(
    history: History, part_type: ComponentType, watch: Watch | None, looks: int = 1, schedule: Schedule | None = None
) -> Lives:
    history = history.with_rows(history.rows.drop("type", strict=False))
    names, register = component_names(history), history.register.without_types()
    fleet = Fleet({"part": part_type}, names, register=register, schedule=schedule)
    messages = timeline(_opened(history, part_type, watch), {"part": part_type}, looks, schedule)
    read, turns, views = _run(fleet, messages, history.on_calendar, part_type)
    stops = _scheduled(messages, names)
    del messages
    if part_type.goes_by_age:  # a reading is only of a meter, and a life that began with one is of unknown age
        read = {name: column[:0] for name, column in read.items()}
        turns["age_before"] = turns["ended_age"]  # by the meter that came with the event
        turns["life"][~turns["by_event"]] = 0
    keys, paths, crossed, end_age = _paths(read, _in_watch(turns, watch) if watch else np.zeros(0, np.int64))

    began, begun = _of_lives(turns[turns["life"] > turns["life_before"]], "life", keys)
    joined, unwatched = np.zeros((2, len(keys)))
    joined[begun] = began["joined_damage"]

    ends, ended = _of_lives(turns, "life_before", keys)
    end_age[ended] = np.where(crossed[ended], end_age[ended], ends["age_before"])
    failed = crossed.copy()
    failed[ended] |= ends["failed"]

    end_time = np.full(len(keys), watch.end) if watch else fleet.table.rows.get("last", keys >> 32)
    end_time[ended] = ends["time"]
    alarms, alarmed = _of_lives(views[views["failed"]], "life", keys)
    np.minimum.at(end_time, alarmed[crossed[alarmed]], alarms["time"][crossed[alarmed]])

    views, life = _of_lives(views[views["at_tick"] & ~views["failed"]], "life", keys)
    # A downtime after the last word of a running part shows nothing: it may have failed by then.
    last_word = watch.end if watch else fleet.table.rows.get("last", views["row"])
    witnessed = crossed[life] | np.isin(life, ended) | (views["time"] <= last_word)
    if watch:
        np.maximum.at(end_age, life[witnessed], views["seen_age"][witnessed])
        unwatched[begun] = (watch.start - began["time"]) / part_type.interval_length
        if part_type.goes_by_age:  # a meter is taken to have run evenly
            unwatched[begun] *= (
                end_age[begun] * part_type.interval_length / (end_time[begun] - began["time"]).clip(1e-9)
            )
        unwatched = unwatched.clip(0, end_age)
    else:
        unwatched = _before_first_readings(keys >> 32, paths)
    witnessed &= views["seen_age"] >= unwatched[life]
    chosen = np.flatnonzero(witnessed)[np.argsort(life[witnessed], kind="stable")]
    downtimes = wear_of(views[chosen], part_type.failure_damage), life[chosen], views["seen_age"][chosen]
    component, waits = (keys >> 32) - 1, views["horizon"][chosen] if schedule else np.ones(len(chosen))
    overrun = (_next_stops(stops, component, end_time) - end_time) / part_type.interval_length
    dates = Dates(views["time"][chosen], waits, end_time, overrun)
    return Lives(component, failed, joined, end_age, paths, *downtimes, unwatched, dates)


def learner_of(history: History, part_type: ComponentType) -> Learner:
    """The history's own ticks are set aside, since the model is of one interval."""
    rows = history.rows.filter(pl.col("kind") != Kind.TICK.value)
    looks = looks_for(intervals_in(rows, part_type))
    return Learner(trace(history.with_rows(rows), part_type, looks), looks, part_type)


def intervals_in(rows: pl.DataFrame, part_type: ComponentType) -> float:
    spans = rows.drop_nulls("component").group_by("component").agg(pl.max("time") - pl.min("time"))
    return float(spans["time"].sum()) / part_type.interval_length


def _opened(history: History, part_type: ComponentType, watch: Watch | None) -> History:
    """Under a log, every part is in service from the start of the watch."""
    if not (watch and part_type.learned):
        return history
    code = MEASURE + next(measure.name for measure in part_type.learned.measures if measure.is_count)
    unheard = openings(history.rows, watch).filter(pl.col("first") > watch.start).drop("first")
    return history.with_rows(pl.concat([history.rows, unheard.with_columns(pl.lit(0.0).alias(code))], how="diagonal"))


def _scheduled(messages: pl.DataFrame, names: list[str]) -> pl.DataFrame:
    """The ticks that the schedule gave, with each one's place among the `names`."""
    is_scheduled = pl.col("line").is_null() & pl.col("next").is_not_null() if "next" in messages else pl.lit(False)
    place = pl.col("component").cast(pl.String).cast(pl.Enum(names)).to_physical().cast(pl.Int64)
    return messages.filter(is_scheduled).select(place, "time")


def _next_stops(stops: pl.DataFrame, component: NDArray, time: NDArray) -> NDArray:
    """For each, the first at or after its time, or NaN."""
    asked = pl.DataFrame({"component": component, "end": time}).with_row_index().sort("end")
    found = asked.join_asof(
        stops, left_on="end", right_on="time", by="component", strategy="forward", check_sortedness=False
    )
    return found.sort("index")["time"].to_numpy()


def _run(
    fleet: Fleet, messages: pl.DataFrame, on_calendar: bool, part_type: ComponentType
) -> tuple[dict[str, NDArray], NDArray, NDArray]:
    """Columns of the readings up to each crossing; the steps that began or ended a life; and the views."""
    types = {"key": np.int64, "failed": bool} | dict.fromkeys(_PATH, float)
    most = messages.select((pl.col("kind") != Kind.TICK.value).sum()).item()
    read, count = {name: np.empty(most, dtype) for name, dtype in types.items()}, 0
    turns, failures, views = [np.zeros(0, _TURN)], [np.zeros(0, _TURN)], []
    last_kind = Kind.LEVEL if kind_of(part_type).follows_damage else Kind.MEASURES
    for inputs in batches(messages, on_calendar, math.inf):
        steps = np.zeros(len(inputs.items), STEP)
        views += [found.copy() for _, found in fleet.apply(inputs, steps) if len(found)]
        kinds, applied = inputs.items["kind"], inputs.items["outcome"] == Outcome.APPLIED.value
        is_new = steps["life"] > steps["life_before"]
        kept = np.flatnonzero(applied & (kinds <= last_kind.value) & (is_new | ~steps["failed_before"]))
        for name, column in read.items():
            column[count : count + len(kept)] = (_key(steps, "life") if name == "key" else steps[name])[kept]
        count += len(kept)
        steps["failed"] = kinds == Kind.FAILED.value
        turns.append(_dated(steps, inputs.items, applied & (is_new | (kinds == Kind.RETIRED.value))))
        failures.append(_dated(steps, inputs.items, applied & ~is_new & steps["failed"]))
    views = views or [with_trends(np.zeros(0, VIEW), np.zeros((0, view_width(part_type.learned)), np.float32))]
    read = {name: column[:count] for name, column in read.items()}
    return read, _with_failures(np.concatenate(turns), np.concatenate(failures)), np.concatenate(views)


def _dated(steps: NDArray, items: NDArray, chosen: NDArray) -> NDArray:
    turns = np.zeros(chosen.sum(), _TURN)
    turns[list(STEP.names or ())], turns["time"] = steps[chosen], items["time"][chosen]
    turns["by_event"] = items["kind"][chosen] > Kind.MEASURES.value
    return turns


def _with_failures(turns: NDArray, failures: NDArray) -> NDArray:
    """A failure that is logged after its replacement, at the same time, is how the life before ended."""
    job = ["row", "life", "time"]
    if logged := set(failures[job].tolist()):
        turns["failed"] |= np.array([turn in logged for turn in turns[job].tolist()], bool)
    return turns


def _in_watch(turns: NDArray, watch: Watch) -> NDArray:
    """The keys of the lives that had not ended when it began."""
    over = turns[(turns["time"] <= watch.start) & ~(turns["failed"] & (turns["time"] == watch.start))]
    return np.setdiff1d(_key(turns[turns["life"] > turns["life_before"]], "life"), _key(over, "life_before"))


def _paths(read: dict[str, NDArray], others: NDArray) -> tuple[NDArray, Paths, NDArray, NDArray]:
    """Each life's key, the paths, and each life's crossing and age at its last reading. Frees `read` as it goes.

    The lives with the `others` keys count even if they have no reading.
    """
    order = np.argsort(read["key"], kind="stable")
    key = read.pop("key")[order]
    is_last = np.diff(key, append=-1) != 0
    keys = np.union1d(key[is_last], others)
    heard = np.searchsorted(keys, key[is_last])
    del key
    crossed, end_age = np.zeros(len(keys), bool), np.zeros(len(keys))
    crossed[heard] = read.pop("failed")[order[is_last]]
    paths = Paths(heard[np.cumsum(is_last) - is_last], *(read.pop(name)[order] for name in _PATH))
    end_age[heard] = paths.age[is_last]
    return keys, paths, crossed, end_age


def _before_first_readings(component: NDArray, paths: Paths) -> NDArray:
    """Each life's age at its component's first reading, unless that wait is like any other for a reading."""
    first = paths.age[np.searchsorted(paths.life, np.arange(len(component)))]
    unwatched = first * (np.diff(component, prepend=-1) != 0) * (first > 1)
    if unwatched.any() and len(gaps := np.diff(paths.age)[np.diff(paths.life) == 0]):
        unwatched[unwatched <= min(gaps.max(), _MOST_GAPS * gaps.mean())] = 0
    return unwatched


def _of_lives(records: NDArray, life: str, keys: NDArray) -> tuple[NDArray, NDArray]:
    """Those of the steps or views whose life counts, and the number of that life."""
    records = records[np.isin(_key(records, life), keys)]
    return records, np.searchsorted(keys, _key(records, life))


def _key(records: NDArray, life: str) -> NDArray:
    return records["row"].astype(np.int64) << 32 | records[life]
