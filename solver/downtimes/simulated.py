"""Lives drawn from a type's prior, to tune a policy on where there is no history or it shows too little."""

import math
from dataclasses import fields
from functools import lru_cache

import numpy as np

from schemas.component_type import ComponentType
from solver.downtimes.recorded import Downtimes, Endings
from solver.downtimes.stepping import plain_wear, step_by_shocks
from solver.model.parameters import ShockModel
from solver.model.sampling import DrawnParts, draw_parts
from solver.policy import Wear

FEWEST_FAILURES = 3
_LIVES = 600
_USUAL_DOWNTIMES = 60  # longer lives are looked at only every few intervals
_MOST_DOWNTIMES = 400
_DRIFT, _DRIFT_MEMORY = 0.4, 0.85


def with_failures(downtimes: Downtimes, part_type: ComponentType) -> Downtimes:
    """These downtimes, or simulated ones if they cannot show what waiting too long costs."""
    return downtimes if downtimes.failures >= FEWEST_FAILURES else simulated_downtimes(part_type)


@lru_cache(maxsize=4)
def simulated_downtimes(part_type: ComponentType, drifting: bool = False) -> Downtimes:
    """Always the same for a type. Where `drifting`, each part's pace wanders, as it does not in the paper's model."""
    rng, model = np.random.default_rng(0), ShockModel.of(part_type)
    usual_life = max(model.threshold / model.mean_shock(), 1) / model.shock_rate()
    stride = math.ceil(usual_life / _USUAL_DOWNTIMES)
    parts, wear, life = draw_parts(part_type, rng, _LIVES), plain_wear(*np.zeros((3, _LIVES))), np.arange(_LIVES)
    drift, end, failed = np.zeros(_LIVES), np.zeros(_LIVES), np.zeros(_LIVES, bool)
    most_steps = model.family.size if part_type.damage.family == "binomial" else np.inf
    largest_shock = most_steps * part_type.resolution * (1 - 1e-9)
    seen = []
    for number in range(_MOST_DOWNTIMES):
        drift = _DRIFT_MEMORY * drift + drifting * _DRIFT * math.sqrt(1 - _DRIFT_MEMORY**2) * rng.normal(size=_LIVES)
        pace = np.exp(drift - drifting * _DRIFT**2)
        now = DrawnParts(parts.rate * pace, np.minimum(parts.mean_shock * pace, largest_shock))[life]
        later = step_by_shocks(part_type, rng, now, wear, 1.0)
        if number:
            seen.append((life, wear, later.damage - wear.damage))
        if stride > 1:
            later = step_by_shocks(part_type, rng, now, later, stride - 1.0)
        end[life], failed[life] = later.age, later.damage >= part_type.failure_damage
        life, wear = life[~failed[life]], later[~failed[life]]
        if number and not len(life):
            break
    lives, wears, added = zip(*seen, strict=True)
    order = np.argsort(life := np.concatenate(lives), kind="stable")
    wear = Wear(*(np.concatenate([getattr(one, field.name) for one in wears]) for field in fields(Wear)))[order]
    life, endings = life[order], Endings(np.zeros(_LIVES, bool), failed, end)
    worn = np.concatenate(added)[order]
    return Downtimes(endings, life, wear, wear.age, worn, end[life] - wear.age, np.ones(len(life)), worn)
