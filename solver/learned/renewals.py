"""Moves a fleet on in time by the learned model. That cannot make up measures, so it draws how each life ends."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from schemas.learned import Learned
from solver.adaptive.lifetime import lives_at
from solver.arrays import Bools, Floats, Numbers
from solver.learned.prediction import new_part, new_signals, predict, under_advice


def renewals(
    settings: Learned,
    signals: Floats,
    age: Floats,
    replaced: Bools,
    age_due: Numbers | None,
    urgency: Numbers,
    rng: Generator,
) -> Iterator[tuple[Bools, Bools]]:
    """Who is replaced at each downtime, starting with these, and who fails before the next.

    Parts are replaced at `age_due`, or without one as the advice was seen to go.
    """

    def endings(signals: Floats, now: Floats, rows: Bools) -> tuple[Floats, Bools]:
        """The whole intervals until each life ends, and whether that is by a replacement in time."""
        ahead, chance = predict(settings, signals), rng.random(len(now))
        if age_due is not None:
            life = np.ceil(lives_at(*ahead, chance[:, None])[:, 0])
            due = np.ceil(np.broadcast_to(age_due, len(rows))[rows] - now)
            return np.minimum(life, due).clip(0), life > due
        caught, due, spread = under_advice(settings, signals, np.broadcast_to(urgency, len(rows))[rows])
        left, is_caught = np.ceil(due * np.exp(spread * rng.logistic(size=len(now)))), rng.random(len(now)) < caught
        fails_at_once = chance < ahead.risk  # so that the first interval agrees with the advisories
        return np.where(fails_at_once, 1, np.maximum(left, 2 - is_caught)), is_caught & ~fails_at_once

    failed = np.zeros(len(age), bool)
    left, is_caught = endings(signals, age, ~failed)
    while True:
        count = int((fresh := replaced | failed).sum())
        later, caught_later = endings(np.repeat(new_signals(settings), count, axis=0), np.ones(count), fresh)
        survives = rng.random(count) >= new_part(settings).risk  # until its first downtime
        left[fresh], is_caught[fresh] = 1 + later * survives, caught_later & survives
        left -= 1
        failed = (left <= 0) & ~is_caught
        yield replaced, failed
        replaced = (left <= 0) & is_caught
