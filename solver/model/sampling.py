"""Draws parts, their shocks and noisy readings of them from a type's model. Damage is in the user's units."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr, ndtri

from schemas.component_type import ComponentType
from solver.arrays import Columnar, Floats, Ints
from solver.families.poisson import draw_poisson
from solver.model.parameters import ShockModel


@dataclass(frozen=True)
class DrawnParts(Columnar):
    """The hidden parameters of some parts."""

    rate: Floats  # shocks an interval
    mean_shock: Floats


@dataclass(frozen=True)
class Shocks:
    """Sorted by part and then time."""

    part: Ints
    time: Floats  # intervals since the span began
    damage: Floats


def draw_parts(part_type: ComponentType, rng: Generator, count: int) -> DrawnParts:
    model = ShockModel.of(part_type)
    rate = rng.gamma(model.shape, 1 / model.rate, count)
    return DrawnParts(rate, model.family.draw_means(rng, model.a, model.b, count) * part_type.resolution)


def draw_shocks(part_type: ComponentType, rng: Generator, parts: DrawnParts, span: float = 1.0) -> Shocks:
    """Every shock that the parts take in `span` intervals, whether or not they fail on the way."""
    part = np.repeat(np.arange(len(parts.rate)), rng.poisson(parts.rate * span))
    time = rng.uniform(0, span, len(part))
    return Shocks(part, time[np.lexsort((time, part))], _draw_damage(part_type, rng, parts[part], np.ones(len(part))))


def draw_totals(
    part_type: ComponentType, rng: Generator, parts: DrawnParts, span: Floats | float = 1.0
) -> tuple[Floats, Floats]:
    """Each part's damage and number of shocks in `span` intervals, at a cost that does not grow with the shocks."""
    shocks = draw_poisson(rng, parts.rate * span)
    return _draw_damage(part_type, rng, parts, shocks), shocks


def _draw_damage(part_type: ComponentType, rng: Generator, parts: DrawnParts, shocks: Floats) -> Floats:
    step = part_type.resolution
    return ShockModel.of(part_type).family.draw_sums(rng, parts.mean_shock / step, shocks) * step


def draw_noisy(part_type: ComponentType, rng: Generator, damage: Floats, noise: float) -> Floats:
    """Equation 12: a working part reads as a normal around its damage, cut to the levels at which parts work.

    A failed part reads true. Where damage comes in whole steps, so do the readings.
    """
    if noise == 0:
        return damage.copy()
    model = ShockModel.of(part_type)
    working = damage < part_type.failure_damage
    true, spread = damage[working] / part_type.resolution, noise / part_type.resolution
    chance = rng.random(len(true))
    if model.family.discrete:
        levels, which = np.unique(np.minimum(np.rint(true), model.threshold - 1), return_inverse=True)
        below = np.exp(-0.5 * ((np.arange(model.threshold) - levels[:, None]) / spread) ** 2).cumsum(axis=1)
        ladder = below / below[:, -1:] + np.arange(len(levels))[:, None]  # all the rows' distributions, end to end
        seen = np.searchsorted(ladder.ravel(), which + chance, "right") - which * model.threshold
    else:
        low, high = ndtr(-true / spread), ndtr((model.threshold - true) / spread)
        seen = true + spread * ndtri(low + chance * (high - low))
    readings = damage.astype(float)
    readings[working] = seen * part_type.resolution
    return readings
