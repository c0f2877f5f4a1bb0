"""Whether a fleet has begun to wear or fail at another pace, and its lives from then on.

At each downtime, what came next is held against the mean of all parts of that age. So neither wear that speeds up
within a life, nor advice that ends lives sooner, looks like a change.
"""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from schemas.component_type import ComponentType
from solver.arrays import Floats, Ints
from solver.downtimes.lives import Lives, Paths
from solver.downtimes.recorded import SLACK, Downtimes
from solver.review import usual_life

_AGE_BANDS, _CUTS = 20, 60
_DEVIATIONS = 4.0  # for the best of so many cuts
_FACTOR = 1.3  # as for a stale model
_FEWEST_LIVES = 5  # on each side
# The share of a usual life that a new pace must have lasted. A standstill must not pass for slower wear.
_FASTER_FOR, _SLOWER_FOR = 0.2, 0.5


@dataclass(frozen=True)
class Change:
    time: float
    factor: float  # of the pace since, over that before


def last_change(lives: Lives, part_type: ComponentType) -> Change | None:
    """None for a type with measures: there the advice itself changes how many fail at an age."""
    if part_type.learned:
        return None
    downtimes, change = Downtimes.of(lives, part_type), None
    seen = (
        downtimes.added if part_type.has_threshold else np.where(downtimes.outcome_known, downtimes.fails_next, np.nan)
    )
    rows = np.flatnonzero(~np.isnan(seen) & (lives.dates.downtime <= _heard_until(lives, part_type)))
    columns: tuple[NDArray, ...] = (
        lives.dates.downtime,
        downtimes.wear.age,
        downtimes.life,
        seen.clip(max=part_type.failure_damage),
    )
    clearest = partial(
        _clearest, usual=usual_life(part_type) * part_type.interval_length, is_wear=part_type.has_threshold
    )
    while len(rows) and (found := clearest(*(one[rows] for one in columns))):
        change, rows = found, rows[lives.dates.downtime[rows] >= found.time]
    return change


def since(lives: Lives, time: float, part_type: ComponentType) -> Lives:
    """A life that was under way then is taken as first watched from then on."""
    is_later, start = lives.dates.downtime >= time, np.zeros(len(lives))
    is_cut = np.bincount(lives.downtime_life[~is_later], minlength=len(lives)) > 0
    start[is_cut] = _least(lives.downtime_life[is_later], lives.downtime_age[is_later], len(lives))[is_cut]
    lives = _from_reading(lives, start) if part_type.has_threshold else _watched_from(lives, start)
    return lives.take(np.flatnonzero(np.isfinite(lives.unwatched) & (lives.dates.end >= time)))


def _heard_until(lives: Lives, part_type: ComponentType) -> float:
    """Of later downtimes, the outcome is known mainly for the parts that soon had a shock, failed or were replaced."""
    gap = lives.end_age.sum() / len(lives.paths.age) if len(lives.paths.age) else 0.0
    return float(lives.dates.end.max(initial=-np.inf) - (1 + 2 * gap) * part_type.interval_length)


def _clearest(time: Floats, age: Floats, life: Ints, seen: Floats, *, usual: float, is_wear: bool) -> Change | None:
    band = np.searchsorted(np.unique(np.quantile(age, np.arange(1, _AGE_BANDS) / _AGE_BANDS)), age)
    expected = (np.bincount(band, seen) / np.bincount(band).clip(1))[band]
    best, change = _DEVIATIONS, None
    for cut in np.unique(np.quantile(time, np.arange(1, _CUTS) / _CUTS, method="lower")).tolist():
        sums = np.array(
            [[np.bincount(life, one * side) for one in (seen, expected)] for side in (time >= cut, time < cut)]
        )
        if (np.count_nonzero(sums[:, 1], axis=1) < _FEWEST_LIVES).any():
            continue
        totals = sums.sum(axis=2) + (1e-12 if is_wear else 0.5)
        factor = float(totals[0, 0] / totals[0, 1] / (totals[1, 0] / totals[1, 1]))
        if time.max() - cut < usual * (_FASTER_FOR if factor > 1 else _SLOWER_FOR):
            continue
        shares = sums / totals[:, :, None]
        by_lives = np.linalg.norm(shares[0, 0] - shares[0, 1] - shares[1, 0] + shares[1, 1])
        error = float(by_lives) + 1e-9 if is_wear else math.sqrt((1 / totals[:, 0]).sum())
        if max(factor, 1 / factor) > _FACTOR and (deviations := abs(math.log(factor)) / error) > best:
            best, change = deviations, Change(cut, factor)
    return change


def _least(life: Ints, values: Floats, count: int) -> Floats:
    least = np.full(count, np.inf)
    np.minimum.at(least, life, values)
    return least


def _watched_from(lives: Lives, start: Floats) -> Lives:
    kept = lives.downtime_age >= start[lives.downtime_life] - SLACK
    return replace(
        lives,
        downtime_wear=lives.downtime_wear[kept],
        downtime_life=lives.downtime_life[kept],
        downtime_age=lives.downtime_age[kept],
        dates=lives.dates.take(kept, slice(None)),
        unwatched=np.maximum(lives.unwatched, start),
    )


def _from_reading(lives: Lives, start: Floats) -> Lives:
    """As a part that was first seen worn, at its next reading."""
    paths = lives.paths[lives.paths.age >= start[lives.paths.life]]
    first = np.flatnonzero(np.diff(paths.life, prepend=-1))
    first = first[start[paths.life[first]] > 0]
    ages, shocks, joined = np.where(start > 0, np.inf, 0.0), np.zeros(len(lives)), lives.joined_damage.copy()
    for column, values in ((ages, paths.age), (shocks, paths.shocks), (joined, paths.damage)):
        column[paths.life[first]] = values[first]
    lives = _watched_from(lives, ages)
    return replace(
        lives,
        paths=Paths(paths.life, paths.age - ages[paths.life], paths.damage, paths.shocks - shocks[paths.life]),
        joined_damage=joined,
        end_age=lives.end_age - ages,
        downtime_age=lives.downtime_age - ages[lives.downtime_life],
        unwatched=np.where(ages > 0, np.where(np.isfinite(ages), 0.0, np.inf), lives.unwatched),
    )
