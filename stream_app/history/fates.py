"""What the core makes of each reading of a history: whether it counts, and in which life."""

import math
from enum import IntEnum, auto

import numpy as np
import polars as pl

from schemas.component_type import ComponentType
from schemas.messages import Kind
from stream_app.core.apply import STEP
from stream_app.core.fleet import Fleet
from stream_app.core.outcomes import Outcome
from stream_app.history.batches import batches
from stream_app.history.history import History

_KEPT = ["life", "failed", "withdrawals", "withdrawn_time", "withdrew_meter", "still_broken"]


class Fate(IntEnum):
    COUNTED = auto()
    WITHDRAWN = auto()
    FALSE_METER = auto()  # the reading counts, but not its meter
    STILL_BROKEN = auto()  # it is of a part whose failure has been logged
    IMPLAUSIBLE = auto()
    REJECTED = auto()  # or a repeat


def fates(history: History, part_type: ComponentType) -> pl.DataFrame:
    """The readings in order of time, each with its `fate`, and its component's `life` and `failed` after it."""
    rows = history.rows.drop("type", strict=False).filter(pl.col("kind") != Kind.TICK).sort("time", maintain_order=True)
    fleet, parts = Fleet({"part": part_type}), [_columns(np.zeros(0, STEP), np.zeros(0, np.uint8))]
    for inputs in batches(rows, history.on_calendar, math.inf):
        steps = np.zeros(len(inputs.items), STEP)
        list(fleet.apply(inputs, steps))
        parts.append(_columns(steps, inputs.items["outcome"]))
    last_kind = Kind.LEVEL if part_type.has_threshold else Kind.MEASURES
    rows = rows.hstack(pl.concat(parts)).filter(pl.col("kind") <= last_kind).with_row_index("place")
    outcome = pl.col("outcome")
    fate = (
        pl.when(outcome == Outcome.IMPLAUSIBLE_LEVEL).then(int(Fate.IMPLAUSIBLE))
        .when(outcome != Outcome.APPLIED).then(int(Fate.REJECTED))
        .when("still_broken").then(int(Fate.STILL_BROKEN))
        .otherwise(pl.col("fate").fill_null(int(Fate.COUNTED)))
    )  # fmt: skip
    rows = rows.join(_withdrawn(rows), "place", "left", maintain_order="left").with_columns(fate=fate)
    return rows.drop("place", "outcome", *_KEPT[2:])


def _columns(steps: np.ndarray, outcomes: np.ndarray) -> pl.DataFrame:
    return pl.DataFrame({name: steps[name].copy() for name in _KEPT} | {"outcome": outcomes.astype(np.uint8)})


def _withdrawn(rows: pl.DataFrame) -> pl.DataFrame:
    """The last word on each withdrawal names a time. Of several readings at that time, it is the oddest."""
    applied = rows.filter(pl.col("outcome") == Outcome.APPLIED)
    verdicts = applied.filter(pl.col("withdrawals") > 0).unique(["component", "withdrawals"], keep="last")
    verdicts = verdicts.select("component", time="withdrawn_time", only_meter="withdrew_meter")
    value = pl.col("value")
    oddity = (2 * value - value.shift().fill_null(value) - value.shift(-1).fill_null(value)).abs().over("component")
    false = applied.with_columns(oddity=oddity).join(verdicts, ["component", "time"]).sort("oddity")
    fate = pl.when("only_meter").then(int(Fate.FALSE_METER)).otherwise(int(Fate.WITHDRAWN))
    return false.unique(["component", "time"], keep="last").select("place", fate=fate)
