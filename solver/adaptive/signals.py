"""What the model is told of a part: the numbers named in `schemas.adaptive.SIGNALS`.

A rate is damage over the time between readings, so it stays as it is through a silence, which suits inspections.
Wear is damage that goes on fading through a silence, which suits a sensor that reports every change. The fitted
weights say which of the two a history is.
"""

import math

import numpy as np
from numba import njit

from schemas.adaptive import SIGNALS
from solver.arrays import Floats
from solver.model import pace as memory
from solver.policy import Wear

COUNT = len(SIGNALS)
_QUIET = 0.1  # of the usual wear: anything slower is just quiet
_GLIMPSE = 0.02  # intervals at the usual wear that every part is credited with, so that a new one has a rate
_MANY_RISES = 30.0
_LEAST_MARGIN = 0.01


def signals_of(wear: Wear, failure_damage: float, usual_wear: float) -> Floats:
    """A row of signals for each component."""
    return _signals(wear.damage, wear.shocks, wear.age, wear.silence, wear.pace, failure_damage, usual_wear)


@njit(cache=True, error_model="numpy")
def _signals(
    damages: Floats, shocks: Floats, ages: Floats, silences: Floats, paces: Floats, threshold: float, usual: float
) -> Floats:
    found = np.empty((len(damages), COUNT))
    per_usual = 1 / (threshold * usual)
    for row in range(len(damages)):
        pace, signals = paces[row], found[row]
        damage, silence = min(max(damages[row], 0.0), threshold), max(silences[row], 0.0)
        read_age = max(ages[row] - silence, 0.0)
        # A part that joined mid-life is taken to have worn evenly until then.
        unseen = read_age - pace[memory.ALL_TIME]
        unseen_rate = max(damage - pace[memory.ALL_DAMAGE], 0.0) / max(unseen, _GLIMPSE)
        for place, span in enumerate(memory.MEMORIES):
            before = 0.0
            if unseen > _GLIMPSE:
                before = math.expm1(-unseen / span) / math.expm1(-1 / span) * math.exp(-pace[memory.ALL_TIME] / span)
            recent = (pace[memory.SHORT_DAMAGE + place] + before * unseen_rate) * per_usual
            faded = math.exp(-silence / span)
            signals[4 + place] = math.log(recent * faded / span + _QUIET)
            if span != memory.LONG:
                signals[1 + place] = _log_rate(recent, pace[memory.SHORT_TIME + place] + before)
            if span == memory.MEDIUM:
                rises = pace[memory.MEDIUM_RISES] + before * max(shocks[row], 0.0) / max(read_age, _GLIMPSE)
                signals[7] = math.log(min(rises, _MANY_RISES) * faded + _QUIET)
        signals[0] = 1.0
        signals[3] = _log_rate(damage * per_usual, read_age)
        signals[8] = damage / threshold
        signals[9] = math.log((max(ages[row], 1.0) + 1) * usual)
        signals[10] = math.log(silence + 1)
        signals[11] = math.log(1 - damage / threshold + _LEAST_MARGIN * usual)
    return found


@njit(cache=True, error_model="numpy")
def _log_rate(damage: float, time: float) -> float:
    return math.log((damage + _GLIMPSE) / (time + _GLIMPSE) + _QUIET)
