"""The offline policy (section 5.1): one limit for all parts, optimal if every part were the prior's typical one."""

import numpy as np

from schemas.component_type import ComponentType
from solver.arrays import Floats
from solver.model.known import Known
from solver.policies.control_limit import ControlLimit
from solver.policies.known_pace import known_limits


class OfflinePolicy(ControlLimit):
    meaning = "Takes every part to be the average part"

    def __init__(self, part_type: ComponentType) -> None:
        super().__init__(part_type)
        mean, rate = np.array([self.model.mean_shock()]), np.array([[self.model.shock_rate()]])
        self._limit = known_limits(self.model, self.costs, mean, rate).item()

    def limits(self, known: Known, horizon: Floats) -> Floats:
        return self.shifted(np.full(len(horizon), self._limit), known, horizon)
