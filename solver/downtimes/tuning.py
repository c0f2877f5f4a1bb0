"""The best cut for a rule that replaces where some score reaches it, and so the best fixed limit and age."""

from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np
from scipy.ndimage import gaussian_filter1d

from schemas.component_type import ComponentType
from schemas.learned import Condition
from solver.arrays import Floats
from solver.downtimes.recorded import Downtimes
from solver.model.parameters import ShockModel
from solver.model.ratios import ratio_of
from solver.model.trends import latest_values
from solver.policy import USUAL

LOG_RISKS = np.linspace(-14, 1, 76)  # the cuts for a policy that decides by risk
_CUTS = 100
_TRUST_IN_THEORY = 0.3
_NEAR_FAILURE = 8  # intervals; a limit worth trying lies among the values seen that shortly before one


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


def best_patience(curves: Sequence[Floats], part_type: ComponentType, lives: int) -> float:
    """From cost rates at LOG_RISKS, of which the first are the history's own.

    In theory an interval is worth the cost rate. The fewer the lives, the closer the answer is kept to that.
    """
    extra = max(part_type.cost_failure - part_type.cost_preventive, 1e-3 * part_type.cost_preventive)
    penalty = _TRUST_IN_THEORY * (LOG_RISKS - np.log(curves[0].min() / extra)) ** 2 / lives
    bearable = np.exp(LOG_RISKS[np.argmin(np.log(curves).mean(axis=0) + penalty)])
    return float(f"{min(bearable * extra / part_type.cost_preventive, 1e6):.3g}")


def best_measure_limit(downtimes: Downtimes, part_type: ComponentType) -> Condition | None:
    """The cheapest limit on the latest value of any one number, rising or falling. None if there is no number."""
    assert part_type.learned
    is_near = downtimes.endings.failed[downtimes.life] & (downtimes.left <= _NEAR_FAILURE)
    limits = []
    for place, measure in enumerate(part_type.learned.measures):
        values = latest_values(downtimes.wear.trends, place)
        if measure.words or not len(near := values[is_near & ~np.isnan(values)]):
            continue
        for side, sign in (("above", 1), ("below", -1)):
            cuts = np.unique(np.quantile(sign * near, np.linspace(0, 1, _CUTS + 1), method="nearest"))
            rates = cost_rates(downtimes, part_type, np.fmax(sign * values, -np.inf), cuts, len(cuts) / 50)
            limits.append((rates.min(), {"measure": measure.name, side: float(str(sign * cuts[rates.argmin()]))}))
    return Condition.model_validate(min(limits, key=lambda limit: limit[0])[1]) if limits else None


def best_limit(downtimes: Downtimes, part_type: ComponentType) -> float:
    return damage_cuts(downtimes, part_type).best


def best_age(downtimes: Downtimes, part_type: ComponentType) -> float:
    return age_cuts(downtimes, part_type).best


class Cuts:
    """Some ascending cuts on a score, and which is the best at any costs."""

    def __init__(
        self, downtimes: Downtimes, part_type: ComponentType, scores: Floats, cuts: Floats, smoothing: float
    ) -> None:
        self._cuts = np.array([float(f"{cut:.6g}") for cut in cuts])
        self._part_type = part_type
        self._rates = partial(cost_rates, downtimes, scores=scores, cuts=self._cuts, smoothing=smoothing)

    @cached_property
    def best(self) -> float:
        return float(self._cheapest(self._rates(self._part_type)))

    def moved(self, given: float | None, ratios: Floats) -> Floats:
        """The best cut at each ratio. One that was `given` for the type's costs moves as the best one does."""
        distinct, places = np.unique(ratios, return_inverse=True)
        renewals, failures = self._counts
        found = self._cheapest(renewals + (distinct[:, None] - 1) * failures)
        if given:
            top = max(self._cuts[-1], given)
            later = given + (top - given) * (found - self.best) / max(self._cuts[-1] - self.best, 1e-300)
            found = np.where(found > self.best, later, min(given, self._cuts[-1]) * found / self.best)
            # The lives that the cuts were tried on may be too few to be trusted on the direction.
            found = np.where(distinct > ratio_of(self._part_type), np.minimum(found, given), np.maximum(found, given))
        return np.where(distinct == ratio_of(self._part_type), given or self.best, found)[places]

    @cached_property
    def _counts(self) -> tuple[Floats, Floats]:
        """The lives that end in an interval, and the failures among them."""
        priced = (self._part_type.model_copy(update={"cost_preventive": 1.0, "cost_failure": cost}) for cost in (1, 2))
        renewals, both = map(self._rates, priced)
        return renewals, both - renewals

    def _cheapest(self, rates: Floats) -> Floats:
        """The latest of equals."""
        return self._cuts[::-1][rates[..., ::-1].argmin(axis=-1)]


def damage_cuts(downtimes: Downtimes, part_type: ComponentType) -> Cuts:
    """A limit is for a wait of one interval. Before a longer one, a part counts as so much further on."""
    damage = downtimes.wear.damage
    if part_type.has_threshold and (delay := _delay(downtimes)).any():
        model = ShockModel.of(part_type)
        usual_wear = model.shock_rate() * model.mean_shock() * part_type.resolution
        damage = np.minimum(damage + delay * usual_wear, 100 * damage)  # a new part is never due
    return Cuts(downtimes, part_type, damage, _evenly(part_type.failure_damage), smoothing=3)


def age_cuts(downtimes: Downtimes, part_type: ComponentType) -> Cuts:
    """The oldest age tried lies beyond every life, and so means running to failure.

    Under a log every life counts, from the shortest to a few that are years old. Even steps up to those would blur
    the ages at which most lives end, so there the steps grow with the age.
    """
    ages = (downtimes.wear.age + _delay(downtimes)) * (downtimes.wear.age > 0)
    top, is_log = 1.1 * ages.max(initial=1.0) + 1, part_type.learned and part_type.learned.has_counts
    return Cuts(downtimes, part_type, ages, np.geomspace(1, top, _CUTS) if is_log else _evenly(top), smoothing=2)


def _delay(downtimes: Downtimes) -> Floats:
    """As a fixed rule is given it."""
    return np.where(np.abs(downtimes.wait - 1) <= USUAL, 0.0, downtimes.wait - 1)


def _evenly(top: float) -> Floats:
    return top * np.arange(1, _CUTS + 1) / _CUTS
