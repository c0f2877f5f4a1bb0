"""A few numbers per life that remember how fast it has worn lately. A new life's memory is all zeros.

Each is a sum over the life's readings in which a reading fades by e every `MEMORIES` intervals, as of the newest
reading. Nothing here depends on fitted settings, so a new calibration keeps what the worker has stored. The layout
is part of the stored state.
"""

import math

from numba import njit

from solver.arrays import Floats

PACE_SIZE = 8
MEMORIES = SHORT, MEDIUM, LONG = 0.5, 2.0, 8.0
SHORT_DAMAGE, MEDIUM_DAMAGE, LONG_DAMAGE, SHORT_TIME, MEDIUM_TIME, MEDIUM_RISES, ALL_DAMAGE, ALL_TIME = range(PACE_SIZE)
_MOST_READINGS = 32


@njit(cache=True)
def remember(pace: Floats, elapsed: float, added: float) -> None:
    """Take in one reading, `elapsed` intervals after the one before (0 if it is late), that added this damage.

    Levels and shocks are remembered alike: what a silence means is learnt from the history.
    """
    added = max(added, 0.0)
    long = math.exp(-min(elapsed, 300.0) / LONG)
    medium = (long * long) * (long * long)
    short = (medium * medium) * (medium * medium)
    pace[SHORT_DAMAGE] = pace[SHORT_DAMAGE] * short + added
    pace[MEDIUM_DAMAGE] = pace[MEDIUM_DAMAGE] * medium + added
    pace[LONG_DAMAGE] = pace[LONG_DAMAGE] * long + added
    pace[SHORT_TIME] = pace[SHORT_TIME] * short + elapsed
    pace[MEDIUM_TIME] = pace[MEDIUM_TIME] * medium + elapsed
    pace[MEDIUM_RISES] = pace[MEDIUM_RISES] * medium + (added > 0)
    pace[ALL_DAMAGE] += added
    pace[ALL_TIME] += elapsed


@njit(cache=True)
def remember_evenly(paces: Floats, silence: Floats, span: Floats, added: Floats, readings: Floats) -> None:
    """For simulations: after its silence, each row takes its damage in readings spread evenly over `span`.

    Of very many readings only the last are told apart, since the rest have faded.
    """
    for row in range(len(paces)):
        if readings[row] < 1:
            continue
        count = int(min(readings[row], _MOST_READINGS))
        share = max(1 / readings[row], 1 / max(span[row], _MOST_READINGS))
        first = 1 - share * (count - 1)
        remember(paces[row], silence[row] + first * span[row], first * added[row])
        for _ in range(count - 1):
            remember(paces[row], share * span[row], share * added[row])
