"""What the core makes of a history, before any policy has its say."""

import math
from collections import defaultdict

import numpy as np
import polars as pl
from numpy.typing import NDArray

from schemas.component_type import ComponentType
from schemas.config import Config
from schemas.messages import Kind
from solver.lives import Lives, Paths
from solver.policy import Wear
from stream_app.core.apply import STEP
from stream_app.core.fleet import Fleet
from stream_app.core.outcomes import Outcome
from stream_app.core.views import VIEW, wear_of
from stream_app.history.batches import batches
from stream_app.history.script import script
from stream_app.history.table import History

_PATH = ("age", "damage", "shocks", "failed")


def component_names(history: History) -> list[str]:
    """In the order that `Lives.component` counts them."""
    return history.rows["component"].drop_nulls().unique(maintain_order=True).cast(pl.String).to_list()


def latest(history: History, config: Config) -> dict[str, Wear]:
    """The components that have not failed, by type, each as it stood at its last row."""
    fleet = Fleet(config.types)
    rows = history.rows.filter(pl.col("kind") != Kind.TICK.value).sort("time", maintain_order=True)
    for inputs in batches(rows, history.on_calendar, math.inf):
        list(fleet.apply(inputs))
    return fleet.latest()


def trace(history: History, kind: ComponentType) -> Lives:
    """The lives in a history whose components are all taken to be of this type."""
    history = History(history.rows.drop("type", strict=False), history.on_calendar)
    fleet = Fleet({"part": kind}, component_names(history))
    read, ends, views = _run(fleet, history, kind)
    keys, life = np.unique(read.pop("key"), return_inverse=True)
    order = np.argsort(life, kind="stable")
    life, failed = life[order], read.pop("failed")[order]
    first = np.searchsorted(life, np.arange(len(keys)))
    earlier_failures = np.cumsum(failed) - failed
    kept = earlier_failures == earlier_failures[first][life]
    order, life = order[kept], life[kept]
    paths = Paths(life, *(read.pop(name)[order] for name in ("age", "damage", "shocks")))
    last = np.searchsorted(life, np.arange(len(keys)), "right") - 1
    crossed, end_age = failed[kept][last], paths.age[last]

    ends = ends[np.isin(_key(ends["row"], ends["life_before"]), keys)]
    ended = np.searchsorted(keys, _key(ends["row"], ends["life_before"]))
    end_age[ended] = np.where(crossed[ended], end_age[ended], ends["age_before"])
    failures = crossed.copy()
    failures[ended] |= ends["failed"]

    views = views[np.isin(_key(views["row"], views["life"]), keys) & views["at_tick"] & ~views["failed"]]
    of = np.searchsorted(keys, _key(views["row"], views["life"]))
    # A downtime after the last word of a running part shows nothing: it may have failed by then.
    witnessed = np.isin(of, ended) | (views["time"] <= fleet.table.rows["last"][views["row"]])
    chosen = np.flatnonzero(np.where(crossed[of], views["seen_age"] <= end_age[of], witnessed))
    chosen = chosen[np.argsort(of[chosen], kind="stable")]
    views, joined = views[chosen], read["joined_damage"][order[last]]
    downtimes = wear_of(views, kind.failure_damage)
    return Lives((keys >> 32) - 1, failures, joined, end_age, paths, downtimes, of[chosen], views["seen_age"].copy())


def _run(fleet: Fleet, history: History, kind: ComponentType) -> tuple[dict[str, NDArray], NDArray, NDArray]:
    """Columns of the steps at readings, the steps that ended a life, and the views."""
    read, ends, views = defaultdict(list), [], [np.zeros(0, VIEW)]
    for inputs in batches(script(history, {"part": kind}), history.on_calendar, math.inf):
        steps = np.zeros(len(inputs.items), STEP)
        views += [found.copy() for _, found in fleet.apply(inputs, steps)]
        kinds, applied = inputs.items["kind"], inputs.items["outcome"] == Outcome.APPLIED.value
        readings = applied & (kinds <= Kind.LEVEL.value)
        read["key"].append(_key(steps["row"], steps["life"])[readings])
        for name in (*_PATH, "joined_damage"):
            read[name].append(steps[name][readings])
        ending = (
            applied
            & (steps["life_before"] > 0)
            & ((steps["life"] > steps["life_before"]) | (kinds == Kind.RETIRED.value))
        )
        steps["failed"] = kinds == Kind.FAILED.value
        ends.append(steps[ending])
    return {name: np.concatenate(read.pop(name)) for name in list(read)}, np.concatenate(ends), np.concatenate(views)


def _key(row: NDArray, life: NDArray) -> NDArray:
    return row.astype(np.int64) << 32 | life
