"""The classical alarm limit: replace at one fixed damage or, without a threshold, at one value of one measure."""

import numpy as np

from schemas.component_type import ComponentType
from solver.arrays import Floats
from solver.downtimes.simulated import simulated_downtimes
from solver.downtimes.tuning import best_limit
from solver.model.parameters import ShockModel
from solver.model.trends import meets
from solver.policies.fixed_rule import FixedRule
from solver.policy import Wear


class Limit(FixedRule):
    meaning = "The best fixed alarm limit"

    def __init__(self, part_type: ComponentType) -> None:
        super().__init__(part_type)
        if not part_type.has_threshold:
            return
        model = ShockModel.of(part_type)
        limit = part_type.limit or best_limit(simulated_downtimes(part_type), part_type)
        self._limit = min(limit, part_type.failure_damage)
        self._usual_wear = model.shock_rate() * model.mean_shock() * part_type.resolution

    def limits(self, wear: Wear, delay: Floats) -> Floats:
        """Moved by what a typical part wears in the delay, but never so far that a new part is due."""
        part_type, threshold = self.part_type, self.part_type.failure_damage
        if not part_type.has_threshold:
            learned, limit = part_type.learned, part_type.measure_limit
            is_met = meets(wear.trends, learned, limit) if learned and limit else False
            return np.where(is_met & (wear.age > 0), 0.0, threshold)
        highest = threshold - (threshold - self._limit) * (1 + delay).clip(max=1)
        moved = np.clip(self._limit - delay * self._usual_wear, self._limit / 100, np.maximum(highest, self._limit))
        return np.where(delay == 0, self._limit, moved)
