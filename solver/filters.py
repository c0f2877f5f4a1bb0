"""Beliefs about the level under noise, and about the shock count between inspections.

The belief is a normal distribution of the damage, with a point estimate of the shocks. Between two readings the
damage either stays or jumps, and a jump is skewed, so the prediction is a mixture: no jump, and three sizes of jump.
Each case gets a Kalman update, and the result is collapsed to one normal again. The shock count follows the damage
by regression. Without noise the damage is known and only the count is estimated.

One filter serves every family, because in each a shock's variance is a quadratic in its mean, and the posterior
mean shock is (a + damage) / (weight + shocks).

A belief is part of the stored state. Its places are named below; the rest are 0, as all are in a new life.
"""

import math

import numpy as np
from numba import njit

from schemas.component_type import ComponentType
from solver.model import Wearing
from solver.policy import Floats

BELIEF_SIZE = 8
SETTINGS_SIZE = 12
_READINGS, _VARIANCE = 0, 1  # of a belief; the variance is in the user's units

# The three sizes of jump: chance, and mean and deviation in the deviations of all jumps, whose moments they keep.
_JUMPS = ((0.80, -0.3, 0.55), (0.19, 1.1, 1.1), (0.01, 3.1, 3.5))
_SURE_ALONE, _SURE_TWICE = 4.0, 1.5  # deviations by which one estimate, or two in a row, must pass a level


def filter_settings(kind: ComponentType) -> Floats:
    """The numbers of a type that `observe` needs."""
    wearing, settings = Wearing.of(kind), np.zeros(SETTINGS_SIZE)
    linear = float(wearing.family.discrete)
    quadratic = (wearing.family.variance(0.5) - linear / 2) * 4
    weight = wearing.a / wearing.mean_shock()
    prior = wearing.shape, wearing.rate, wearing.a, weight, linear, quadratic
    settings[:8] = *prior, kind.resolution, kind.noise / kind.resolution
    return settings


def damage_spread(belief: Floats) -> Floats:
    """The standard deviation of the damage, for a row of belief each."""
    return np.sqrt(belief[:, _VARIANCE])


@njit(cache=True, error_model="numpy")
def observe(
    belief: Floats, settings: Floats, damage: float, shocks: float, age: float, elapsed: float, seen: float
) -> tuple[float, float, float]:
    """Take in a level that shows damage `seen`, `elapsed` intervals after the estimates `damage`, `shocks`, `age`.

    Gives the new estimates of damage and shocks, and the damage that it has surely reached, which decides failure.
    """
    resolution, noise = settings[6], settings[7]
    if noise == 0:
        rise = max(seen - damage, 0.0) / resolution
        idle, _, count, jump, _, slope = _predict(settings, damage / resolution, shocks, age, elapsed)
        shocks += idle if rise < 1e-9 else max(count + slope * (rise - jump), idle + 1)
        return max(damage, seen), shocks, max(damage, seen)

    before, variance = damage / resolution, belief[_VARIANCE] / resolution**2
    if belief[_READINGS] == 0 and damage > 0:  # first seen already worn: this very reading set the damage
        after, variance = before, noise**2
    else:
        after, variance, added = _update(settings, before, variance, shocks, age, elapsed, seen / resolution)
        after, shocks = max(after, 0.0), max(shocks + added, 0.0)
    deviation = math.sqrt(variance)
    sure = after - _SURE_ALONE * deviation
    if belief[_READINGS] > 0:
        sure = max(sure, min(before, after) - _SURE_TWICE * deviation)
    belief[_READINGS] += 1
    belief[_VARIANCE] = variance * resolution**2
    return after * resolution, shocks, max(sure, 0.0) * resolution


@njit(cache=True, error_model="numpy")
def _predict(
    settings: Floats, damage: float, shocks: float, age: float, elapsed: float
) -> tuple[float, float, float, float, float, float]:
    """The shocks if the damage stays; the chance that it jumps; and if it does, the shocks, the jump's mean and
    variance, and the slope of shocks on the jump."""
    shape, odds = settings[0] + shocks, elapsed / (settings[1] + age) + 1e-12
    weight, linear, quadratic = settings[3] + shocks, settings[4], settings[5]
    mean = (settings[2] + damage) / weight
    if quadratic < 0:
        mean = min(mean, -0.999 / quadratic)
    variance = mean * (linear + quadratic * mean)
    log_harmless = -mean if abs(quadratic) < 1e-9 else -math.log1p(quadratic * mean) / quadratic
    harmful = -math.expm1(log_harmless) if linear else 1.0  # the chance that a shock does any damage

    # Harmful shocks are negative binomial too; `hits` is their number, given that there is one.
    hit_odds, size = odds * harmful, mean / harmful
    size_variance = max((variance + mean**2) / harmful - size**2, 0.0)
    chance = -math.expm1(-shape * math.log1p(hit_odds))
    hits = shape * hit_odds / chance
    hits_variance = max(hits * (1 + hit_odds + shape * hit_odds - hits), 0.0)
    doubt = (hits_variance + hits**2) * size_variance / (weight * harmful + 1)  # about the size itself
    jump_variance = hits * size_variance + hits_variance * size**2 + doubt + 1e-4 * size**2
    misses = odds * (1 - harmful) / (1 + hit_odds)  # harmless shocks, for each unit of shape
    slope = (1 + misses) * hits_variance * size / jump_variance
    return shape * misses, chance, hits + (shape + hits) * misses, hits * size, jump_variance, slope


@njit(cache=True, error_model="numpy")
def _update(
    settings: Floats, damage: float, variance: float, shocks: float, age: float, elapsed: float, seen: float
) -> tuple[float, float, float]:
    """The mean and variance of the damage after a noisy reading, and the change in the shocks."""
    idle, chance, count, jump, jump_variance, slope = _predict(settings, damage, shocks, age, elapsed)
    noise, deviation = settings[7] ** 2, math.sqrt(jump_variance)
    past_slope = 0.5 / jump * count  # damage that is taken back takes its shocks with it, or makes them smaller
    best, total, moved, squared, added = -np.inf, 0.0, 0.0, 0.0, 0.0
    for case in range(-1, len(_JUMPS)):
        share, offset, width = _JUMPS[max(case, 0)]
        prior, rise, spread = max(chance, 1e-3) * share, max(jump + offset * deviation, 0.0), (width * deviation) ** 2
        if case < 0:
            prior, rise, spread = 1 - chance, 0.0, 0.0
        surprise, scatter = seen - damage - rise, variance + spread + noise
        log_weight = math.log(prior + 1e-300) - (surprise**2 / scatter + math.log(scatter)) / 2
        shrink, best = math.exp(min(best - log_weight, 0.0)), max(best, log_weight)
        weight = math.exp(log_weight - best)
        rise += spread / scatter * surprise
        revision = variance / scatter * surprise
        case_shocks = idle if case < 0 else max(count + slope * (rise - jump), idle + 1)
        total = total * shrink + weight
        moved = moved * shrink + weight * (rise + revision)
        squared = squared * shrink + weight * ((rise + revision) ** 2 + (variance + spread) * noise / scatter)
        added = added * shrink + weight * (case_shocks + past_slope * revision)
    return damage + moved / total, max(squared / total - (moved / total) ** 2, 0.0), added / total
