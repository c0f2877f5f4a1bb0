"""What the core makes of a history, before any policy has its say."""

import math

import numpy as np
import polars as pl
from numpy.typing import NDArray

from schemas.component_type import ComponentType
from schemas.messages import Kind
from solver.backtest.learning import Learner, looks_for
from solver.downtimes.lives import Lives, Paths
from solver.model.trends import view_width
from stream_app.core.advice.views import VIEW, wear_of, with_trends
from stream_app.core.apply import STEP
from stream_app.core.fleet import Fleet
from stream_app.core.outcomes import Outcome
from stream_app.history.batches import batches
from stream_app.history.history import History
from stream_app.history.timeline import timeline

_PATH = ("age", "damage", "shocks")


def component_names(history: History) -> list[str]:
    """In the order that `Lives.component` counts them."""
    return history.rows["component"].drop_nulls().unique(maintain_order=True).cast(pl.String).to_list()


def trace(history: History, part_type: ComponentType, looks: int = 1) -> Lives:
    """The lives in a history whose components are all taken to be of this type."""
    history = history.with_rows(history.rows.drop("type", strict=False))
    fleet = Fleet({"part": part_type}, component_names(history))
    read, turns, views = _run(fleet, history, part_type, looks)
    keys, paths, crossed, end_age = _paths(read)

    began, life = _of_lives(turns[turns["life"] > turns["life_before"]], "life", keys)
    joined = np.zeros(len(keys))
    joined[life] = began["joined_damage"]

    ends, ended = _of_lives(turns, "life_before", keys)
    end_age[ended] = np.where(crossed[ended], end_age[ended], ends["age_before"])
    failed = crossed.copy()
    failed[ended] |= ends["failed"]

    views, life = _of_lives(views[views["at_tick"] & ~views["failed"]], "life", keys)
    # A downtime after the last word of a running part shows nothing: it may have failed by then.
    witnessed = crossed[life] | np.isin(life, ended) | (views["time"] <= fleet.table.rows.get("last", views["row"]))
    chosen = np.flatnonzero(witnessed)[np.argsort(life[witnessed], kind="stable")]
    downtimes = wear_of(views[chosen], part_type.failure_damage)
    return Lives((keys >> 32) - 1, failed, joined, end_age, paths, downtimes, life[chosen], views["seen_age"][chosen])


def learner_of(history: History, part_type: ComponentType) -> Learner:
    """The history's own ticks are set aside, since the model is of one interval."""
    rows = history.rows.filter(pl.col("kind") != Kind.TICK.value)
    looks = looks_for(intervals_in(rows, part_type))
    return Learner(trace(history.with_rows(rows), part_type, looks), looks, part_type)


def intervals_in(rows: pl.DataFrame, part_type: ComponentType) -> float:
    spans = rows.drop_nulls("component").group_by("component").agg(pl.max("time") - pl.min("time"))
    return float(spans["time"].sum()) / part_type.interval_length


def _run(
    fleet: Fleet, history: History, part_type: ComponentType, looks: int
) -> tuple[dict[str, NDArray], NDArray, NDArray]:
    """Columns of the readings up to each crossing; the steps that began or ended a life; and the views."""
    types = {"key": np.int64, "failed": bool} | dict.fromkeys(_PATH, float)
    read, count = {name: np.empty(len(history.rows), dtype) for name, dtype in types.items()}, 0
    turns, views = [np.zeros(0, STEP)], []
    last_kind = Kind.LEVEL if part_type.has_threshold else Kind.MEASURES
    for inputs in batches(timeline(history, {"part": part_type}, looks), history.on_calendar, math.inf):
        steps = np.zeros(len(inputs.items), STEP)
        views += [found.copy() for _, found in fleet.apply(inputs, steps) if len(found)]
        kinds, applied = inputs.items["kind"], inputs.items["outcome"] == Outcome.APPLIED.value
        is_new = steps["life"] > steps["life_before"]
        kept = np.flatnonzero(applied & (kinds <= last_kind.value) & (is_new | ~steps["failed_before"]))
        for name, column in read.items():
            column[count : count + len(kept)] = (_key(steps, "life") if name == "key" else steps[name])[kept]
        count += len(kept)
        steps["failed"] = kinds == Kind.FAILED.value
        turns.append(steps[applied & (is_new | (kinds == Kind.RETIRED.value))])
    views = views or [with_trends(np.zeros(0, VIEW), np.zeros((0, view_width(part_type.learned)), np.float32))]
    return {name: column[:count] for name, column in read.items()}, np.concatenate(turns), np.concatenate(views)


def _paths(read: dict[str, NDArray]) -> tuple[NDArray, Paths, NDArray, NDArray]:
    """Each life's key, the paths, and each life's crossing and age at its last reading. Frees `read` as it goes."""
    order = np.argsort(read["key"], kind="stable")
    key = read.pop("key")[order]
    is_last = np.diff(key, append=-1) != 0
    keys, crossed = key[is_last], read.pop("failed")[order[is_last]]
    del key
    paths = Paths(np.cumsum(is_last) - is_last, *(read.pop(name)[order] for name in _PATH))
    return keys, paths, crossed, paths.age[is_last]


def _of_lives(records: NDArray, life: str, keys: NDArray) -> tuple[NDArray, NDArray]:
    """Those of the steps or views whose life has readings, and the number of that life."""
    records = records[np.isin(_key(records, life), keys)]
    return records, np.searchsorted(keys, _key(records, life))


def _key(records: NDArray, life: str) -> NDArray:
    return records["row"].astype(np.int64) << 32 | records[life]
