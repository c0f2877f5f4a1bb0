"""The best cut for a rule that replaces where some score reaches it, and so the best fixed limit and age."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from schemas.component_type import ComponentType
from solver.arrays import Floats
from solver.downtimes.recorded import Downtimes

_CUTS = 100


def cost_rates(
    downtimes: Downtimes, part_type: ComponentType, scores: Floats, cuts: Floats, smoothing: float
) -> Floats:
    """The cost an interval at each of the ascending cuts, smoothed over that many of them.

    With few lives the raw minimum lies at the edge of a cliff, one step from the next failure.
    """
    width = len(cuts) + 1
    # A downtime ends its life for the cuts that it is the first of that life to reach.
    reached = np.maximum.accumulate(np.searchsorted(cuts, scores, "right") + downtimes.life * width)
    first = np.maximum(np.append(0, reached[:-1]) - downtimes.life * width, 0)
    reached -= downtimes.life * width
    costs, intervals = downtimes.endings.costs(part_type), downtimes.endings.intervals

    def total(as_it_was: Floats, if_replaced: Floats | float) -> Floats:
        change = if_replaced - as_it_was[downtimes.life]
        steps = np.bincount(first, change, width) - np.bincount(reached, change, width)
        return gaussian_filter1d(as_it_was.sum() + steps.cumsum()[:-1], smoothing, mode="nearest")

    paid, served = total(costs, part_type.cost_preventive), total(intervals, downtimes.served)
    return np.maximum(paid, 1e-12) / np.maximum(served, 1e-12)


def best_limit(downtimes: Downtimes, part_type: ComponentType) -> float:
    return _best_cut(downtimes, part_type, downtimes.wear.damage, part_type.failure_damage)


def best_age(downtimes: Downtimes, part_type: ComponentType) -> float:
    """The oldest age tried lies beyond every life, and so means running to failure."""
    ages = downtimes.wear.age
    return _best_cut(downtimes, part_type, ages, 1.1 * ages.max(initial=1.0) + 1, smoothing=2)


def _best_cut(
    downtimes: Downtimes, part_type: ComponentType, scores: Floats, top: float, smoothing: float = 3
) -> float:
    cuts = np.array([float(f"{top * step / _CUTS:.6g}") for step in range(1, _CUTS + 1)])
    rates = cost_rates(downtimes, part_type, scores, cuts, smoothing)
    return float(cuts[rates == rates.min()][-1])
