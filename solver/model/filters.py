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

from schemas.component_type import ComponentType
from solver.arrays import Floats
from solver.compiled import Struct, inner
from solver.model.parameters import ShockModel

BELIEF_SIZE = 8
_READINGS = 0
VARIANCE = 1  # of the damage, in the user's units
_HARMLESS = 2  # how many of the estimated shocks did no damage
_WATCHED = 3  # intervals that the readings cover

# A type's numbers, in grid steps. One shock's variance is `linear` mean + `quadratic` mean^2.
FILTER = np.dtype([(name, "f8") for name in "shape rate a weight linear quadratic resolution noise".split()])  # noqa: SIM905

# Usual, large and huge jumps: the share of each, and its mean and deviation in deviations of all jumps. They are our
# choice of a long upper tail, under the condition that the mixture keeps the jumps' mean (0) and variance (1).
_JUMPS = ((0.80, -0.3, 0.55), (0.19, 1.1, 1.1), (0.01, 3.1, 3.5))
_SURE_ALONE, _SURE_TWICE = 4.0, 1.5  # deviations by which one estimate, or two in a row, must pass a level


def filter_settings(part_type: ComponentType) -> Struct:
    model, step = ShockModel.of(part_type), part_type.resolution
    linear = float(model.family.discrete)
    quadratic = (model.family.variance(0.5) - linear / 2) * 4
    prior = model.shape, model.rate, model.a, model.a / model.mean_shock()
    return np.array([(*prior, linear, quadratic, step, part_type.noise / step)], FILTER)[0]


def damage_spread(belief: Floats) -> Floats:
    """The standard deviation of the damage, for a row of belief each."""
    return np.sqrt(belief[:, VARIANCE])


@inner
def observe(
    belief: Floats, settings: Struct, damage: float, shocks: float, age: float, elapsed: float, seen: float
) -> tuple[float, float, float]:
    """Take in a level that shows damage `seen`, `elapsed` intervals after the estimates `damage`, `shocks`, `age`.

    Gives the new estimates of damage and shocks, and the damage that it has surely reached, which decides failure.
    """
    resolution, noise = settings.resolution, settings.noise
    before, variance = damage / resolution, belief[VARIANCE] / resolution**2
    if noise == 0:
        sure = after = max(damage, seen)
        _, hits, jump, _, slope = _predict(settings, before, shocks, age, elapsed)
        rise = after / resolution - before
        added = max(hits + slope * (rise - jump), 1.0) if rise > 1e-9 else 0.0
    else:
        if belief[_READINGS] == 0 and damage > 0:  # first seen already worn: this very reading set the damage
            after, variance, added = before, noise**2, 0.0
        else:
            after, variance, added = _update(settings, before, variance, shocks, age, elapsed, seen / resolution)
        sure = after - _SURE_ALONE * math.sqrt(variance)
        if belief[_READINGS] > 0:
            sure = max(sure, min(before, after) - _SURE_TWICE * math.sqrt(variance))
        after, sure = max(after, 0.0) * resolution, max(sure, 0.0) * resolution

    # Harmless shocks leave no trace, so all of them are estimated afresh from the rate and the size of the rest.
    harmful = max(shocks + added - belief[_HARMLESS], 0.0)
    belief[_WATCHED] += elapsed
    watched = belief[_WATCHED] / (settings.rate + max(age + elapsed, belief[_WATCHED]))
    for _ in range(2):
        share = watched * (1 - _shock(settings, after / resolution, harmful + belief[_HARMLESS])[2])
        belief[_HARMLESS] = (settings.shape + harmful) * share / (1 - share + 1e-12)
    belief[_READINGS] += 1
    belief[VARIANCE] = variance * resolution**2
    return after, harmful + belief[_HARMLESS], sure


@inner
def _shock(settings: Struct, damage: float, shocks: float) -> tuple[float, float, float]:
    """The mean and variance of the next shock, and the chance that it does any damage."""
    mean, linear, quadratic = (settings.a + damage) / (settings.weight + shocks), settings.linear, settings.quadratic
    if quadratic < 0:
        mean = min(mean, -0.999 / quadratic)
    log_harmless = -mean if abs(quadratic) < 1e-9 else -math.log1p(quadratic * mean) / quadratic
    return mean, mean * (linear + quadratic * mean), -math.expm1(log_harmless) if linear else 1.0


@inner
def _predict(
    settings: Struct, damage: float, shocks: float, age: float, elapsed: float
) -> tuple[float, float, float, float, float]:
    """The chance of a jump; and given one, its harmful shocks, its mean and variance, and the slope of shocks on it."""
    mean, variance, harmful = _shock(settings, damage, shocks)
    size = mean / harmful
    size_variance = max((variance + mean**2) / harmful - size**2, 0.0)
    shape, odds = settings.shape + shocks, (elapsed / (settings.rate + age) + 1e-12) * harmful
    chance = -math.expm1(-shape * math.log1p(odds))
    hits = shape * odds / chance
    hits_variance = max(hits * (1 + odds + shape * odds - hits), 0.0)
    size_error = (hits_variance + hits**2) * size_variance / ((settings.weight + shocks) * harmful + 1)
    jump_variance = hits * size_variance + hits_variance * size**2 + size_error + 1e-4 * size**2
    return chance, hits, hits * size, jump_variance, hits_variance * size / jump_variance


@inner
def _update(
    settings: Struct, damage: float, variance: float, shocks: float, age: float, elapsed: float, seen: float
) -> tuple[float, float, float]:
    """The mean and variance of the damage after a noisy reading, and the change in the harmful shocks.

    Shocks go in proportion to the damage, so that a rise which proves to be noise takes its shocks away again.
    """
    chance, hits, jump, jump_variance, _ = _predict(settings, damage, shocks, age, elapsed)
    noise, deviation = settings.noise**2, math.sqrt(jump_variance)
    best, total, moved, squared = -np.inf, 0.0, 0.0, 0.0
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
        total = total * shrink + weight
        moved = moved * shrink + weight * (rise + revision)
        squared = squared * shrink + weight * ((rise + revision) ** 2 + (variance + spread) * noise / scatter)
    return damage + moved / total, max(squared / total - (moved / total) ** 2, 0.0), hits / jump * moved / total
