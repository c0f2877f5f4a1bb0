"""Recorded failures, foreseen from age alone. solver.lifetimes has the model."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.random import Generator

from schemas.component_type import ComponentType
from solver.arrays import Bools, Floats, Ints, Numbers
from solver.downtimes.recorded import SLACK
from solver.kinds.kind import Alarm, Futures, ModelKind
from solver.lifetimes.distribution import Distribution
from solver.lifetimes.replacement import NEVER, Replacement
from solver.model.ratios import ratio_of
from solver.policy import LONGEST_LIFE, QUANTILES, Outlook, Policy, PolicyDecision, Ratios, Wear, ratios_at

FEW_FAILURES = 10


class ByAge(ModelKind):
    policies = ("age", "limit")  # it has no alarm, so the second never replaces
    follows_damage = has_alarm = False
    share_of_delay = 0.5  # so a part goes at the downtime that is nearest to its best age
    basis = "age"

    def __init__(self, part_type: ComponentType) -> None:
        super().__init__(part_type)
        assert part_type.life
        self.life = Distribution.of(part_type.life, part_type.interval_length)
        self._failures = part_type.life.failures

    @cached_property
    def _replacement(self) -> Replacement:
        return Replacement(self.life, self.part_type.discount)

    @property
    def caveat(self) -> str:
        if self._failures is None:
            return "by its rating alone"
        if self._failures >= FEW_FAILURES:
            return ""
        seen = f"{self._failures or 'no'} failure{'s' * (self._failures != 1)} so far"
        return f"by its rating and {seen}" if self.part_type.rating else f"a rough figure from {seen}"

    def outlook(self, wear: Wear) -> Outlook:
        left = self.life.remaining(wear.age[:, None], np.array(QUANTILES))
        return Outlook(self.life.risk(wear.age, wear.horizon), left.clip(max=LONGEST_LIFE))

    def new_life(self) -> tuple[float, float]:
        return float(self.life.quantile(0.1)), float(self.life.quantile(0.5))

    def due(self, policy: Policy, wear: Wear, median_life: Floats, waits: Floats, ratios: Ratios) -> Floats:
        age = policy.age_due(ratios)
        ages = (wear.age + wear.horizon)[:, None] + waits.cumsum(axis=1) - waits + self.share_of_delay * (waits - 1)
        return 1.0 + (ages < np.reshape(NEVER if age is None else age, (-1, 1)) - SLACK).sum(axis=1)

    def decide_later(
        self, policy: Policy, wear: Wear, median_life: Floats, gap: Floats, ratios: Ratios
    ) -> PolicyDecision:
        return policy.decide(replace(wear, age=wear.age + gap), ratios)

    def futures(self, policy: Policy, wear: Wear, rows: Ints, ratios: Ratios, rng: Generator) -> Futures:
        wear, ratios = wear[rows], ratios_at(ratios, rows)
        while True:
            replaced = policy.decide(wear, ratios).replace
            age = np.where(replaced, 0.0, wear.age)
            left = self.life.remaining(age, rng.random(len(age)))
            wear = replace(wear, age=np.where(left < 1, 1 - left, age + 1))  # a failure brings a new part at once
            yield replaced, left < 1

    def alarm(self) -> Alarm:
        return lambda wear, delay, ratios: np.full(len(wear), self.part_type.failure_damage)

    def ages(self) -> Callable[[Ratios], Numbers]:
        """An `age_limit` that is given holds at the type's costs, and moves with other costs as the best one does."""
        given, ratio = self.part_type.age_limit, ratio_of(self.part_type)
        if self._failures == 0 and not self.part_type.rating:  # nothing shows that replacing pays
            return lambda ratios: given or NEVER
        best = float(self._replacement.age_limit(ratio))
        own = given or best

        def at(ratios: Ratios) -> Numbers:
            if ratios is None:
                return own
            found = self._replacement.age_limit(ratios)
            moved = np.where((found < NEVER) & (max(best, own) < NEVER), found * own / best, found)
            return np.select([ratios > ratio, ratios < ratio], [np.minimum(moved, own), np.maximum(moved, own)], own)

        return at

    def progress(self, wear: Wear) -> Floats:
        return wear.age

    @property
    def usual_life(self) -> float:
        return min(self.life.mean, LONGEST_LIFE)

    def until_limit(self, wear: Wear, limit: Floats) -> Numbers:
        return np.inf

    def is_young(self, wear: Wear) -> Bools:
        return np.zeros(len(wear), bool)
