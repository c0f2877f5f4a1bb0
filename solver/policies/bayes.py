"""The integrated Bayes policy (section 5.3): optimal for parts that each keep one pace, which it learns."""

import numpy as np

from schemas.component_type import ComponentType
from solver.control_limit import USUAL, ControlLimit
from solver.optimal import solution_of
from solver.outlook import Known
from solver.policy import Bools, Floats, Policy


class Bayes(ControlLimit):
    def __init__(self, kind: ComponentType) -> None:
        super().__init__(kind)
        solution = solution_of(self.wearing, self.costs)
        self._value = solution.performance.value
        self._table = np.pad(solution.limits, (0, 1), constant_values=np.nan)

    def covers(self, shocks: Floats, age: Floats) -> Bools:
        """Whether states lie so far inside the table that its edges have no say in their limits."""
        counts, ages = self._table.shape
        return (shocks < counts / 2) & (age < ages / 2)

    def limits(self, known: Known, horizon: Floats) -> Floats:
        """The solved table holds for an exact damage and the usual interval; otherwise the risk decides."""
        counts, ages = self._table.shape
        cell = np.minimum(known.shocks + 0.5, counts - 1), np.minimum(known.age + 0.5, ages - 1)
        limits = self._table[cell[0].astype(np.intp), cell[1].astype(np.intp)]
        span = known.unseen + horizon
        rows = np.isnan(limits) | (np.abs(span - 1) > USUAL) | (known.spread > 0)
        if rows.any():
            bearable = self.costs.bearable_risk(self._value, horizon[rows])
            by_risk = self.risk_limits(known[rows], horizon[rows], bearable)
            limits[rows] = np.where(span[rows] < 1 - USUAL, np.fmax(by_risk, limits[rows]), by_risk)
        return limits


def build(kind: ComponentType) -> Policy:
    return Bayes(kind)
