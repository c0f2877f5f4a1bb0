"""The size of the error in measured levels.

Wear never goes back, so only noise makes a level fall, and an error that lifts one step lowers the next. Both show in
the likelihood of a hidden Markov model whose state is the error of the latest reading. The wear of a step is nothing
or a gamma's worth, at a pace that differs between stretches of a few readings.
"""

import math

import numpy as np
import scipy  # it loads its slow parts when they are first used
from scipy.special import expit, gammainc

from solver.arrays import Floats

_FEWEST_FALLS, _LEAST_SHARE = 4, 0.015  # fewer falls are slips, and do not drive the damage up
_WILD_FALL = 5  # times the median rise: a replacement, or a false reading
_STRETCH, _MOST_STRETCHES = 10, 200
_ERRORS = np.linspace(-3, 3, 11)  # in deviations
_CHANCES = np.exp(-(_ERRORS**2) / 2) / np.exp(-(_ERRORS**2) / 2).sum()
_PACES, _PACE_CHANCES = np.array([-1, 0, 1]) * math.sqrt(3), np.array([1, 4, 1]) / 6  # Gauss-Hermite
_SIZES = np.append(0, np.geomspace(1e-4, 60, 200))  # of a step's wear over its mean, where the gamma is tabled
_OUTLIER = 1e-4  # the density, in median steps, of a step that nothing explains


def rough_noise(steps: Floats) -> float:
    """A deviation, from the falls alone, or 0 where they do not look like noise.

    `steps` are the changes of level towards failure, life after life. NaN parts the lives.
    """
    rises = steps[steps > 0]
    is_fall = (steps < 0) & (steps > -_WILD_FALL * np.median(rises) if len(rises) else False)
    count = np.count_nonzero(is_fall)
    is_drift = np.count_nonzero(is_fall[:-1] & is_fall[1:]) > count / 2  # noise follows a third of its falls, at most
    if is_drift or count < max(_FEWEST_FALLS, _LEAST_SHARE * np.count_nonzero(~np.isnan(steps))):
        return 0.0
    return float(np.median(-steps[is_fall]) / 0.95)  # the median size of a difference of two normal errors


def fit_noise(steps: Floats, gaps: Floats) -> float:
    """The standard deviation of a level's error, or 0. `gaps` are the times that the steps took."""
    if not (rough := rough_noise(steps)):
        return 0.0
    unit = np.median(np.abs(steps[np.abs(steps) > 0]))
    gaps = np.maximum(gaps / (float(np.nanmean(gaps)) or 1.0), 0.01)
    steps, gaps = _stretches(steps / unit, gaps)
    start = [math.log(rough / unit), math.log(max(np.nanmean(steps.clip(-3, 10)), 0.05)), 0.5, -1.0, 0.4, 0.7]
    bounds = [(start[0] - 2, start[0] + 2), (-6, 6), (-1.5, 4), (-6, 6), (0, 1.5), (0, 1)]
    best = scipy.optimize.minimize(
        _loss, start, (steps, gaps), "L-BFGS-B", bounds=bounds, options={"ftol": 1e-5, "eps": 1e-4}
    )
    return float(f"{math.exp(best.x[0]) * unit:.2g}")


def _stretches(steps: Floats, gaps: Floats) -> tuple[Floats, Floats]:
    """A column for each stretch of one life, filled up with NaN."""
    places = np.arange(len(steps))
    in_life = places - np.maximum.accumulate(np.where(np.isnan(steps), places, -1)) - 1
    kept = ~np.isnan(steps)
    row = in_life[kept] % _STRETCH
    column = np.cumsum(row == 0) - 1
    tables = np.full((2, _STRETCH, column[-1] + 1), np.nan)
    tables[:, row, column] = steps[kept], gaps[kept]
    tables = tables[:, :, :: column[-1] // _MOST_STRETCHES + 1]
    return tables[0], np.nan_to_num(tables[1], nan=1.0)


def _loss(point: Floats, steps: Floats, gaps: Floats) -> float:
    """The forward algorithm, for every stretch and pace at once."""
    (noise, mean, shape), still, (pace_spread, gap_power) = np.exp(point[:3]), expit(point[3]), point[4:]
    width, count = noise * (_ERRORS[1] - _ERRORS[0]), len(_ERRORS)
    edges = np.nan_to_num(steps)[..., None] - width * (
        np.arange(-count, count) + 0.5
    )  # of the wear, by change of error
    means = mean * np.exp(pace_spread * _PACES)[:, None, None] * gaps**gap_power
    below = np.interp(edges / means[..., None], _SIZES, gammainc(shape, shape * _SIZES))
    # No wear is a narrow normal, or the likelihood would jump as the grid of errors moves.
    none = np.exp(-(((edges[..., 1:] / width + 0.5) / 0.5) ** 2) / 2) / (0.5 * math.sqrt(2 * math.pi))
    densities = (still * none - (1 - still) * np.diff(below)) / width + _OUTLIER
    densities[:, np.isnan(steps)] = 1.0
    change = count - 1 + np.arange(count) - np.arange(count)[:, None]
    chances = np.broadcast_to(_CHANCES, (len(_PACES), steps.shape[1], count))
    for place in range(_STRETCH):
        chances = np.einsum("psi,psij->psj", chances, densities[:, place][..., change]) * _CHANCES
    return -float(np.log(_PACE_CHANCES @ chances.sum(axis=-1)).sum())
