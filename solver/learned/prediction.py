"""From a part's measures to its risk and its remaining life.

The *nearness* of a failure is exp(-time left / horizon). Two forests predict it, one for a horizon of a few intervals
and one for a share of a life. Weighted sums of their answers give the risk of the next interval and the median and
spread of the life, and solver.adaptive.lifetime makes one distribution of those. Where there is a threshold, the
adaptive model's own predictions are among the features and the signals.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import logit

from schemas.component_type import ComponentType
from schemas.learned import Learned
from solver.adaptive import prediction as adaptive
from solver.arrays import Floats, Numbers
from solver.learned.features import Features, of_each_measure
from solver.learned.trees import Forest
from solver.model import pace
from solver.model.trends import FIRST_MEAN
from solver.policy import Wear

SIGNALS = (
    *("constant", "age", "wear risk", "wear life"),
    *("log soon", "soon", "very soon", "log later", "later", "nearly over"),
)
_SUMS = {"risk": (-25.0, 25.0), "life": (-10.0, 21.0), "life_spread": (-3.5, 1.0)}  # each with its bounds
_DUE_SUMS = dict(zip(("caught", "due", "due_spread"), _SUMS.values(), strict=True))
_EDGE = 0.02  # keeps the logarithms of a nearness finite, and flat where the trees are only guessing
_ROWS_AT_ONCE = 256  # their features then stay in the processor's cache


class LearnedPrediction(NamedTuple):
    """A value for each component."""

    risk: Floats
    life: Floats
    life_spread: Floats


class LearnedModel:
    def __init__(self, part_type: ComponentType) -> None:
        assert part_type.learned
        self._part_type, self.settings = part_type, part_type.learned
        self.features = Features(self.settings, len(pace.SIGNALS) + 2 if part_type.adaptive else 0)
        self._soon, self._later = (
            Forest(trees, len(self.features)) for trees in (self.settings.soon, self.settings.later)
        )

    def nearness(self, wear: Wear) -> tuple[Floats, Floats, Floats]:
        """Soon and later, and how much each measure adds to the first."""
        count, features, of_wear = len(self.settings.measures), self.features, self.of_wear(wear)
        soon, later = np.zeros((2, len(wear)))
        blame = np.zeros((len(wear), count + len(features.indices) + 1))  # the last column is nobody's
        for start in range(0, len(wear), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            found = features.of(wear[rows], of_wear[rows])
            soon[rows] = self._soon(found, features.owner, blame[rows])
            later[rows] = self._later(found, features.owner, np.zeros((0, 0)))
        # An index passes its blame on to the measures that push it up.
        means = of_each_measure(wear.trends, count, FIRST_MEAN + 1)
        for place, weights in enumerate(features.indices):
            pushes = np.maximum(means * weights, 0)
            blame[:, :count] += pushes * (blame[:, count + place] / (pushes.cumsum(axis=1)[:, -1] + 1e-12))[:, None]
        return soon, later, blame[:, :count]

    def signals(self, wear: Wear, soon: Floats, later: Floats) -> Floats:
        """A row of SIGNALS for each component. Each but "wear life" rises as a failure comes nearer."""
        of_wear = self.of_wear(wear)[:, :2].T if self._part_type.adaptive else np.zeros((2, len(wear)))
        near = [column for value in (soon.clip(0, 1), later.clip(0, 1)) for column in _curves(value)]
        return np.column_stack([np.ones(len(wear)), np.log(wear.age + 1), *of_wear, *near])

    def of_wear(self, wear: Wear) -> Floats:
        """The adaptive model's log odds of failing and log life, and then its signals."""
        if not (settings := self._part_type.adaptive):
            return np.zeros((len(wear), 0))
        threshold = self._part_type.failure_damage
        ahead = adaptive.predict(settings, wear, threshold)._replace(jolt=0.0)
        risk = adaptive.risks(ahead, ahead.margin, np.ones(len(wear))).clip(1e-7, 1 - 1e-4)
        return np.column_stack([logit(risk), np.log(ahead.life), pace.signals_of(wear, threshold, settings.usual_wear)])


def predict(settings: Learned, signals: Floats) -> LearnedPrediction:
    odds, life, spread = _summed(settings, signals, _SUMS)
    return LearnedPrediction(odds / (1 + odds), life, spread)


def under_advice(settings: Learned, signals: Floats, urgency: Numbers = 1.0) -> LearnedPrediction:
    """The chance of being replaced in time, and the time until that or the failure.

    These were fitted at the type's costs. By a rule of thumb, a part whose failure adds `urgency` times as much is
    caught at so many times the odds, and the sooner the less certain its time is.
    """
    odds, life, spread = _summed(settings, signals, _DUE_SUMS)
    odds = odds * urgency
    return LearnedPrediction(odds / (1 + odds), life * urgency ** (-spread / 2), spread)


def new_signals(settings: Learned) -> Floats:
    """One row, for a part at its first downtime."""
    return adaptive.weights_of(settings, ["new"], len(SIGNALS))


def new_part(settings: Learned) -> LearnedPrediction:
    return predict(settings, new_signals(settings))


def _summed(settings: Learned, signals: Floats, sums: dict[str, tuple[float, float]]) -> Floats:
    weights = adaptive.weights_of(settings, list(sums), len(SIGNALS))
    return adaptive.weigh(signals, weights, np.array(list(sums.values())))


def _curves(nearness: Floats) -> tuple[Floats, Floats, Floats]:
    return np.log(nearness + _EDGE), nearness, -np.log(1 + _EDGE - nearness)
