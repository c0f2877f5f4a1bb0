"""The open-loop feedback policy (section 5.2): learns each part's pace, and acts as if its estimate were certain."""

import math

import numpy as np

from schemas.component_type import ComponentType
from solver.arrays import Floats
from solver.compiled import compiled
from solver.model.known import Known
from solver.policies.control_limit import ControlLimit
from solver.policies.known_pace import known_limits

_LEAST_WEAR, _MOST_WEAR = 1e-5, 1.5  # of the threshold, in one interval or one shock


class FeedbackPolicy(ControlLimit):
    meaning = "Trusts its estimate of each part's pace"

    def __init__(self, part_type: ComponentType) -> None:
        """Tabulates limits by the mean shock and the mean wear of an interval, both in logarithms."""
        super().__init__(part_type)
        model = self.model
        discrete = model.family.discrete
        side = int(np.clip(12_000 / model.threshold, 40, 160)) if discrete else 60
        self._axis = np.log(model.threshold * np.geomspace(_LEAST_WEAR, _MOST_WEAR, side))
        means = np.exp(self._axis)
        self._table = known_limits(model, self.costs, means, means / means[:, None])

    def limits(self, known: Known, horizon: Floats) -> Floats:
        model = self.model
        weight = model.a / model.mean_shock() + known.shocks
        rate = model.shock_rate(known.shocks, known.age)
        whole = model.family.discrete
        limits = _first_replaced(self._table, self._axis, model.threshold, whole, model.a, weight, rate)
        return self.shifted(limits, known, horizon)


@compiled
def _first_replaced(
    table: Floats, axis: Floats, threshold: float, whole: bool, a: float, weight: Floats, rate: Floats
) -> Floats:
    """More damage also means a larger estimated shock, so the limit is the least damage that reaches its own."""
    limits, top, spacing = np.empty(len(rate)), len(axis) - 1.000001, axis[1] - axis[0]
    for row in range(len(rate)):
        low, high, log_rate = -1.0 if whole else 0.0, threshold, math.log(rate[row])
        while high - low > (1 if whole else threshold / 4000):
            damage = (low + high) // 2 if whole else (low + high) / 2
            place = math.log((a + damage) / weight[row]) - axis[0]
            u, v = min(max(place / spacing, 0.0), top), min(max((place + log_rate) / spacing, 0.0), top)
            i, j = int(u), int(v)
            near = table[i, j] + (v - j) * (table[i, j + 1] - table[i, j])
            far = table[i + 1, j] + (v - j) * (table[i + 1, j + 1] - table[i + 1, j])
            low, high = (low, damage) if damage >= near + (u - i) * (far - near) else (damage, high)
        limits[row] = high
    return limits
