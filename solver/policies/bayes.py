"""The integrated Bayes policy (section 5.3): optimal for parts that each keep one pace, which it learns."""

import numpy as np

from schemas.component_type import ComponentType
from solver.arrays import Bools, Floats
from solver.model.known import Known
from solver.optimal.policy_iteration import look_up, risk_cut, solution_of
from solver.policies.control_limit import ControlLimit
from solver.policy import USUAL


class BayesPolicy(ControlLimit):
    meaning = "Learns each part's one steady pace"

    def __init__(self, part_type: ComponentType) -> None:
        super().__init__(part_type)
        solution = solution_of(self.model, self.costs)
        self._value = solution.performance.value
        self._table = solution.limits

    def covers(self, shocks: Floats, age: Floats) -> Bools:
        """Whether states lie so far inside the table that its edges have no say in their limits."""
        counts, ages = self._table.shape
        return (shocks < counts / 2) & (age < ages / 2)

    def limits(self, known: Known, horizon: Floats) -> Floats:
        """The solved table holds for an exact damage and the usual interval; otherwise the risk decides."""
        limits = look_up(self._table, known.shocks, known.age)
        span = known.unseen + horizon
        rows = np.isnan(limits) | (np.abs(span - 1) > USUAL) | (known.spread > 0)
        if rows.any():
            cut, rest = risk_cut(self.survival, self.costs, self._value, horizon[rows]), known[rows]
            by_risk = self.survival.crossing(cut, rest.spread, rest.shocks, rest.age, span[rows], limits[rows])
            limits[rows] = np.where(span[rows] < 1 - USUAL, np.fmax(by_risk, limits[rows]), by_risk)
        return limits
