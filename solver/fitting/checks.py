"""Whether lives behave as the model assumes: Poisson arrivals, and one pace for life."""

import math
from dataclasses import dataclass

import numpy as np
import scipy  # it loads its slow parts when they are first used

from solver.downtimes.lives import Lives
from solver.fitting.increments import Increments
from solver.fitting.inspections import rank_correlation

_FEWEST_INCREMENTS = 20
_MOST_INCREMENTS = 200_000  # more would only find departures too small to matter
_LEVEL = 0.01
_LEAST_DISTANCE = 0.05
_LEAST_TREND = 0.1


@dataclass(frozen=True)
class ArrivalTest:
    p_value: float
    rejected: bool
    bursts: bool  # short gaps are too common, as opposed to too rare


def poisson_test(lives: Lives) -> ArrivalTest | None:
    """Kolmogorov-Smirnov on the gaps between shocks, each life at its own rate; None where they are too few."""
    rises = Increments.of_shocks(lives)
    timed = rises.age > 0
    count, span = rises.per_life(lives, timed.astype(float)), rises.per_life(lives, rises.elapsed)
    rows = np.flatnonzero(timed & (count[rises.life] > 1))
    rows = rows[:: len(rows) // _MOST_INCREMENTS + 1]
    if len(rows) < _FEWEST_INCREMENTS:
        return None
    # Given the last of n shocks, the others are uniform before it, so a gap's share of the span is Beta(1, n - 1).
    life = rises.life[rows]
    uniform = np.sort(1 - (1 - rises.elapsed[rows] / span[life]).clip(0, 1) ** (count[life] - 1))
    test, bursts = scipy.stats.kstest(uniform, "uniform", method="asymp"), uniform[: len(rows) // 2].mean() < 0.25
    return ArrivalTest(float(test.pvalue), test.pvalue < _LEVEL and test.statistic > _LEAST_DISTANCE, bursts)


def trend(lives: Lives, rises: Increments) -> int:
    """1 where wear clearly speeds up in the course of a life, -1 where it slows down, else 0."""
    count = rises.per_life(lives)
    place = np.arange(len(rises.life)) - np.searchsorted(rises.life, rises.life)
    # The step that ends a life is left out: it is large because it ended the life.
    rows = np.flatnonzero((rises.elapsed > 0) & (place < count[rises.life] - 1) & (count[rises.life] > 2))
    rows = rows[:: len(rows) // _MOST_INCREMENTS + 1]
    if len(rows) < _FEWEST_INCREMENTS:
        return 0
    life = rises.life[rows]
    usual = rises.per_life(lives, rises.damage)[life] / rises.per_life(lives, rises.elapsed)[life]
    pace = rises.damage[rows] / rises.elapsed[rows] / np.maximum(usual, 1e-300)
    correlation = rank_correlation((place[rows] + 0.5) / (count[life] - 1), pace)
    return int(np.sign(correlation)) if abs(correlation) > max(_LEAST_TREND, 3 / math.sqrt(len(rows))) else 0
