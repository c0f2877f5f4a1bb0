"""What the paper's three policies share: the model's outlook, and a limit that depends on shocks and age."""

from abc import ABC, abstractmethod

import numpy as np

from schemas.component_type import ComponentType
from solver.arrays import Floats
from solver.model.known import Known
from solver.model.parameters import ROUNDING, Costs
from solver.optimal.outlook import ModelOutlook
from solver.policy import Decision, Wear

USUAL = 0.05  # a horizon this close to one interval, such as a day of 23 hours, counts as one


class ControlLimit(ModelOutlook, ABC):
    def __init__(self, kind: ComponentType) -> None:
        super().__init__(kind)
        self.costs = Costs.of(kind)

    @abstractmethod
    def limits(self, known: Known, horizon: Floats) -> Floats:
        """In steps, not yet rounded up."""

    def decide(self, wear: Wear) -> Decision:
        known, kind = Known.of(self.kind, wear), self.kind
        steps = self.limits(known, wear.horizon.clip(1e-6, 1e9))
        limit = self.in_units(steps)
        reached = wear.damage >= limit - ROUNDING * kind.resolution
        return Decision(reached & (limit < kind.failure_damage), limit)

    def in_units(self, steps: Floats) -> Floats:
        """Limits as users see them: a whole number of steps where damage is one, and else five or six digits."""
        kind = self.kind
        if self.wearing.family.discrete and not kind.noise:
            steps = np.ceil(steps - ROUNDING)
        digits = 5 - int(np.floor(np.log10(kind.failure_damage))) + 6 * self.wearing.family.discrete * (not kind.noise)
        limit = np.round(steps * kind.resolution, digits)
        return np.where(steps < self.wearing.threshold, np.minimum(limit, kind.failure_damage), kind.failure_damage)

    def shifted(self, limits: Floats, known: Known, horizon: Floats) -> Floats:
        """Limits for one interval, moved by the wear that a longer or shorter wait is expected to add."""
        wait = known.unseen + horizon - 1
        pace = self.wearing.shock_rate(known.shocks, known.age) * self.wearing.mean_shock(limits, known.shocks)
        moved = np.maximum(limits - wait * pace, ROUNDING * 10)
        return np.where((np.abs(wait) > USUAL) & (self.costs.extra > 0), moved, limits)
