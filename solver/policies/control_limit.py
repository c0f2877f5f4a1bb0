"""What the paper's three policies share: a limit that depends on shocks and age, solved for each ratio of costs."""

import math
from abc import abstractmethod

import numpy as np

from schemas.component_type import ComponentType
from solver.arrays import Floats
from solver.kinds.by_shocks import ByShocks
from solver.model.known import Known
from solver.model.parameters import ROUNDING, Costs
from solver.model.ratios import ratio_of
from solver.policies.base import BasePolicy
from solver.policies.ladder import HANDFUL, between, is_round
from solver.policy import USUAL, PolicyDecision, Ratios, Wear


class ControlLimit(BasePolicy):
    kind: ByShocks
    kind_for = staticmethod(ByShocks)

    def __init__(self, part_type: ComponentType) -> None:
        super().__init__(part_type)
        self.model, self.survival, self.costs = self.kind.model, self.kind.survival, Costs.of(part_type)
        self._solved, self._exact = {ratio_of(part_type): self}, [ratio_of(part_type)]

    @abstractmethod
    def limits(self, known: Known, horizon: Floats) -> Floats:
        """In steps, not yet rounded up."""

    def decide(self, wear: Wear, ratios: Ratios = None) -> PolicyDecision:
        known, part_type, horizon = Known.of(self.part_type, wear), self.part_type, wear.horizon.clip(1e-6, 1e9)
        limit = self.in_units(
            self.limits(known, horizon) if ratios is None else self._limits_at(known, horizon, ratios)
        )
        reached = wear.damage >= limit - ROUNDING * part_type.resolution
        return PolicyDecision(reached & (limit < part_type.failure_damage), limit)

    def solve_ahead(self, ratios: Floats) -> None:
        odd = np.unique(ratios[~is_round(ratios)]).tolist()
        self._exact = [ratio_of(self.part_type), *(odd if len(odd) <= HANDFUL else ())]
        for ratio in np.unique(between(ratios, self._exact)[:2]).tolist():
            self._priced(ratio)

    def _limits_at(self, known: Known, horizon: Floats, ratios: Floats) -> Floats:
        lower, upper, share = between(ratios, self._exact)
        steps = np.zeros(len(ratios))
        for ratio in np.unique([lower, upper]).tolist():
            rows = np.flatnonzero((lower == ratio) | (upper == ratio))
            limits = self._priced(ratio).limits(known[rows], horizon[rows])
            weight = np.where(lower[rows] == ratio, 1 - share[rows], share[rows])
            steps[rows] += weight * np.minimum(limits, self.model.threshold)
        return steps

    def _priced(self, ratio: float) -> "ControlLimit":
        if ratio not in self._solved:
            cost = ratio * self.part_type.cost_preventive
            self._solved[ratio] = type(self)(self.part_type.model_copy(update={"cost_failure": cost}))
        return self._solved[ratio]

    def in_units(self, steps: Floats) -> Floats:
        """Limits as users see them: a whole number of steps where damage is one, and else five or six digits."""
        threshold, is_whole = self.part_type.failure_damage, self.model.family.discrete and not self.part_type.noise
        steps = np.ceil(steps - ROUNDING) if is_whole else steps
        limit = np.round(steps * self.part_type.resolution, (11 if is_whole else 5) - math.floor(math.log10(threshold)))
        return np.where(steps < self.model.threshold, np.minimum(limit, threshold), threshold)

    def shifted(self, limits: Floats, known: Known, horizon: Floats) -> Floats:
        """Limits for one interval, moved by the wear that a longer or shorter wait is expected to add."""
        wait = known.unseen + horizon - 1
        pace = self.model.shock_rate(known.shocks, known.age) * self.model.mean_shock(limits, known.shocks)
        moved = np.maximum(limits - wait * pace, ROUNDING * 10)
        return np.where((np.abs(wait) > USUAL) & (self.costs.extra > 0), moved, limits)
