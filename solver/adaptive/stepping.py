"""Moves simulated parts on in time by the adaptive model."""

import numpy as np
from numpy.random import Generator

from schemas.component_type import ComponentType
from solver.adaptive.prediction import draw_damage, predict
from solver.downtimes.stepping import moved_on
from solver.model.pace import MEDIUM, MEDIUM_RISES
from solver.policy import Wear


def step_by_pace(part_type: ComponentType, rng: Generator, wear: Wear) -> Wear:
    """One interval by the adaptive model. Readings come as thickly, and as long before a downtime, as they did."""
    assert part_type.adaptive
    added = draw_damage(predict(part_type.adaptive, wear, part_type.failure_damage), rng) * part_type.failure_damage
    readings = (added > 0) * np.maximum(np.rint(wear.pace[:, MEDIUM_RISES] * -np.expm1(-1 / MEDIUM)), 1)
    return moved_on(wear, 1.0, added, readings, readings, np.round(wear.silence, 6) % 1)
