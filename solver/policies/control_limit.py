"""What the paper's three policies share: the model's outlook, and a limit that depends on shocks and age."""

import math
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
    def __init__(self, part_type: ComponentType) -> None:
        super().__init__(part_type)
        self.costs = Costs.of(part_type)

    @abstractmethod
    def limits(self, known: Known, horizon: Floats) -> Floats:
        """In steps, not yet rounded up."""

    def decide(self, wear: Wear) -> Decision:
        known, part_type = Known.of(self.part_type, wear), self.part_type
        steps = self.limits(known, wear.horizon.clip(1e-6, 1e9))
        limit = self.in_units(steps)
        reached = wear.damage >= limit - ROUNDING * part_type.resolution
        return Decision(reached & (limit < part_type.failure_damage), limit)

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
