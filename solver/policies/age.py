"""The classical age rule: replace at one fixed age, whatever the readings say."""

import numpy as np

from schemas.component_type import ComponentType
from solver.arrays import Floats
from solver.downtimes.recorded import SLACK
from solver.downtimes.simulated import simulated_downtimes
from solver.downtimes.tuning import best_age
from solver.policies.fixed_rule import FixedRule
from solver.policy import Wear


class Age(FixedRule):
    meaning = "The best fixed replacement age"

    def __init__(self, part_type: ComponentType) -> None:
        super().__init__(part_type)
        self._age_limit = part_type.age_limit or best_age(simulated_downtimes(part_type), part_type)

    def limits(self, wear: Wear, delay: Floats) -> Floats:
        """The threshold until the part is due, and then 0."""
        due = (wear.age + delay >= self._age_limit - SLACK) & (wear.age > 0)
        return np.where(due, 0.0, self.part_type.failure_damage)
