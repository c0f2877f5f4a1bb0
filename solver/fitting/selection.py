"""From lives to a type's model: the grid step, the family, and both priors."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from schemas.choices import FAMILIES, FamilyName
from schemas.component_type import MOST_GRID_STEPS, Arrivals, ComponentType, Damage
from schemas.errors import WearcastError
from solver.downtimes.lives import Lives
from solver.families import family_of
from solver.fitting.increments import Increments, Sizes, common_unit
from solver.fitting.inspections import fit_hidden, spaced_rises, unevenness
from solver.fitting.likelihood import LARGEST_SIZE, Estimate, fit_arrivals, fit_damage

_MOST_WHOLE_STEPS = 200  # past this, whole numbers are as well told by a density, unless shocks are only a few steps
_AIC_TIE = 2  # within this, the family without a size is taken
_HIDDEN_SIZES: dict[FamilyName, float] = {"gamma": 1.0, "negative_binomial": 2.0, "binomial": 4.0}


@dataclass(frozen=True)
class Fit:
    part_type: ComponentType
    arrivals: Estimate
    damage: Estimate
    aic: dict[FamilyName, float] = field(default_factory=dict)  # of each family that was tried, over the chosen one's


def fit(
    lives: Lives,
    part_type: ComponentType,
    family: FamilyName | None = None,
    size: float | None = None,
    resolution: float | None = None,
) -> Fit:
    """The type with its model fitted to the lives. The family, its size and the resolution are chosen unless given."""
    hidden = part_type.signal == "intermittent" or part_type.noise > 0
    rises = spaced_rises(lives, part_type.noise) if hidden else Increments.of_shocks(lives)
    if not lives.end_age.any():
        raise WearcastError(
            "No component has readings at two different times, so the pace of wear is unknown. "
            "Give a longer history, or check --component and --time."
        )
    if rises.damage.sum() <= 0:
        raise WearcastError(
            "No component gains any damage before it reaches the threshold, so there is nothing to fit. Check the "
            "column of levels or damage, and --min-damage. If wear lowers the level, give --new-level."
        )
    unit = _whole_unit(rises, part_type, resolution)
    resolution = resolution or unit or round_step(part_type)
    if hidden:
        is_geometric = unit and not part_type.noise and unevenness(lives, rises, 0.0) > 1.2 * unit
        family = family or ("geometric" if is_geometric else "gamma")
        size = size or _HIDDEN_SIZES.get(family)
        arrivals, damage = fit_hidden(lives, rises, family_of(family, size), resolution, part_type.noise)
        return _fitted(part_type, resolution, family, arrivals, replace(damage, size=size))

    watched = lives.end_age > 0
    # A life that is first seen at a shock was not watched while it waited for that one.
    arrivals = fit_arrivals(rises.per_life(lives, (rises.age > 0).astype(float))[watched], lives.end_age[watched])
    if family is None and unit:
        found = _every_family(Sizes.of(lives, rises, resolution, whole=True))
        scores = {name: 2 * (one.size is not None) - 2 * one.log_likelihood for name, one in found.items()}
        family = min(scores, key=lambda name: scores[name] + _AIC_TIE * (found[name].size is not None))
        aic = {name: score - scores[family] for name, score in scores.items()}
        return replace(_fitted(part_type, resolution, family, arrivals, found[family]), aic=aic)
    family = family or "gamma"
    seen = Sizes.of(lives, rises, resolution, family_of(family).discrete)
    if not seen.damage.any():
        raise WearcastError(f"All of the damage together is less than one step of {resolution:g}; lower --resolution.")
    if family == "binomial" and seen.sizes.max() > (size or np.inf):
        raise WearcastError(
            f"A shock of {seen.sizes.max():g} steps is more than --size allows; raise it or leave it out."
        )
    return _fitted(part_type, resolution, family, arrivals, fit_damage(family, seen, size))


def refit(lives: Lives, part_type: ComponentType) -> ComponentType:
    """The type with its priors fitted anew, in the same family and resolution; as it was if the lives show no wear."""
    try:
        return fit(lives, part_type, part_type.damage.family, part_type.damage.size, part_type.resolution).part_type
    except WearcastError:
        return part_type


def round_step(part_type: ComponentType) -> float:
    """The power of ten that makes 20 to 200 steps from new to the threshold."""
    return float(f"1e{math.floor(math.log10(part_type.failure_damage / 20))}")


def _whole_unit(rises: Increments, part_type: ComponentType, resolution: float | None) -> float | None:
    """The step in which damage comes, if it is coarse enough to matter."""
    unit = common_unit(rises.damage, part_type.failure_damage / MOST_GRID_STEPS)
    if unit is None or resolution is not None:
        return resolution if unit and resolution and abs(unit / resolution - round(unit / resolution)) < 1e-6 else None
    is_coarse = part_type.failure_damage <= _MOST_WHOLE_STEPS * unit or np.median(rises.damage) < 4 * unit
    return unit if is_coarse and part_type.failure_damage / unit <= MOST_GRID_STEPS else None


def _every_family(seen: Sizes) -> dict[FamilyName, Estimate]:
    """A density has no room for a shock of 0, and a binomial none for one above its largest size."""
    found = {}
    for name in FAMILIES:
        if family_of(name).discrete and (name != "binomial" or seen.sizes.max() <= LARGEST_SIZE):
            found[name] = fit_damage(name, seen)
        elif not family_of(name).discrete and seen.sizes.min() > 0:
            found[name] = fit_damage(name, seen.spread_out())
    return found


def _fitted(
    part_type: ComponentType, resolution: float, family: FamilyName, arrivals: Estimate, damage: Estimate
) -> Fit:
    shape, rate, a, b = (float(f"{min(value, 1e15):.5g}") for value in (*arrivals.values, *damage.values))
    priors = {"arrivals": Arrivals(shape=shape, rate=rate), "damage": Damage(family=family, a=a, b=b, size=damage.size)}
    return Fit(part_type.model_copy(update=priors | {"resolution": resolution}), arrivals, damage)
