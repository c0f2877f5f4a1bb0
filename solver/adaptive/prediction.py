"""The distribution of a part's next interval and remaining life, and the limit that follows from it.

With damage as a share of the threshold, the next interval adds none with chance 1 - `rise`, and otherwise

    size (1 + size_spread Z / 2)^2,    Z Student's t with 4 degrees of freedom,

which is nearly normal for even wear and has a long tail for bursts; a share `jolt` of rises is fatal outright. That
gives the risk p of failing within one interval. `lifetime` spreads that over time, around `life`. The risk at any
horizon, the remaining life and the limit all come from this one distribution.

Jolts aside, a part is replaced where

    risk (cost_failure - cost_preventive) >= patience cost_preventive sqrt(horizon) exp(margin).

The last factor stands for the intervals after the next: a part with much margin left has more to lose by going early.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from schemas.adaptive import Adaptive
from schemas.errors import WearcastError
from schemas.section import Section
from solver.adaptive.lifetime import life_at, odds_of, risk_within
from solver.arrays import Floats
from solver.compiled import compiled, inner
from solver.model.pace import SIGNALS, signals_of
from solver.policy import QUANTILES, Wear

FREEDOM = 4
_HALVINGS = 20
_SURE = 1e-12
SUMS = ("rise", "size", "size_spread", "life", "life_spread")  # each has its weights in the settings
# Of those sums. They lie far outside any fit, and keep a hand-edited one from overflowing.
_LOG_BOUNDS = ((-25.0, 25.0), (-30.0, 3.0), (-4.0, 2.0), (-10.0, 21.0), (-3.5, 1.0))


class Prediction(NamedTuple):
    """A value for each component."""

    margin: Floats
    rise: Floats
    size: Floats
    size_spread: Floats
    life: Floats
    life_spread: Floats
    jolt: float


def predict(settings: Adaptive, wear: Wear, failure_damage: float) -> Prediction:
    weights = weights_of(settings, SUMS, len(SIGNALS))
    signals = signals_of(wear, failure_damage, settings.usual_wear)
    margin = np.clip(1 - wear.damage / failure_damage, _SURE, 1.0)
    odds, *others = weigh(signals, weights, np.array(_LOG_BOUNDS))
    return Prediction._make((margin, odds / (1 + odds), *others, settings.jolt))


def weights_of(settings: Section, sums: Sequence[str], signals: int) -> Floats:
    """A row for each sum. A signal that is newer than the settings weighs 0."""
    weights = np.zeros((len(sums), signals))
    for row, name in zip(weights, sums, strict=True):
        if len(given := getattr(settings, name)) > len(row):
            section = type(settings).__name__.lower()
            raise WearcastError(f"`{section}.{name}` has more weights than this wearcast has signals. Upgrade it.")
        row[: len(given)] = given
    return weights


def draw_damage(ahead: Prediction, rng: Generator) -> Floats:
    """The next interval's damage, as a share of the threshold."""
    count = len(ahead.rise)
    root = np.maximum(1 + ahead.size_spread * rng.standard_t(FREEDOM, count) / 2, 0)
    size = np.where(rng.random(count) < ahead.jolt, 1.0, ahead.size * root**2)
    return np.where(rng.random(count) < ahead.rise, size, 0.0)


@compiled
def risks(ahead: Prediction, margin: Floats, horizon: Floats) -> Floats:
    """The chance that each part wears by `margin` or more within its horizon."""
    found = np.empty(len(margin))
    for row in range(len(found)):
        found[row] = _risk(ahead, row, margin[row], horizon[row] ** (1 / ahead.life_spread[row]))
    return found


@compiled
def reserves(ahead: Prediction, horizon: Floats, bearable: Floats) -> Floats:
    """The margin at or below which to replace, where `bearable` is the risk worth one last interval."""
    found = np.empty(len(horizon))
    for row in range(len(found)):
        stretch = horizon[row] ** (1 / ahead.life_spread[row])
        worth = bearable[row] * math.sqrt(horizon[row])
        reserve, step = 0.0, 1.0
        for _ in range(_HALVINGS + 1):
            margin = reserve + step
            if margin <= 1 and _risk(ahead, row, margin, stretch) >= worth * math.exp(margin):
                reserve = margin
            step /= 2
        found[row] = reserve
    return found


def remaining_lives(ahead: Prediction) -> Floats:
    """p10, p50 and p90, in intervals: `_risk` solved for the horizon."""
    found = np.empty((len(ahead.margin), len(QUANTILES)))
    _fill_lives(found, ahead)
    return found


@compiled
def _fill_lives(found: Floats, ahead: Prediction) -> None:
    for row in range(len(found)):
        first, odds = _risk(ahead, row, ahead.margin[row], 1.0), _odds(ahead, row, ahead.margin[row])
        for place, chance in enumerate(QUANTILES):
            found[row, place] = life_at(chance, first, odds, ahead.life_spread[row])


@compiled
def weigh(signals: Floats, weights: Floats, bounds: Floats) -> Floats:
    """e to each weighted sum. In a fixed order, unlike a matrix product, so a row's bits do not depend on its batch."""
    found = np.empty((len(weights), len(signals)))
    for row in range(len(signals)):
        for part in range(len(weights)):
            total = 0.0
            for place in range(signals.shape[1]):
                total += weights[part, place] * signals[row, place]
            found[part, row] = math.exp(min(max(total, bounds[part, 0]), bounds[part, 1]))
    return found


@inner
def _risk(ahead: Prediction, row: int, margin: float, stretch: float) -> float:
    """`stretch` is the factor by which the horizon multiplies the log-logistic odds of one interval."""
    z = 2 * (math.sqrt(margin / ahead.size[row]) - 1) / ahead.size_spread[row]
    u = z / math.sqrt(FREEDOM + z * z)
    first = ahead.rise[row] * (ahead.jolt + (1 - ahead.jolt) * (1 - u) ** 2 * (2 + u) / 4)  # the t's upper tail
    return first if stretch == 1 else risk_within(first, _odds(ahead, row, margin), stretch)


@inner
def _odds(ahead: Prediction, row: int, margin: float) -> float:
    """The log-logistic odds of failing within one interval. The life is in proportion to the margin."""
    return odds_of(ahead.margin[row] / (ahead.life[row] * margin), ahead.life_spread[row])
