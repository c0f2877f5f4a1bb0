"""The classical alarm limit: replace at one fixed damage."""

import numpy as np

from schemas.component_type import ComponentType
from solver.arrays import Floats
from solver.downtimes.simulated import imagined_record
from solver.downtimes.tuning import best_limit
from solver.model.parameters import Wearing
from solver.policies.fixed_rule import FixedRule
from solver.policy import Policy, Wear


class Limit(FixedRule):
    def __init__(self, kind: ComponentType, limit: float) -> None:
        super().__init__(kind)
        wearing = Wearing.of(kind)
        self._limit = min(limit, kind.failure_damage)
        self._usual_wear = wearing.shock_rate() * wearing.mean_shock() * kind.resolution

    def limits(self, wear: Wear, delay: Floats) -> Floats:
        """Moved by what a typical part wears in the delay, but never so far that a new part is due."""
        threshold = self.kind.failure_damage
        highest = threshold - (threshold - self._limit) * (1 + delay).clip(max=1)
        moved = np.clip(self._limit - delay * self._usual_wear, self._limit / 100, np.maximum(highest, self._limit))
        return np.where(delay == 0, self._limit, moved)


def build(kind: ComponentType) -> Policy:
    return Limit(kind, kind.limit or best_limit(imagined_record(kind), kind))
