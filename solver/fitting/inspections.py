"""Fitting where only levels are seen, and the shocks between them are hidden.

Three things can be seen: how fast parts wear, how unevenly one part wears, and how much parts differ. For compound
Poisson wear the variance of a rise over its mean is E[shock^2] / E[shock], which gives the size of a shock and so
their rate. Levels hardly show whether a fast part has more shocks or larger ones, so each gets half of the spread.
"""

import math

import numpy as np
import scipy  # it loads its slow parts when they are first used

from solver.arrays import Floats
from solver.downtimes.lives import Lives
from solver.families.family import Family
from solver.fitting.increments import Increments
from solver.fitting.likelihood import Estimate, fit_arrivals

_ENOUGH_READINGS = 500_000  # to tell inspections from shocks
_FINEST_SHOCK = 1e-4  # of a life's damage; perfectly even wear would otherwise have infinitely many


def look_inspected(lives: Lives) -> bool:
    """Whether levels seem to be read on a timetable, with several shocks in a rise, and not at each shock."""
    if len(lives.paths.life) > _ENOUGH_READINGS:
        lives = lives.take(np.arange(lives.paths.life[_ENOUGH_READINGS] + 1))
    rises = Increments.of_readings(lives)
    rising = rises.damage > 0
    if len(rising) < 8 or rising.mean() < 0.25:
        return False
    count = np.maximum(rises.per_life(lives), 1)
    gap = rises.elapsed / (rises.per_life(lives, rises.elapsed) / count)[rises.life]
    rise = rises.damage / np.maximum(rises.per_life(lives, rises.damage) / count, 1e-300)[rises.life]
    freedom = len(gap) - len(np.unique(rises.life))
    if freedom < 5:
        return False
    is_regular = np.abs(gap - 1).sum() / freedom < 0.45  # 0.74 for Poisson arrivals
    return bool(is_regular or rank_correlation(gap, rise) > max(0.15, 3 / math.sqrt(freedom)))


def rank_correlation(first: Floats, second: Floats) -> float:
    """Spearman's, or 0 where either is constant. Values that differ only by rounding are ties."""
    first, second = first.astype(np.float32), second.astype(np.float32)
    return float(scipy.stats.spearmanr(first, second).statistic) if np.ptp(first) and np.ptp(second) else 0.0


def spaced_rises(lives: Lives, noise: float) -> Increments:
    """Between readings that are far enough apart for wear to stand out from noise."""
    rises = Increments.of_readings(lives)
    pace = rises.damage.sum() / max(rises.elapsed.sum(), 1e-300)
    return Increments.of_readings(lives, 4 * noise / pace) if noise and pace > 0 else rises


def unevenness(lives: Lives, rises: Increments, noise: float) -> float:
    """The variance of a rise over its mean, within lives."""
    span = np.maximum(rises.per_life(lives, rises.elapsed), 1e-300)
    damage = np.maximum(rises.per_life(lives, rises.damage), 0)
    scatter = np.sum((rises.damage - (damage / span)[rises.life] * rises.elapsed) ** 2)
    expected = float(damage @ (1 - rises.per_life(lives, rises.elapsed**2) / span / span))
    if expected <= 1e-9 * damage.sum():  # no life has two rises to compare
        return damage.sum() / len(rises.life) / 4
    return max(max(scatter - noise**2 * len(rises.life), scatter / 3) / expected, _FINEST_SHOCK * damage.max())


def fit_hidden(
    lives: Lives, rises: Increments, family: Family, resolution: float, noise: float
) -> tuple[Estimate, Estimate]:
    """The priors on arrivals and on damage."""
    uneven = unevenness(lives, rises, noise) / resolution
    span = rises.per_life(lives, rises.elapsed)
    damage = np.maximum(rises.per_life(lives, rises.damage), 0)[span > 0] / resolution

    def excess(mean: float) -> float:
        return float(family.variance(mean)) / mean + mean - uneven

    least = 0.05 if family.discrete else uneven / 1000
    mean = scipy.optimize.brentq(excess, least, uneven + 1) if excess(least) < 0 < excess(uneven + 1) else least
    # Damage counted in units of its unevenness scatters like a Poisson count.
    wear = fit_arrivals(damage / uneven, span[span > 0])
    shape = 1 / (math.sqrt(1 + 1 / wear.values[0]) - 1)
    weight = shape * max(float(family.variance(mean)), 1e-3) / mean**2 + 1 / family.size
    rate = wear.values[0] / wear.values[1] * uneven / mean
    arrivals = Estimate((shape, shape / rate), None, 0.0, wear.parts_differ)
    a, b = family.prior(mean, weight)
    return arrivals, Estimate((float(a), float(b)), None, 0.0, wear.parts_differ)
