"""How fast a life has worn lately: the sums that are remembered, and the signals that the adaptive model reads.

Each sum runs over the life's readings, and a reading fades by e in SHORT, MEDIUM or LONG intervals. A new life's sums
are zeros. No fitted setting affects them, so a new calibration keeps what the worker has stored.

A *rate* is damage over the time between readings, so it holds through a silence, which suits inspections. *Wear* goes
on fading through a silence, which suits a sensor that reports every change. The fitted weights say which a history is.

To add a signal, name it at the end of SIGNALS and set it in `_fill_signals`. If it needs a new sum, add that after
ALL_TIME and update it in `remember`; the stored state has room for 16. Both orders are stored, so never change them.
"""

import math

import numpy as np

from solver.arrays import Floats
from solver.compiled import Struct, compiled, inner
from solver.policy import Wear

PACE_SIZE = 8
SHORT_DAMAGE, MEDIUM_DAMAGE, LONG_DAMAGE, SHORT_TIME, MEDIUM_TIME, MEDIUM_RISES, ALL_DAMAGE, ALL_TIME = range(PACE_SIZE)
DAMAGE_SUMS = [SHORT_DAMAGE, MEDIUM_DAMAGE, LONG_DAMAGE, ALL_DAMAGE]  # those in the unit of damage
SIGNALS = (
    *("constant", "short rate", "medium rate", "lifetime rate", "short wear", "medium wear", "long wear"),
    *("rises", "damage", "age", "silence", "margin"),
)
SHORT, MEDIUM, LONG = 0.5, 2.0, 8.0  # each four times the last, so that `remember` needs only one exponential
_SIGNAL_ROW = np.dtype([(name.replace(" ", "_"), "f8") for name in SIGNALS])
_FORGOTTEN = 300.0  # intervals; a longer silence would make the sums subnormal, and so slow
_MOST_READINGS = 32
_QUIET = 0.1  # of the usual wear: anything slower is just quiet
_GLIMPSE = 0.02  # intervals at the usual wear that every part is credited with, so that a new one has a rate
_MANY_RISES = 30.0  # from here on it is a sensor that reports continuously, and the count says no more
_LEAST_MARGIN = 0.01  # of the usual wear, which keeps the logarithm finite at the threshold


@inner
def remember(pace: Floats, elapsed: float, added: float) -> None:
    """Take in one reading, `elapsed` intervals after the one before, that added this damage.

    Levels and shocks are remembered alike: what a silence means is learnt from the history.
    """
    added = max(added, 0.0)
    long = math.exp(-min(elapsed, _FORGOTTEN) / LONG)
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


@inner
def remember_merged(pace: Floats, elapsed: float, span: float, added: float, rises: float) -> None:
    """Take in readings that lay within the last `span` of `elapsed`, as if all had come in its middle."""
    remember(pace, elapsed - span / 2, added)
    pace[MEDIUM_RISES] += max(rises - 1, 0.0) * (added > 0)
    remember(pace, span / 2, 0.0)


@compiled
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


def signals_of(wear: Wear, failure_damage: float, usual_wear: float) -> Floats:
    """A row of SIGNALS for each component."""
    found = np.empty(len(wear), _SIGNAL_ROW)
    _fill_signals(found, wear.damage, wear.shocks, wear.age, wear.silence, wear.pace, failure_damage, usual_wear)
    return found.view(np.float64).reshape(-1, len(SIGNALS))


@compiled
def _fill_signals(
    found: Struct, damages: Floats, shocks: Floats, ages: Floats, quiet: Floats, paces: Floats, top: float, usual: float
) -> None:
    per_usual = 1 / (top * usual)
    for row, signal in enumerate(found):
        pace, damage, silence = paces[row], min(max(damages[row], 0.0), top), max(quiet[row], 0.0)
        read_age = max(ages[row] - silence, 0.0)
        # A part that joined mid-life is taken to have worn evenly until then.
        unseen, seen = read_age - pace[ALL_TIME], pace[ALL_TIME]
        unseen_rate = max(damage - pace[ALL_DAMAGE], 0.0) / max(unseen, _GLIMPSE)
        short_unseen, medium_unseen = _faded_time(unseen, seen, SHORT), _faded_time(unseen, seen, MEDIUM)
        short = (pace[SHORT_DAMAGE] + short_unseen * unseen_rate) * per_usual
        medium = (pace[MEDIUM_DAMAGE] + medium_unseen * unseen_rate) * per_usual
        long = (pace[LONG_DAMAGE] + _faded_time(unseen, seen, LONG) * unseen_rate) * per_usual
        rises = pace[MEDIUM_RISES] + medium_unseen * max(shocks[row], 0.0) / max(read_age, _GLIMPSE)

        signal.constant = 1.0
        signal.short_rate = _log_rate(short, pace[SHORT_TIME] + short_unseen)
        signal.medium_rate = _log_rate(medium, pace[MEDIUM_TIME] + medium_unseen)
        signal.lifetime_rate = _log_rate(damage * per_usual, read_age)
        signal.short_wear = math.log(short * math.exp(-silence / SHORT) / SHORT + _QUIET)
        signal.medium_wear = math.log(medium * math.exp(-silence / MEDIUM) / MEDIUM + _QUIET)
        signal.long_wear = math.log(long * math.exp(-silence / LONG) / LONG + _QUIET)
        signal.rises = math.log(min(rises, _MANY_RISES) * math.exp(-silence / MEDIUM) + _QUIET)
        signal.damage = damage / top
        signal.age = math.log((max(ages[row], 1.0) + 1) * usual)
        signal.silence = math.log(silence + 1)
        signal.margin = math.log(1 - damage / top + _LEAST_MARGIN * usual)


@inner
def _faded_time(unseen: float, since: float, memory: float) -> float:
    """What a sum of time would still hold of a reading an interval, through `unseen` intervals that long ago."""
    if unseen <= _GLIMPSE:
        return 0.0
    return math.expm1(-unseen / memory) / math.expm1(-1 / memory) * math.exp(-since / memory)


@inner
def _log_rate(damage: float, time: float) -> float:
    return math.log((damage + _GLIMPSE) / (time + _GLIMPSE) + _QUIET)
