"""Lives as a series of downtimes, each with what happened next, and what a rule would have paid on them.

A life ends at the first downtime where the rule replaces it, or else as it did in the history. A failed part is
renewed at the next downtime. A life that was still running at the end of the history adds only its time.
"""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from schemas.component_type import ComponentType
from solver.arrays import Bools, Columnar, Floats, Ints, Numbers
from solver.downtimes.lives import Lives, rows_of
from solver.policy import Wear

SLACK = 1e-6  # of an interval, for the rounding of times


@dataclass(frozen=True)
class Endings(Columnar):
    """How each life ends under a rule."""

    replaced: Bools
    failed: Bools
    intervals: Floats

    def costs(self, part_type: ComponentType) -> Floats:
        return self.replaced * part_type.cost_preventive + self.failed * part_type.cost_failure


@dataclass(frozen=True)
class Downtimes:
    """Besides `endings`, a row for each downtime, sorted by life and then time."""

    endings: Endings  # as they were
    life: Ints
    wear: Wear
    served: Floats  # intervals for which the life has been watched
    added: Floats  # damage in the next interval; NaN where the history stops before its end
    left: Floats  # intervals until the life's end, whether or not that was a failure
    wait: Floats  # intervals until the next downtime
    worn: Floats  # as `added`, but in that wait

    @classmethod
    def of(cls, lives: Lives, part_type: ComponentType) -> Self:
        life, served = lives.downtime_life, lives.downtime_age
        left = np.maximum(lives.end_age[life] - served, 0.0)
        last, last_wait, wait = lives.unwatched.copy(), np.ones(len(lives)), lives.dates.wait
        np.maximum.at(last, life, served)
        last_wait[life] = wait
        renewed = ~lives.failed & _has_successor(lives.component)
        to_next = last_wait + np.maximum(np.ceil(lives.end_age - last - last_wait - SLACK), 0)
        to_next = np.where(np.isnan(lives.dates.overrun), to_next, lives.end_age + lives.dates.overrun - last)
        intervals = np.select([lives.failed, renewed], [last + to_next, lives.end_age], last) - lives.unwatched

        added = _added_within(lives, part_type, left, 1.0)
        worn = added if (wait == 1).all() else _added_within(lives, part_type, left, wait)
        endings, served = Endings(renewed, lives.failed, intervals), served - lives.unwatched[life]
        return cls(endings, life, lives.downtime_wear, served, added, left, wait, worn)

    def __len__(self) -> int:
        return len(self.endings.failed)

    @property
    def failures(self) -> int:
        return int(self.endings.failed.sum())

    @property
    def fails_next(self) -> Bools:
        """Whether each downtime is the last before a failure."""
        return self.endings.failed[self.life] & (np.diff(self.life, append=-1) != 0)

    @property
    def outcome_known(self) -> Bools:
        """Whether the history shows how the wait after each downtime went.

        A wait that ends in a replacement counts if the part served most of it. It is the riskiest of that life, and to
        count it only where the part failed would raise the risk with every life that advice cuts short.
        """
        was_served = self.endings.replaced[self.life] & (self.left >= self.wait / 2)
        return self.fails_next | (np.diff(self.life, append=-1) == 0) | was_served

    def take(self, chosen: Ints) -> Self:
        """The chosen lives, numbered anew in that order. A life may be chosen twice."""
        rows, life = rows_of(self.life, chosen)
        return type(self)(self.endings[chosen], life, *(getattr(self, field.name)[rows] for field in fields(self)[2:]))

    def under(self, replace: Bools) -> Endings:
        """The endings if parts are replaced at these downtimes."""
        rows = np.flatnonzero(replace)
        rows = rows[np.diff(self.life[rows], prepend=-1) != 0]
        early = np.zeros(len(self), bool)
        early[self.life[rows]] = True
        intervals = self.endings.intervals.copy()
        intervals[early] = self.served[rows]
        return Endings(early | self.endings.replaced, ~early & self.endings.failed, intervals)

    def failing_at(self, threshold: float) -> tuple["Downtimes", Bools]:
        """The endings had parts failed at this lower damage, and which of the downtimes they would have reached."""
        crosses = self.wear.damage + np.nan_to_num(self.worn) >= threshold
        cut = self.under(crosses)
        crossed = np.bincount(self.life[crosses], minlength=len(self)) > 0
        last_wait = np.zeros(len(self))
        last_wait[self.life[crosses][::-1]] = self.wait[crosses][::-1]
        endings = Endings(cut.replaced & ~crossed, cut.failed | crossed, cut.intervals + last_wait)
        rows = (self.served <= cut.intervals[self.life]) & (self.wear.damage < threshold)
        return Downtimes(endings, *(getattr(self, field.name)[rows] for field in fields(self)[1:])), rows


def _added_within(lives: Lives, part_type: ComponentType, left: Floats, span: Numbers) -> Floats:
    damage = lives.downtime_wear.damage
    added = np.maximum(_damage_at(lives, lives.downtime_age + span + SLACK) - damage, 0.0)
    fails = lives.failed[lives.downtime_life] & (left <= span + SLACK)
    added[fails] = np.maximum(added, part_type.failure_damage - damage)[fails]
    added[~fails & (left < span - SLACK)] = np.nan
    return added


def _has_successor(component: Ints) -> Bools:
    """Lives come in order of time within a component."""
    followed = np.ones(len(component), bool)
    followed[len(component) - 1 - np.unique(component[::-1], return_index=True)[1]] = False
    return followed


def _damage_at(lives: Lives, age: Floats) -> Floats:
    """For each downtime, its life's damage at the last reading by that age."""
    paths, numbers = lives.paths, np.arange(len(lives) + 1)
    readings, downtimes = np.searchsorted(paths.life, numbers), np.searchsorted(lives.downtime_life, numbers)
    found = np.zeros(len(age))
    for life in np.flatnonzero(np.diff(downtimes)):
        own, asked = slice(*readings[life : life + 2]), slice(*downtimes[life : life + 2])
        found[asked] = np.append(0.0, paths.damage[own])[np.searchsorted(paths.age[own], age[asked], "right")]
    return found
