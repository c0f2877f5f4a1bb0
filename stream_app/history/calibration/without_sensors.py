"""When a type is fitted to the ages of its parts alone, and how that is begun."""

from collections.abc import Callable

import numpy as np
import polars as pl

from schemas.component_type import ComponentType
from schemas.errors import WearcastError
from schemas.messages import Kind
from solver.kinds.by_age import FEW_FAILURES
from solver.lifetimes.fitting import Lifetimes
from stream_app.history.history import MEASURE, History, measure_columns
from stream_app.history.trace import lifetimes_of
from stream_app.history.watching import whole_watch

_kind = pl.col("kind")
_IS_RENEWAL = _kind.is_between(Kind.INSTALLED, Kind.FAILED)


def has_levels(history: History) -> bool:
    return bool(history.rows.select((_kind <= Kind.LEVEL).any()).item())


def why_by_age(history: History, *, is_rated: bool) -> list[str] | None:
    """For a type without a threshold. None if there is something to learn from its readings, or a threshold to give."""
    rows, register = history.rows, history.register
    constants = {
        MEASURE + name for one in (*register.parts.values(), *register.machines.values()) for name in one.measures
    }
    if not (has_levels(history) or any(rows[name].count() for name in measure_columns(rows) if name not in constants)):
        return []
    failures = rows.select((_kind == Kind.FAILED).sum()).item()
    if is_rated and failures < FEW_FAILURES:
        return [
            f"Until there are {FEW_FAILURES} failures to learn from, the readings are left out and the rating leads."
        ]
    # Bare levels, with no event of any kind, are a history whose threshold was forgotten.
    if failures or (has_levels(history) and not rows.select(_IS_RENEWAL.any()).item()):
        return None
    return [
        "No failure is logged, so nothing can be learnt from the readings yet. If there were some, name their "
        "column with --event, or their list with --failures.",
        *["If a part has failed at a known level, give that with --threshold."] * has_levels(history),
    ]


def without_bare_meters(history: History) -> History:
    """They are read only in case the type turns out to go by age."""
    is_measured = pl.any_horizontal(False, *(pl.col(name).is_not_null() for name in measure_columns(history.rows)))
    return history.with_rows(history.rows.filter((_kind != Kind.MEASURES) | is_measured))


def logged_lifetimes(history: History, part_type: ComponentType, say: Callable[[str], None]) -> Lifetimes:
    """Says what a list of work leaves open."""
    if part_type.clock == "meter" and not ("meter" in history.rows and history.rows["meter"].count()):
        raise WearcastError("--clock meter needs the meter's readings. Name their column with --meter.")
    lifetimes, watch = lifetimes_of(history, part_type)
    if not (part_type.rated or lifetimes.failures or len(lifetimes)) and len(seen := _as_seen(history, part_type)):
        say(
            "No event says when a part was fitted, so each is taken to be as old as its readings show. The advice goes "
            "by age alone, so log `installed` for each part."
        )
        return seen
    start, end = map(history.time_text, watch)
    if watch.start > whole_watch(history).start:
        say(f"The first failure comes so late, at {start}, that earlier ones are taken not to have been logged.")
    else:
        say(f"Every failure since {start} is taken to have been logged. If not, give the lives with --lifetimes.")
    say(f"A part that no event took out is taken to have run until {end}, where the history ends.")
    own = history.rows.filter(_kind != Kind.TICK).sort("time", _kind != Kind.INSTALLED)
    if undated := len(own.unique("component", keep="first").filter(_kind != Kind.INSTALLED)):
        say(
            f"For {undated:,} of the components no event says when the first part was fitted, so that life is left out."
        )
    return lifetimes


def _as_seen(history: History, part_type: ComponentType) -> Lifetimes:
    """Each component from its first row to its last. None if one failed, since its age then is unknown."""
    clock = pl.col("meter") / part_type.meter_per_interval if part_type.clock == "meter" else pl.col("time")
    rows = history.rows.filter(_kind != Kind.TICK, ~(_kind == Kind.FAILED).any())
    spans = rows.group_by("component", maintain_order=True).agg(span=clock.max() - clock.min())["span"].drop_nulls()
    ages = spans.filter(spans > 0).to_numpy() / (1 if part_type.clock == "meter" else part_type.interval_length)
    return Lifetimes(ages, np.zeros(len(ages), bool), np.zeros(len(ages)))
