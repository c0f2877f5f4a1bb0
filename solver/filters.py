"""Beliefs about the level under noise, and about the shock count between inspections. A new life's is all zeros."""

import numpy as np
from numba import njit

from schemas.component_type import ComponentType
from solver.policy import Floats

BELIEF_SIZE = 8
SETTINGS_SIZE = 12


def filter_settings(kind: ComponentType) -> Floats:
    """The numbers of a type that `observe` needs."""
    return np.zeros(SETTINGS_SIZE)


@njit(cache=True)
def observe(
    belief: Floats, settings: Floats, damage: float, shocks: float, age: float, elapsed: float, seen: float
) -> tuple[float, float, float]:
    """Take in a level that shows damage `seen`, `elapsed` intervals after the estimates `damage`, `shocks`, `age`.

    Gives the new estimates of damage and shocks, and the damage that it has surely reached, which decides failure.
    """
    return max(damage, seen), shocks + (seen > damage), max(damage, seen)


def damage_spread(belief: Floats) -> Floats:
    """The standard deviation of the damage, for a row of belief each."""
    return np.sqrt(belief[:, 1])
