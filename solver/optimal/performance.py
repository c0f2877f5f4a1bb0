"""What a replacement rule costs under a model: exactly on a grid, or by simulation where a grid would be too large."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from solver.arrays import Bools, Floats
from solver.families.poisson import draw_poisson
from solver.model.parameters import Costs, ShockModel
from solver.optimal.grid import Grid
from solver.optimal.sweeps import sweep_forth

LONGEST_LIFE = 1e6  # intervals; under some priors the mean life is otherwise infinite
_LEAPS = 20  # a simulated part crosses its margin, or doubles its age, in no fewer leaps than this


@dataclass(frozen=True)
class Performance:
    value: float  # the discounted cost from a new part on
    cost_rate: float  # the long-run cost per interval
    failure_share: float  # of lives
    mean_life: float  # in intervals
    exact: bool  # or else simulated


def _performance(costs: Costs, age: Floats, ended: Floats, failed: Floats, exact: bool) -> Performance:
    """From the chances that a life ends, and that it ends in failure, at each age."""
    paid, discount = costs.preventive * ended + costs.extra * failed, costs.discount**age
    value, life = (paid * discount).sum() / (ended * (1 - discount)).sum(), (ended * age).sum()
    return Performance(float(value), float(paid.sum() / life), float(failed.sum()), float(life), exact)


def on_grid(grid: Grid, limits: Floats) -> Performance:
    """Of replacing at or above `limits[n, t]`, in steps."""
    model = grid.model
    in_nodes = np.ceil(limits) if model.family.discrete else limits / grid.step + 0.5
    kept, arrived, past_counts, past_ages = sweep_forth(grid.moves, grid.reach, *grid.arrivals, in_nodes)
    failed = np.maximum(kept - arrived, 0)
    replaced = np.append(arrived[:-1] - past_counts.sum(axis=0)[:-1] - kept[1:], 0).clip(0)
    ended, age = failed + replaced, np.arange(1.0, grid.ages + 1)

    # The few parts that outlive the grid wear on at their estimated pace, and fail as often as the last ones on it.
    damage, counts = np.arange(grid.nodes, dtype=float) * grid.step, np.arange(grid.counts, dtype=float)[:, None]
    last_ages = _end_age(model, damage, counts, grid.ages, limits[:, -1:])
    last_counts = _end_age(model, damage[:, None], grid.counts, age, limits[-1])
    left = np.concatenate([past_ages.ravel(), past_counts.ravel()])
    late = np.cumsum(ended[::-1])[::-1] < 10 * left.sum() + 1e-3
    late[-2:] = True
    share = 1.0 if limits.min() >= model.threshold else failed[late].sum() / (ended[late].sum() + 1e-300)
    ages = np.concatenate([age, last_ages.ravel(), last_counts.ravel()])
    return _performance(grid.costs, ages, np.append(ended, left), np.append(failed, share * left), exact=True)


def _end_age(model: ShockModel, damage: Floats, shocks: Floats | int, age: Floats | int, limit: Floats) -> Floats:
    mean = model.mean_shock(damage, shocks)
    overshoot = (model.family.variance(mean) / mean + mean - model.family.discrete) / 2
    margin = np.minimum(limit, model.threshold) - damage
    wait = (model.rate + age) / np.maximum(model.shape + shocks - 1, 1e-9)  # the mean of 1 / rate
    return np.minimum(age + np.where(margin > 0, (margin + overshoot) / mean * wait + 0.5, 0), LONGEST_LIFE)


def simulated(
    model: ShockModel, costs: Costs, replaces: Callable[[Floats, Floats, Floats], Bools], lives: int
) -> Performance:
    """Of the rule `replaces(damage, shocks, age)`, on seeded lives that leap over downtimes while nothing is near."""
    rng = np.random.default_rng(0)
    rate = rng.gamma(model.shape, 1 / model.rate, lives)
    mean = model.family.draw_means(rng, model.a, model.b, lives)
    damage, shocks, age = np.zeros((3, lives))
    rows = np.arange(lives)
    while len(rows):
        intervals_left = (model.threshold - damage[rows]) / (rate[rows] * mean[rows] + 1e-100)
        leap = np.maximum(np.minimum(intervals_left, age[rows]) // _LEAPS, 1)
        count = draw_poisson(rng, rate[rows] * leap)
        damage[rows] += model.family.draw_sums(rng, mean[rows], count)
        shocks[rows] += count
        age[rows] += leap
        rows = rows[(damage[rows] < model.threshold) & (age[rows] < LONGEST_LIFE)]
        rows = rows[~replaces(damage[rows], shocks[rows], age[rows])]
    return _performance(costs, age, np.full(lives, 1 / lives), (damage >= model.threshold) / lives, exact=False)
