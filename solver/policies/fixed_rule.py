"""What the classical rules share: a limit that was tuned once, and the outlook of the type's model."""

from abc import abstractmethod

import numpy as np

from solver.arrays import Floats
from solver.downtimes.stepping import plain_wear
from solver.policies.base import BasePolicy
from solver.policy import PolicyDecision, Ratios, Wear, has_reached, horizon_of


class FixedRule(BasePolicy):
    @abstractmethod
    def limits(self, wear: Wear, delay: Floats, ratios: Ratios) -> Floats:
        """`delay` is how many intervals later than usual the next downtime comes; negative if it is sooner."""

    def decide(self, wear: Wear, ratios: Ratios = None) -> PolicyDecision:
        limit = self.limits(wear, horizon_of(wear) - 1, ratios)
        return PolicyDecision(has_reached(wear.damage, limit), limit)

    def solve_ahead(self, ratios: Floats) -> None:
        if self.kind.follows_damage:
            self.decide(plain_wear(*np.zeros((3, 1))), ratios[:1])
