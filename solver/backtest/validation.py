"""Splits lives into those to fit on and those to judge on, and compares what policies paid on the latter."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from schemas.choices import PolicyName
from schemas.component_type import ComponentType
from solver.arrays import Bools, Floats, Ints
from solver.downtimes.lives import Lives, dealt
from solver.downtimes.recorded import Downtimes, Endings
from solver.policies import policy_class
from solver.policies.base import BasePolicy

FOLDS = 5
_Z_90 = 1.645  # the normal distribution's 95th percentile


class Split(NamedTuple):
    train: Ints
    test: Ints


@dataclass(frozen=True)
class Range:
    """An estimate with its 90% confidence interval."""

    value: float
    low: float
    high: float


def folds(lives: int, repeats: int, seed: int = 0) -> Iterator[Split]:
    """Cross-validation: in each repeat every life is judged once."""
    for repeat in range(repeats):
        order = np.random.default_rng(seed + repeat).permutation(lives)
        for fold in range(min(FOLDS, lives)):
            yield Split(np.setdiff1d(order, order[fold::FOLDS]), np.sort(order[fold::FOLDS]))


def component_folds(lives: Lives, seed: int = 0) -> Iterator[Split]:
    """Measures can betray which machine they are from, so a component's lives stay on one side."""
    fold = dealt(lives.owners(FOLDS), lives.failed, FOLDS, seed)
    return (Split(np.flatnonzero(fold != number), np.flatnonzero(fold == number)) for number in np.unique(fold))


def resamples(lives: int, size: int, repeats: int, seed: int = 0) -> Iterator[Split]:
    """The paper's bootstrap (7.4): fit on `size` lives drawn with replacement, and judge on all the others."""
    rng = np.random.default_rng([seed, size])
    for _ in range(repeats):
        train = np.sort(rng.integers(lives, size=size))
        yield Split(train, np.setdiff1d(np.arange(lives), train))


def usual_repeats(downtimes: Downtimes) -> int:
    """With few lives the luck of the split matters, and repeating it is cheap."""
    return 3 if len(downtimes.life) < 5000 and len(downtimes) > FOLDS else 1


def tuned(downtimes: Downtimes, part_type: ComponentType, policies: Collection[PolicyName]) -> ComponentType:
    """The type with the settings of these policies, where they have any, fitted to the downtimes."""
    classes = map(policy_class, policies)
    return part_type.model_copy(update={one.setting: one.tune(downtimes, part_type) for one in classes if one.setting})


def policy_of(part_type: ComponentType, name: PolicyName) -> BasePolicy:
    """Outside the cache, which would keep every fold's tables."""
    return policy_class(name)(part_type.model_copy(update={"policy": name}))


@dataclass(frozen=True)
class Tally:
    """Sums for each life over the times that it was judged."""

    judged: Floats
    cost: Floats
    intervals: Floats
    failures: Floats
    available: Floats  # intervals until the failure, where the history shows one
    unused: Floats  # those of them that were given up

    @classmethod
    def empty(cls, lives: int) -> Self:
        return cls(*np.zeros((6, lives)))

    def add(self, lives: Ints, downtimes: Downtimes, part_type: ComponentType, replace: Bools) -> None:
        """At the type's costs, with the plant's own replacements standing. `downtimes` holds just these lives."""
        endings = downtimes.under(replace)
        self.record(lives, downtimes, endings, endings.costs(part_type), endings.intervals)

    def record(self, lives: Ints, downtimes: Downtimes, endings: Endings, cost: Floats, intervals: Floats) -> None:
        self.judged[lives] += 1
        self.cost[lives] += cost
        self.intervals[lives] += intervals
        self.failures[lives] += endings.failed
        self.available[lives] += downtimes.endings.intervals * downtimes.endings.failed
        self.unused[lives] += (downtimes.endings.intervals - endings.intervals) * downtimes.endings.failed

    def summed(self, life: Ints) -> Self:
        """Over the copies of each life."""
        return type(self)(*(np.bincount(life, column).astype(float) for column in vars(self).values()))

    @property
    def cost_rate(self) -> float:
        return float(self.cost.sum() / max(self.intervals.sum(), 1e-12))

    @property
    def influence(self) -> Floats:
        """How much each life moves the log of the cost rate."""
        return self.cost / max(self.cost.sum(), 1e-12) - self.intervals / max(self.intervals.sum(), 1e-12)

    def cost_range(self, surprise: float) -> Range:
        error = _half_width(self.influence, self, surprise)
        return Range(*(self.cost_rate * np.exp([0, -error, error])).tolist())


def saving(ours: Tally, theirs: Tally, surprise: float) -> Range:
    """The share of their cost rate that ours saves, comparing life by life. One more failure would add `surprise`."""
    if ours is theirs:
        return Range(0.0, 0.0, 0.0)
    if not (theirs.cost.any() and ours.cost.any()):
        return Range(float(theirs.cost.any()) - float(ours.cost.any()), -1.0, 1.0)
    error = _half_width(ours.influence - theirs.influence, ours, surprise)
    return Range(*(1 - ours.cost_rate / theirs.cost_rate * np.exp([0, error, -error])).tolist())


def _half_width(influence: Floats, tally: Tally, surprise: float) -> float:
    """Half a 90% interval on the log scale, from the spread between lives and one failure more or fewer.

    A dozen lives without a failure do not show that there will be none.
    """
    one_failure = surprise * tally.judged.mean()
    return _Z_90 * math.hypot(
        np.linalg.norm(influence), math.log1p(one_failure / max(tally.cost.sum(), one_failure, 1e-12))
    )
