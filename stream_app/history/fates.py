"""What the core makes of each row of a history: whether it counts, and in which life."""

import math
from dataclasses import replace

import numpy as np
import polars as pl

from schemas.component_type import Arrivals, ComponentType, Damage
from schemas.messages import Kind
from stream_app.core.fleet import Fleet
from stream_app.core.outcomes import Fate, Outcome
from stream_app.history.batches import batches
from stream_app.history.history import History

_kind, _time, _fate = pl.col("kind"), pl.col("time"), pl.col("fate")


def fates(history: History, part_type: ComponentType) -> pl.DataFrame:
    """The readings in order of time, each with its `fate`, and its component's `life` and `failed` after it."""
    rows = history.rows.drop("type", strict=False).filter(_kind != Kind.TICK).sort("time", maintain_order=True)
    rows = rows.hstack(_verdicts(rows, history.on_calendar, part_type).select("life", "failed", "fate"))
    return rows.filter(_kind <= (Kind.LEVEL if part_type.has_threshold else Kind.MEASURES))


def with_undone_set_aside(history: History) -> History:
    """Each `reverted`, its event, and any copy of an event, so that no check or fit sees a life that never was.

    An undo without `of` means the latest event that had come by then, so the core meets them in the file's order.
    """
    is_event, is_named = _kind.is_between(Kind.INSTALLED, Kind.REVERTED), _kind == Kind.REVERTED
    is_named |= pl.col("event_id").is_not_null() if "event_id" in history.rows else False
    if not history.rows.select(is_named.any()).item():
        return history
    rows = history.rows.with_row_index("place")
    way = pl.when(_time.first() > _time.last()).then(-1).otherwise(1).over("component")
    events = rows.with_columns(way=way).filter(is_event).filter(is_named.any().over("component"))
    events = events.sort(pl.col("place").cast(pl.Int64) * pl.col("way"))
    judged = events.hstack(_verdicts(_for_any_type(events), history.on_calendar, any_type(history.on_calendar)))
    # From here on the rows go by time, so each undo names its event, and follows it.
    its_time = _time.gather((pl.col("undid") - 1).clip(0))
    given = pl.col("of") if "of" in judged else pl.lit(None, pl.Categorical)
    judged = judged.with_columns(
        time=pl.when(pl.col("undid") > 0).then(pl.max_horizontal(_time, its_time)).otherwise(_time),
        of=given.fill_null(pl.when(pl.col("undid") > 0).then(its_time.cast(pl.String).cast(pl.Categorical))),
    )
    has_undone = (_kind == Kind.REVERTED) & (_fate == Fate.COUNTED)
    undone = judged.filter((_fate == Fate.UNDONE) | has_undone | (pl.col("outcome") == Outcome.REPEAT))
    if undone.is_empty():
        return history
    kept = rows.remove(pl.col("place").is_in(undone["place"].implode())).drop("place")
    return replace(history, rows=kept, undone=undone.select(*dict.fromkeys([*kept.columns, "of", "fate"])))


def _verdicts(rows: pl.DataFrame, on_calendar: bool, part_type: ComponentType) -> pl.DataFrame:
    fleet, outcomes = Fleet({"part": part_type}, verdicts=len(rows)), [np.zeros(0, np.uint8)]
    for inputs in batches(rows, on_calendar, math.inf):
        list(fleet.apply(inputs))
        outcomes.append(inputs.items["outcome"].copy())
    columns = {name: fleet.verdicts[name].copy() for name in ("life", "failed", "fate", "undid")}
    return pl.DataFrame(columns | {"outcome": np.concatenate(outcomes)})


def _for_any_type(events: pl.DataFrame) -> pl.DataFrame:
    """Without its readings no part is in service, and a repair would wait. What tells copies apart goes in `group`."""
    others = [name for name in ("kind", "type", "group", "threshold_level") if name in events]
    return events.select(
        *(name for name in ("component", "time", "value", "meter", "event_id", "of") if name in events),
        kind=_kind.replace(int(Kind.CORRECTED), int(Kind.REPLACED)),
        group=pl.concat_str(pl.col(others).cast(pl.String), separator=",", ignore_nulls=True),
    )


def any_type(on_calendar: bool) -> ComponentType:
    """For which no event is late."""
    prior = {"arrivals": Arrivals(shape=1, rate=1), "damage": Damage(a=2, b=2)}
    return ComponentType.model_validate(
        {"threshold": 1, "interval": "36500d" if on_calendar else 1e15, "cost_failure": 1} | prior
    )
