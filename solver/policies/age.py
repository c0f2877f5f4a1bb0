"""The classical age rule: replace at one fixed age, whatever the readings say."""

import numpy as np

from schemas.component_type import ComponentType
from solver.arrays import Floats, Numbers
from solver.downtimes.recorded import SLACK, Downtimes
from solver.downtimes.simulated import with_failures
from solver.downtimes.tuning import best_age
from solver.policies.fixed_rule import FixedRule
from solver.policy import Ratios, Wear


class AgePolicy(FixedRule):
    meaning = "The best fixed replacement age"
    setting = "age_limit"

    def __init__(self, part_type: ComponentType) -> None:
        super().__init__(part_type)
        self._ages = self.kind.ages()

    @staticmethod
    def tune(downtimes: Downtimes, part_type: ComponentType) -> float:
        return best_age(with_failures(downtimes, part_type), part_type)

    @staticmethod
    def rule(part_type: ComponentType, *, own_costs: bool = False) -> str:
        figure = f" of {part_type.age_limit:.4g} intervals" if part_type.age_limit and not own_costs else ""
        return f"it has reached its age limit{figure}"

    def age_due(self, ratios: Ratios) -> Numbers:
        return self._ages(ratios)

    def limits(self, wear: Wear, delay: Floats, ratios: Ratios) -> Floats:
        """The threshold until the part is due, and then 0."""
        due = (wear.age + self.kind.share_of_delay * delay >= self.age_due(ratios) - SLACK) & (wear.age > 0)
        return np.where(due, 0.0, self.part_type.failure_damage)
