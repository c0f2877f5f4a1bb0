"""Moves a fleet on in time by the learned model. That cannot make up measures, so it draws how each life ends."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from schemas.component_type import ComponentType
from solver.adaptive.lifetime import lives_at
from solver.adaptive.prediction import weights_of
from solver.arrays import Bools, Floats
from solver.learned.prediction import SIGNALS, predict


def renewals(
    part_type: ComponentType, signals: Floats, age: Floats, replaced: Bools, rng: Generator
) -> Iterator[tuple[Bools, Bools]]:
    """Who is replaced at each downtime, starting with these, and who fails before the next."""
    assert part_type.learned
    new = weights_of(part_type.learned, ["new"], len(SIGNALS))
    left, is_caught = _endings(part_type, signals, age, rng)
    failed = np.zeros(len(age), bool)
    while True:
        # `new` is a part at its first downtime, which it may not reach.
        count = int((fresh := replaced | failed).sum())
        later, caught_later = _endings(part_type, np.repeat(new, count, axis=0), np.ones(count), rng)
        survives = rng.random(count) >= predict(part_type.learned, new).risk
        left[fresh], is_caught[fresh] = 1 + later * survives, caught_later & survives
        left -= 1
        failed = (left <= 0) & ~is_caught
        yield replaced, failed
        replaced = (left <= 0) & is_caught


def _endings(part_type: ComponentType, signals: Floats, age: Floats, rng: Generator) -> tuple[Floats, Bools]:
    """The whole intervals until each life ends, and whether that is by a replacement in time."""
    assert part_type.learned
    ahead, chance = predict(part_type.learned, signals), rng.random(len(age))
    if part_type.policy == "age":
        life, due = np.ceil(lives_at(*ahead, chance[:, None])[:, 0]), np.ceil((part_type.age_limit or 0) - age)
        return np.minimum(life, due).clip(0), life > due
    caught, due, spread = predict(part_type.learned, signals, under_advice=True)
    left, is_caught = np.ceil(due * np.exp(spread * rng.logistic(size=len(age)))), rng.random(len(age)) < caught
    fails_at_once = chance < ahead.risk  # so that the first interval agrees with the advisories
    return np.where(fails_at_once, 1, np.maximum(left, 2 - is_caught)), is_caught & ~fails_at_once
