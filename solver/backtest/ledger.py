"""What a rule would have paid, at each part's own costs, had the plant not replaced parts by its own plan.

A life that the plant ended early shows nothing of what a rule that kept the part would have met. So each part that the
plant left in at a downtime also stands for those that it took out at a like damage, or else a like age: the inverse
probability of censoring. That is right if the plant went by nothing else. Where hardly any life went further, the
history cannot tell. A rule is then taken to replace the part as the plant did, and only running to failure and
hindsight go on, for as long as the model expects.
"""

import dataclasses
import math
from typing import NamedTuple, Self

import numpy as np

from schemas.component_type import ComponentType
from solver.arrays import Bools, Floats, Ints
from solver.downtimes.lives import Lives
from solver.downtimes.recorded import SLACK, Downtimes, Endings
from solver.downtimes.stepping import plain_wear
from solver.kinds import kind_of
from solver.model.ratios import OwnCosts
from solver.policy import Ratios, Wear

FEWEST_FURTHER = 3  # lives that may stand for another
_MOST_BANDS = 40


class Paid(NamedTuple):
    """For each life."""

    cost: Floats
    intervals: Floats


@dataclasses.dataclass(frozen=True)
class Ledger:
    downtimes: Downtimes
    costs: OwnCosts  # of each life
    censored: Bools  # the lives for which others stand, once the plant has ended them
    beyond: Floats  # for the rest that the plant ended: the intervals that they would probably have gone on
    weight: Floats  # at each downtime, how many lives its own stands for
    left_in: Floats  # and how many once the plant has left it in there
    gained: Floats  # at each downtime, the intervals that it has so far served for others

    @classmethod
    def of(cls, lives: Lives, downtimes: Downtimes, part_type: ComponentType, costs: OwnCosts) -> Self:
        life, kind, renewed = downtimes.life, kind_of(part_type), downtimes.endings.replaced
        last = np.flatnonzero(np.diff(life, append=-1))
        stage, ended_at = kind.progress(downtimes.wear), kind.progress(_at_next_downtime(lives, last))
        # The plant acts just after a downtime's advice, or before the next. Only in the first has a rule had its say.
        is_left_in, is_after = np.ones(len(life), bool), np.zeros(len(lives), bool)
        is_after[life[last]] = renewed[life[last]] & (downtimes.left[last] < downtimes.wait[last] / 2)
        is_left_in[last], ended_at[is_after] = ~is_after[life[last]], stage[last[is_after[life[last]]]]
        np.maximum.at(reach := np.full(len(lives), -np.inf), life[is_left_in], stage[is_left_in])
        censored = renewed & (len(lives) - np.searchsorted(np.sort(reach), ended_at - SLACK) >= FEWEST_FURTHER)
        before, after = _odds_of_ending(stage, ended_at[censored & ~is_after]), np.zeros(len(life))
        after[is_left_in] = _odds_of_ending(stage[is_left_in], ended_at[censored & is_after])
        left_in = np.exp(_summed_in_life(np.log1p(before) + np.log1p(after), life))
        added = (left_in - 1)[:-1] * np.diff(downtimes.served) * (np.diff(life) == 0)
        gained = _summed_in_life(np.append(0, added)[: len(life)], life)

        beyond, rows = np.zeros(len(lives)), last[(renewed & ~censored)[life[last]]]
        if len(rows):
            median = kind.outlook(downtimes.wear[rows]).remaining_life[:, 1].clip(max=kind.usual_life)
            beyond[life[rows]] = np.maximum(median - downtimes.left[rows], 0)
        return cls(downtimes, costs, censored, beyond, left_in / (1 + after), left_in, gained)

    @property
    def unseen(self) -> Bools:
        """The lives that the plant ended where hardly any went further."""
        return self.downtimes.endings.replaced & ~self.censored

    def ratios(self, part_type: ComponentType) -> Ratios:
        """At each downtime."""
        return self.costs[self.downtimes.life].ratios(part_type)

    def dearer(self, old: ComponentType, new: ComponentType) -> Self:
        """With every failure's cost changed as the type's is."""
        failure = np.maximum(self.costs.failure / old.cost_failure * new.cost_failure, self.costs.preventive)
        return dataclasses.replace(self, costs=OwnCosts(self.costs.preventive, failure))

    def as_it_was(self) -> Paid:
        return Paid(self._price(self.downtimes.endings), self.downtimes.endings.intervals)

    def under(self, replace: Bools) -> Paid:
        """If parts are replaced at these downtimes."""
        return self._weighed(replace, self.downtimes.under(replace), np.where(replace, self.weight, self.left_in))

    def to_the_end(self, *, foreseen: bool) -> Paid:
        """If every part runs until it fails or, where that is `foreseen`, until the downtime before."""
        replace = self.downtimes.fails_next & foreseen
        ends, unseen = self.downtimes.under(replace), self.unseen & (not foreseen)
        endings = Endings(ends.replaced & ~unseen, ends.failed | unseen, ends.intervals + self.beyond)
        return self._weighed(replace, endings, self.left_in)  # only a part that was left in shows what was coming

    def _weighed(self, replace: Bools, endings: Endings, weights: Floats) -> Paid:
        life, rows = self.downtimes.life, self._final_rows(replace)
        weight, intervals, is_open = np.ones(len(self.censored)), endings.intervals.copy(), self.censored.copy()
        weight[life[rows]], is_open[life[replace]] = weights[rows], False
        rest = intervals[life[rows]] - self.downtimes.served[rows]
        intervals[life[rows]] += self.gained[rows] + (weight[life[rows]] - 1) * rest
        return Paid(self._price(endings) * weight * ~is_open, intervals)

    def _final_rows(self, replace: Bools) -> Ints:
        life = self.downtimes.life
        rows = np.flatnonzero(replace | (np.diff(life, append=-1) != 0))
        return rows[np.diff(life[rows], prepend=-1) != 0]

    def _price(self, endings: Endings) -> Floats:
        return endings.replaced * self.costs.preventive + endings.failed * self.costs.failure


def _at_next_downtime(lives: Lives, last: Ints) -> Wear:
    """Each life as the downtime after its `last` would have found it, had it worn no more."""
    damage, age = np.zeros(len(lives)), np.ceil(lives.end_age)
    readings = np.flatnonzero(np.diff(lives.paths.life, append=-1))
    damage[lives.paths.life[readings]] = lives.paths.damage[readings]
    age[lives.downtime_life[last]] = lives.downtime_wear.age[last] + 1
    return plain_wear(damage, np.zeros(len(lives)), age)


def _odds_of_ending(stage: Floats, ended_at: Floats) -> Floats:
    """For each part that was left in at this `stage`, how many were taken out at about the same.

    The bands are cut where the plant acted, so that a part which has yet to get there stands for no other.
    """
    if not len(ended_at):
        return np.zeros(len(stage))
    bands = min(math.isqrt(len(ended_at)) + 1, _MOST_BANDS)
    edges = np.unique(np.quantile(ended_at, np.arange(bands) / bands, method="lower")) - SLACK
    kept, own = np.unique(np.searchsorted(edges, stage), return_inverse=True)
    theirs = np.searchsorted(kept, np.searchsorted(edges, ended_at)).clip(max=len(kept) - 1)  # the next that has any
    return (np.bincount(theirs, minlength=len(kept)) / np.bincount(own))[own]


def _summed_in_life(values: Floats, life: Ints) -> Floats:
    sums = values.cumsum()
    return sums - (sums - values)[np.searchsorted(life, life)]
