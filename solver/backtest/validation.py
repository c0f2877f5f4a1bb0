"""Splits lives into those to fit on and those to judge on, and compares what policies paid on the latter."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from schemas.component_type import ComponentType, PolicyName
from solver.adaptive.fitting import fit_adaptive
from solver.backtest.imagined import with_failures
from solver.backtest.record import Record
from solver.backtest.tuning import best_age, best_limit
from solver.policies import build_policy
from solver.policy import Bools, Floats, Ints, Policy

FOLDS = 5
_RESAMPLES = 1000


class Split(NamedTuple):
    train: Ints
    test: Ints


class Range(NamedTuple):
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


def usual_repeats(record: Record) -> int:
    """With few lives the luck of the split matters, and repeating it is cheap."""
    return 3 if len(record.life) < 5000 and len(record) > FOLDS else 1


def tuned(record: Record, kind: ComponentType, policies: Collection[PolicyName]) -> ComponentType:
    """The type with the settings of these policies, where they have any, fitted to the record."""
    settings: dict[str, object] = {}
    if "adaptive" in policies:
        settings["adaptive"] = fit_adaptive(record, kind)
    if "limit" in policies:
        settings["limit"] = best_limit(with_failures(record, kind), kind)
    if "age" in policies:
        settings["age_limit"] = best_age(with_failures(record, kind), kind)
    return kind.model_copy(update=settings)


def policy_of(kind: ComponentType, name: PolicyName) -> Policy:
    """Outside the cache, which would keep every fold's tables."""
    return build_policy.__wrapped__(kind.model_copy(update={"policy": name}))


@dataclass(frozen=True)
class Tally:
    """Sums for each life over the times that it was judged."""

    judged: Floats
    cost: Floats
    intervals: Floats
    failures: Floats
    unused: Floats  # intervals given up by lives whose failure the history shows

    @classmethod
    def empty(cls, lives: int) -> Self:
        return cls(*np.zeros((5, lives)))

    def add(self, lives: Ints, record: Record, kind: ComponentType, replace: Bools) -> None:
        """`record` holds just these lives."""
        endings = record.under(replace)
        self.judged[lives] += 1
        self.cost[lives] += endings.costs(kind)
        self.intervals[lives] += endings.intervals
        self.failures[lives] += endings.failed
        self.unused[lives] += (record.endings.intervals - endings.intervals) * record.endings.failed

    @property
    def cost_rate(self) -> float:
        return float(self.cost.sum() / max(self.intervals.sum(), 1e-12))

    def resampled_rates(self) -> Floats:
        """The cost rate in bootstrap samples of the lives, which are the same for every tally."""
        rng, count = np.random.default_rng(0), len(self.cost)
        samples = (rng.integers(count, size=count) for _ in range(_RESAMPLES))
        return np.array([self.cost[lives].sum() / max(self.intervals[lives].sum(), 1e-12) for lives in samples])


def saving(ours: Tally, theirs: Tally, kind: ComponentType) -> Range:
    """The share of their cost rate that ours saves.

    The doubt is that of a paired comparison over lives, plus that of one failure more or fewer: a dozen lives
    without a failure do not show that there will be none.
    """
    if not (theirs.cost.any() and ours.cost.any()):
        value = float(theirs.cost.any()) - float(ours.cost.any())
        return Range(value, -1.0, 1.0)
    first, second = (t.cost / t.cost.sum() - t.intervals / max(t.intervals.sum(), 1e-12) for t in (ours, theirs))
    one_failure = (kind.cost_failure - kind.cost_preventive) * ours.judged.mean() / ours.cost.sum()
    doubt = 1.645 * np.sqrt(((first - second) ** 2).sum() + np.log1p(one_failure) ** 2)
    return Range(*(1 - ours.cost_rate / theirs.cost_rate * np.exp([0, doubt, -doubt])).tolist())
