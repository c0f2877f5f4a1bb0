"""The classical age rule: replace at one fixed age, whatever the readings say."""

import numpy as np

from schemas.component_type import ComponentType
from solver.arrays import Floats
from solver.downtimes.recorded import SLACK
from solver.downtimes.simulated import simulated_downtimes
from solver.downtimes.tuning import best_age
from solver.policies.fixed_rule import FixedRule
from solver.policy import Policy, Wear


class Age(FixedRule):
    def __init__(self, part_type: ComponentType, age_limit: float) -> None:
        super().__init__(part_type)
        self._age_limit = age_limit

    def limits(self, wear: Wear, delay: Floats) -> Floats:
        """The threshold until the part is due, and then 0."""
        due = (wear.age + delay >= self._age_limit - SLACK) & (wear.age > 0)
        return np.where(due, 0.0, self.part_type.failure_damage)


def build(part_type: ComponentType) -> Policy:
    return Age(part_type, part_type.age_limit or best_age(simulated_downtimes(part_type), part_type))
