"""Spots components that no longer behave like their type's model."""

import numpy as np
from scipy.special import betainc

from schemas.component_type import ComponentType
from solver.arrays import Bools, Floats
from solver.model.known import Known
from solver.model.parameters import ShockModel
from solver.policy import Wear

_RARE = 1e-5
_DEVIATIONS = 3.0


def unlike_model(part_type: ComponentType, wear: Wear) -> Bools:
    """Whether under 1 in 100,000 of the model's parts have so many or so few shocks, or so large or so small."""
    model, known = ShockModel.of(part_type), Known.of(part_type, wear)
    family, shocks = model.family, known.shocks
    unlike = np.zeros(len(wear), bool)

    # Exact tails are slow, so they are taken only for the few parts that are far from typical.
    odds = np.maximum(known.age, 1) / model.rate
    rows = _far(shocks, model.shape * odds, model.shape * odds * (1 + odds))
    count, chance = shocks[rows], odds[rows] / (1 + odds[rows])
    too_few = (betainc(model.shape, count + 1, 1 - chance) < _RARE) & (known.age[rows] >= 1)
    unlike[rows] = too_few | (betainc(np.maximum(count, 1e-9), model.shape, chance) < _RARE)

    mean = model.mean_shock()
    variance = shocks * family.variance(mean) * (1 + shocks * family.size / model.b) + known.spread**2
    rows = _far(known.damage, shocks * mean, variance) & (shocks >= 1)
    count, damage = np.rint(shocks[rows]), np.minimum(known.damage[rows], model.threshold)
    error = _DEVIATIONS * known.spread[rows]
    too_large = family.tail(model.a, model.b, count, np.maximum(np.floor(damage - error), 1e-9)) < _RARE
    too_small = family.tail(model.a, model.b, count, np.floor(damage + error) + 1) > 1 - _RARE
    unlike[rows] |= (too_large & (damage >= 1)) | too_small
    return unlike


def _far(seen: Floats, mean: Floats, variance: Floats) -> Bools:
    """On the scale of square roots, where both tails are about equally long."""
    return 4 * mean * (np.sqrt(seen) - np.sqrt(mean)) ** 2 > _DEVIATIONS**2 * variance
