"""What the trees may ask about a part.

In order: CONTEXT; for each measure TRAITS, or for one of words whether it is each word; TRAITS for each index; and,
where there is a threshold, what is known of the wear. Fitted trees hold these numbers, so the order never changes.
"""

import math

import numpy as np
from numpy.typing import NDArray

from schemas.learned import Learned
from solver.arrays import Floats, Ints
from solver.compiled import compiled, inner
from solver.model.trends import EACH, FIRST_MEAN, HEADING, LAGS, NOW, OPENING, SILENCE, SPAN, UNREST, VALUE
from solver.policy import Wear

CONTEXT = ("age", "time watched", "silence")
_SOON = ("now", "jump", "fast slope", "fast forecast", "forecast", "fast forecast change", "forecast change")
_BOTH = ("mean", "slope", "unrest", "reported")
_LATER = ("slow slope", "level", "slow level", "level change", "mean change", "slow mean change")
TRAITS = (*_SOON, *_BOTH, *_LATER)  # a change is from the start of the life
_TRAIT_COUNT, _CONTEXT_COUNT = len(TRAITS), len(CONTEXT)
NOBODY = -1
_AHEAD = 1.5  # intervals: a decision is about the next downtime and a little beyond
_LEAST_LAG = 0.05  # intervals, which keeps the slope of a first reading finite


class Features:
    """`owner` has each feature's measure, else its index counted on from the measures, else NOBODY."""

    def __init__(self, model: Learned, of_wear: int) -> None:
        self._words = np.array([len(measure.words) for measure in model.measures])
        self.indices = np.array(model.indices, float).reshape(-1, len(self._words))
        blocks = [TRAITS if not words else ("word",) * words for words in (*self._words, *[0] * len(self.indices))]
        owners = [owner for owner, block in enumerate(blocks) for _ in block]
        self.owner = np.array([NOBODY] * len(CONTEXT) + owners + [NOBODY] * of_wear)
        self._names = np.array([*CONTEXT, *(name for block in blocks for name in block), *["wear"] * of_wear])

    def __len__(self) -> int:
        return len(self.owner)

    def of(self, wear: Wear, of_wear: Floats) -> NDArray:
        found = np.empty((len(wear), len(self)), np.float32)
        _fill(found, np.ascontiguousarray(wear.trends), wear.age, self._words, self.indices)
        found[:, len(self) - of_wear.shape[1] :] = of_wear
        return found

    def chosen(self, indices: range, *, soon: bool) -> Ints:
        """Those for one horizon, with only these of the indices."""
        is_offered = (self.owner < len(self._words)) | np.isin(self.owner - len(self._words), indices)
        return np.flatnonzero(is_offered & ~np.isin(self._names, _LATER if soon else _SOON))


def of_each_measure(trends: NDArray, count: int, number: int) -> NDArray:
    """One of the numbers of solver.model.trends' view, with a column for each measure."""
    return trends[:, HEADING + number : HEADING + EACH * count : EACH]


@compiled
def _fill(found: NDArray, trends: NDArray, ages: Floats, words: Ints, indices: Floats) -> None:
    combined = np.empty(EACH, np.float32)
    for row in range(len(found)):
        view, out, at = trends[row], found[row], _CONTEXT_COUNT
        out[0], out[1], out[2] = ages[row], view[SPAN], view[SILENCE]
        for place in range(len(words)):
            own = view[HEADING + EACH * place :]
            for word in range(words[place]):
                out[at + word] = own[VALUE] == word
            if not words[place]:
                _describe(out[at:], own, view[LAGS:])
            at += words[place] or _TRAIT_COUNT
        for weights in indices:
            combined[:] = 0
            for place in range(len(words)):
                for number in range(NOW, EACH):
                    combined[number] += weights[place] * view[HEADING + EACH * place + number]
            _describe(out[at:], combined, view[LAGS:])
            at += _TRAIT_COUNT


@inner
def _describe(out: NDArray, own: NDArray, lags: NDArray) -> None:
    """In the order of TRAITS. A slope is the distance between two means over that between their middles."""
    now, opening = own[NOW], own[OPENING]
    fast, mean, slow, slowest = own[FIRST_MEAN], own[FIRST_MEAN + 1], own[FIRST_MEAN + 2], own[FIRST_MEAN + 3]
    fast_slope = (fast - mean) / (lags[1] - lags[0] + _LEAST_LAG)
    slope = (mean - slow) / (lags[2] - lags[1] + _LEAST_LAG)
    slow_slope = (slow - slowest) / (lags[3] - lags[2] + _LEAST_LAG)
    fast_forecast, forecast = fast + fast_slope * (lags[0] + _AHEAD), fast + slope * (lags[0] + _AHEAD)
    level, slow_level = mean + slope * lags[1], mean + slow_slope * lags[1]
    soon = now, now - fast, fast_slope, fast_forecast, forecast, fast_forecast - opening, forecast - opening
    both = mean, slope, own[UNREST], not math.isnan(own[VALUE])
    later = slow_slope, level, slow_level, level - opening, mean - opening, slow - opening
    out[0], out[1], out[2], out[3], out[4], out[5], out[6] = soon
    out[7], out[8], out[9], out[10] = both
    out[11], out[12], out[13], out[14], out[15], out[16] = later
