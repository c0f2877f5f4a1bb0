"""A component as it stood at one moment: all that an advisory is made from."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver.compiled import Struct, inner
from solver.model.filters import BELIEF_SIZE, VARIANCE
from solver.model.pace import DAMAGE_SUMS, PACE_SIZE
from solver.policy import Wear
from stream_app.core.advice.troubles import STEADY
from stream_app.core.life.clock import age, unseen_age
from stream_app.core.life.readings import is_frozen
from stream_app.core.life.wear import failure_damage, has_failed, is_repaired
from stream_app.core.settings import Settings
from stream_app.core.state.rows import Row

_NUMBERS = ("time", "damage", "shocks", "age", "silence", "horizon", "seen_age", "quiet", "readings")
# The threshold as damage and as a level; the newest reading's time; its level, or NaN for a shock.
_OWN = ("threshold", "failure_level", "last", "last_level", "ended_age", "cost_preventive", "cost_failure")
_NOTED = (
    "imputed",
    "split",
    "dropped",
    "repaired",
    "withdrawn",
    "unconfirmed",
    "disordered",
    "still_broken",
    "old_part",
    "too_late",
    "mistyped",
    "frozen",
    "unlisted",
    "undated",
)
VIEW = np.dtype(
    [
        *((name, "i4") for name in ("row", "type", "machine", "group", "life", "input", "failures_logged")),
        *((name, "?") for name in ("at_tick", "failed", "retired", *_NOTED)),
        ("reporting", "u1"),
        *((name, "f8") for name in _NUMBERS + _OWN),  # `seen_age` has nothing imputed; `quiet` includes idle time
        ("troubles", "i8", (STEADY + 1,)),
        ("pace", "f8", (PACE_SIZE,)),
        ("belief", "f8", (BELIEF_SIZE,)),
    ],
    align=True,
)
LONGEST_HORIZON = 1000.0


@inner
def look(view: Struct, row: Row, settings: Settings, when: float, horizon: float) -> None:
    view.type, view.group, view.life, view.time = row.type, row.group, row.life, when
    view.machine, view.unlisted = row.machine, False
    view.cost_preventive, view.cost_failure = settings.cost_preventive, settings.cost_failure
    view.failed, view.imputed = has_failed(row, settings), row.joined_damage > 0
    view.split, view.dropped, view.readings = row.split, row.dropped, row.readings
    view.withdrawn = row.has_withdrawn and (not row.has_ticked or row.withdrawn_at > row.ticked)
    view.still_broken, view.old_part = row.still_broken and row.began_failed, row.still_broken and not row.began_failed
    view.disordered, view.too_late, view.mistyped = row.disordered, row.too_late, row.mistyped
    moves = (row.changes - 1) / (max(row.readings - row.repeats, 1) + 3)
    view.frozen = row.has_level and is_frozen(moves, row.repeats, (row.last - row.changed_at) / settings.interval)
    view.repaired = is_repaired(row, settings) and not row.dropped
    view.unconfirmed = view.failed and row.unconfirmed
    view.damage, view.threshold, view.last = row.damage, failure_damage(row, settings), row.last
    view.failure_level = row.base + settings.direction * view.threshold
    view.retired, view.ended_age, view.failures_logged = row.retired, row.ended_age, row.failures_logged
    view.last_level = row.level if row.has_level and row.level_time == row.last else np.nan
    view.shocks = max(row.shocks + row.joined_damage * settings.shocks_per_damage, 0.0)
    if not settings.has_threshold:  # it may have had one once
        view.damage, view.imputed, view.dropped, view.repaired = 0.0, False, False, False
    view.undated = settings.goes_by_age and row.joined and not settings.from_zero
    view.seen_age = age(row, settings, when)
    view.age = view.seen_age + unseen_age(row, settings)
    view.silence = view.seen_age - age(row, settings, row.last)
    view.quiet, view.reporting = max(when - row.last, 0.0) / settings.interval, row.reporting
    view.horizon = min(horizon, LONGEST_HORIZON) if horizon > 0 else 1.0
    for place in range(PACE_SIZE):
        view.pace[place] = row.pace[place]
    for place in range(BELIEF_SIZE):
        view.belief[place] = row.belief[place]


def aged(views: NDArray, type_settings: NDArray, now: float | None) -> NDArray:
    """A part without a sensor is not heard of while it runs. So it is taken to `now`, or to the newest on its clock."""
    own = {name: type_settings[name][views["type"]] for name in ("on_calendar", "goes_by_age", "by_meter", "interval")}
    for on_calendar in (False, True):
        is_alike = own["on_calendar"] == on_calendar
        until = views["time"][is_alike].max(initial=now if now and on_calendar else -np.inf)
        rows = is_alike & own["goes_by_age"] & ~own["by_meter"]
        views["age"][rows] += (until - views["time"][rows]) / own["interval"][rows]
    return views


def with_trends(views: NDArray, trends: NDArray) -> NDArray:
    """As a field `trends`. Its width depends on the types, so compiled code keeps it apart."""
    if not trends.shape[1]:
        return views
    joined = np.hstack([views.view(np.uint8).reshape(-1, VIEW.itemsize), trends.view(np.uint8)])
    fields: Any = dict(VIEW.fields or {}) | {"trends": (np.dtype((trends.dtype, trends.shape[1:])), VIEW.itemsize)}
    return joined.view(np.dtype(fields))[:, 0]


def without_trends(views: NDArray) -> NDArray:
    return np.ascontiguousarray(views.view(np.uint8).reshape(-1, views.itemsize)[:, : VIEW.itemsize]).view(VIEW)[:, 0]


def wear_of(views: NDArray, threshold: float) -> Wear:
    """For components that have not failed, though a filter's estimate may have passed the threshold.

    A component with a threshold of its own is scaled, so that it is as far on its way as one with the type's would be.
    """
    scale = threshold / views["threshold"]
    damage = np.minimum(views["damage"] * scale, threshold * (1 - 1e-9))
    trends = views["trends"].copy() if "trends" in (views.dtype.names or ()) else np.zeros((len(views), 0))
    columns = (views[name].copy() for name in ("shocks", "age", "silence", "horizon", "pace", "belief"))
    wear = Wear(damage, *columns, trends=trends)  # type: ignore[misc]
    if (scale != 1).any():
        wear.pace[:, DAMAGE_SUMS] *= scale[:, None]
        wear.belief[:, VARIANCE] *= scale**2
    return wear
