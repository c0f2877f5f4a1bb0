"""Whether a type that is fitted anew is clearly better than the present one, on lives that it was not fitted to.

Costs cannot tell: under good advice hardly any part fails, and no record shows what a later replacement would have
saved. So the two are held against what came after each downtime: the next interval's wear where the advice goes by
wear, and else whether the part failed. Costs only have a veto.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
from scipy.special import rel_entr

from schemas.component_type import ComponentType
from schemas.errors import WearcastError
from solver.arrays import Floats, Ints
from solver.backtest.choice import wear_errors
from solver.backtest.validation import FOLDS, Range, Tally, component_folds, policy_of, saving
from solver.downtimes.lives import Lives
from solver.downtimes.recorded import SLACK, Downtimes
from solver.kinds.by_measures import ByMeasures
from solver.kinds.by_shocks import ByShocks
from solver.model.parameters import Costs
from solver.policies.base import BasePolicy
from solver.policy import Wear
from solver.refit.change import Change, last_change, since
from solver.refit.fitting import failures_needed, refitted

Finding = Literal["better", "no better", "dearer", "too early"]

FEWEST_LIVES = FOLDS
_BEYOND_CHANCE = 2.0  # standard errors, life by life
_LEAST_SHARE = 0.01  # of the error in foreseeing wear
_LEAST_LIKELIHOOD = 3.0  # in its log: what came is then twenty times as likely under the new model
_SCORED_DOWNTIMES = 1200  # in a fold


@dataclass(frozen=True)
class Judgement:
    finding: Finding
    lives: int
    failures: int
    change: Change | None = None
    by_wear: bool = False
    gain: Range | None = None  # the share of the present model's error that the new one is without
    saving: Range | None = None  # on the lives as far as they went
    part_type: ComponentType | None = None  # fitted to all the lives


def judge(
    lives: Lives,
    looks: int,
    present: ComponentType,
    unseen_from: float = np.inf,
    progress: Callable[[float], None] = lambda share: None,
) -> Judgement:
    """The present model may have been fitted to these very lives, but not to their downtimes `unseen_from` on."""
    if change := last_change(lives, present):
        lives = since(lives, change.time, present)
    staggered = lives.staggered(looks)
    downtimes, life = Downtimes.of(staggered, present), np.repeat(np.arange(len(lives)), looks)
    facts = len(lives), int(lives.failed.sum()), change
    learns = lives.failed.sum() >= failures_needed(present)
    fitted = partial(refitted, looks=looks, present=present, learns=learns)
    watched = len(np.unique(life[downtimes.life[downtimes.outcome_known]]))
    if watched >= FEWEST_LIVES and (learns or present.has_threshold):
        with suppress(WearcastError):  # they show no wear yet, or no age
            trial = _Trial(downtimes, present, looks)
            for number, (train, test) in enumerate(component_folds(lives), 1):
                trial.add(fitted(lives.take(train)), np.flatnonzero(np.isin(life, test)))
                progress(number / (FOLDS + 1))
            is_unseen = staggered.dates.downtime >= unseen_from
            looked = [trial.gain(life[downtimes.life], counts / looks) for counts in (is_unseen | True, is_unseen)]
            is_better, gain = max(looked, key=lambda one: one[0])
            before, after = (one.summed(life) for one in trial.tallies)
            saved = saving(after, before, Costs.of(present).extra)
            finding: Finding = "no better" if not is_better else "dearer" if saved.high < 0 else "better"
            return Judgement(finding, *facts, trial.by_wear, gain, saved, fitted(lives))
    return Judgement("too early", *facts)


def _forgotten(present: BasePolicy, new: BasePolicy, wear: Wear) -> Floats:
    """The error that the present model expects of the new one, on parts that it rates safer as they are taken out.

    Trees know only the signs that they have seen end in a failure, and good advice lets none of those get so far.
    """
    if not len(wear):
        return np.zeros(0)
    old, lower = (policy.outlook(wear).failure_risk.clip(1e-6, 1 - 1e-6) for policy in (present, new))
    return (rel_entr(old, lower) + rel_entr(1 - old, 1 - lower)) * (lower < old)


class _Trial:
    """`errors` and `tallies` have the present model's first, and then those of models that had not seen the life."""

    def __init__(self, downtimes: Downtimes, present: ComponentType, looks: int) -> None:
        self._looks = looks
        self._downtimes, self._present = downtimes, policy_of(present, present.policy)
        self.by_wear = isinstance(self._present.kind, ByShocks)
        self.errors = np.zeros((2, len(downtimes.life)))
        self.tallies = Tally.empty(len(downtimes)), Tally.empty(len(downtimes))

    def add(self, fitted: ComponentType, test: Ints) -> None:
        held, is_held = self._downtimes.take(test), np.isin(self._downtimes.life, test)
        scored = np.random.default_rng(0).permutation(np.flatnonzero(~np.isnan(held.added)))[:_SCORED_DOWNTIMES]
        policies = self._present, policy_of(fitted, fitted.policy)
        for policy, tally, errors in zip(policies, self.tallies, self.errors, strict=True) if len(held.life) else ():
            tally.add(test, held, fitted, policy.decide(held.wear).replace)
            if isinstance(policy.kind, ByShocks):
                errors[np.flatnonzero(is_held)[scored]] = wear_errors(
                    policy.kind, held, scored, np.random.default_rng(0)
                )
            else:
                risk = policy.outlook(held.wear).failure_risk
                errors[is_held] = -np.log(np.where(held.fails_next, risk, 1 - risk).clip(1e-6)) * held.outcome_known
        if isinstance(self._present.kind, ByMeasures):
            rows = np.flatnonzero(held.endings.replaced[held.life] & (held.left <= 1 / self._looks + SLACK))
            self.errors[1, np.flatnonzero(is_held)[rows]] += self._looks * _forgotten(*policies, held.wear[rows])

    def gain(self, life: Ints, counts: Floats) -> tuple[bool, Range]:
        """Whether it is clear, where each downtime counts so much."""
        present, new = (np.bincount(life, errors * counts) for errors in self.errors)
        if np.count_nonzero(present) < FEWEST_LIVES:
            return False, Range(0.0, 0.0, 0.0)
        total, share = present.sum(), 1 - new.sum() / present.sum()
        error = np.linalg.norm(present - new - share * present) / total
        least = _LEAST_SHARE if self.by_wear else _LEAST_LIKELIHOOD / total
        ends = share + np.array([0, -1.645, 1.645]) * error
        return bool(share > max(least, _BEYOND_CHANCE * error)), Range(*ends.clip(max=1).tolist())
