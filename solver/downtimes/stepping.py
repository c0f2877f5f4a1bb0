"""Moves simulated parts on in time, keeping all that a policy looks at."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from schemas.adaptive import Adaptive
from schemas.component_type import ComponentType
from solver.adaptive.prediction import draw_damage, predict
from solver.model.filters import BELIEF_SIZE
from solver.model.pace import MEDIUM, MEDIUM_RISES, PACE_SIZE, remember_evenly
from solver.model.parameters import Wearing
from solver.model.sampling import Parts, draw_totals
from solver.optimal.outlook import Known
from solver.policy import Floats, Wear


def new_wear(count: int) -> Wear:
    damage, shocks, age, silence = np.zeros((4, count))
    pace, belief = np.zeros((count, PACE_SIZE)), np.zeros((count, BELIEF_SIZE))
    return Wear(damage, shocks, age, silence, np.ones(count), pace, belief)


def draw_parts_like(kind: ComponentType, rng: Generator, wear: Wear) -> Parts:
    """Hidden parameters from each component's posterior."""
    wearing, known = Wearing.of(kind), Known.of(kind, wear)
    rate = rng.gamma(wearing.shape + known.shocks, 1 / (wearing.rate + known.age))
    a, b = wearing.posterior(known.damage, known.shocks)
    return Parts(rate, wearing.family.draw_means(rng, a, b, len(wear)) * kind.resolution)


def step_by_shocks(kind: ComponentType, rng: Generator, parts: Parts, wear: Wear, span: float) -> Wear:
    """By the paper's model. A part under inspections is inspected at the end of the span."""
    if kind.signal == "intermittent":
        added, shocks = draw_totals(kind, rng, parts, wear.silence + span)
        return _after(wear, span, added, shocks, np.ones(len(wear)), np.zeros(len(wear)))
    added, shocks = draw_totals(kind, rng, parts, span)
    return _after(wear, span, added, shocks, shocks, span * rng.beta(1, np.maximum(shocks, 1)))


def step_by_pace(kind: ComponentType, rng: Generator, settings: Adaptive, wear: Wear) -> Wear:
    """One interval by the adaptive model. Readings come as thickly, and as long before a downtime, as they did."""
    added = draw_damage(predict(settings, wear, kind.failure_damage), rng) * kind.failure_damage
    readings = (added > 0) * np.maximum(np.rint(wear.pace[:, MEDIUM_RISES] * -np.expm1(-1 / MEDIUM)), 1)
    return _after(wear, 1.0, added, readings, readings, np.round(wear.silence, 6) % 1)


def _after(wear: Wear, span: float, added: Floats, shocks: Floats, readings: Floats, silence: Floats) -> Wear:
    pace = wear.pace.copy()
    remember_evenly(pace, wear.silence, span - silence, added, readings)
    silence = np.where(readings > 0, silence, wear.silence + span)
    return replace(
        wear, damage=wear.damage + added, shocks=wear.shocks + shocks, age=wear.age + span, silence=silence, pace=pace
    )
