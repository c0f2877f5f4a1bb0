"""Moves simulated parts on in time, keeping all that a policy looks at."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from schemas.component_type import ComponentType
from solver.arrays import Floats, Numbers
from solver.model.filters import BELIEF_SIZE
from solver.model.known import Known
from solver.model.pace import PACE_SIZE, remember_evenly
from solver.model.parameters import ShockModel
from solver.model.sampling import DrawnParts, draw_totals
from solver.policy import Wear


def plain_wear(damage: Floats, shocks: Floats, age: Floats) -> Wear:
    """Parts whose state is known exactly, one interval before the next downtime."""
    pace, belief = (np.broadcast_to(0.0, (len(age), size)) for size in (PACE_SIZE, BELIEF_SIZE))
    return Wear(damage, shocks, age, np.zeros(len(age)), np.ones(len(age)), pace, belief, np.zeros((len(age), 0)))


def draw_parts_like(part_type: ComponentType, rng: Generator, wear: Wear) -> DrawnParts:
    """Hidden parameters from each component's posterior."""
    model, known = ShockModel.of(part_type), Known.of(part_type, wear)
    rate = rng.gamma(model.shape + known.shocks, 1 / (model.rate + known.age))
    a, b = model.posterior(known.damage, known.shocks)
    return DrawnParts(rate, model.family.draw_means(rng, a, b, len(wear)) * part_type.resolution)


def step_by_shocks(part_type: ComponentType, rng: Generator, parts: DrawnParts, wear: Wear, span: float) -> Wear:
    """By the paper's model. A part under inspections is inspected at the end of the span."""
    if part_type.signal == "intermittent":
        added, shocks = draw_totals(part_type, rng, parts, wear.silence + span)
        return moved_on(wear, span, added, shocks, np.ones(len(wear)), np.zeros(len(wear)))
    added, shocks = draw_totals(part_type, rng, parts, span)
    return moved_on(wear, span, added, shocks, shocks, span * rng.beta(1, np.maximum(shocks, 1)))


def moved_on(wear: Wear, span: Numbers, added: Floats, shocks: Floats, readings: Floats, silence: Floats) -> Wear:
    """After a span that brought this damage, these shocks and these readings, and ended in this silence."""
    pace = wear.pace.copy()
    remember_evenly(pace, wear.silence, span - silence, added, readings)
    silence = np.where(readings > 0, silence, wear.silence + span)
    return replace(
        wear, damage=wear.damage + added, shocks=wear.shocks + shocks, age=wear.age + span, silence=silence, pace=pace
    )
