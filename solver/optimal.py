"""The optimal policy of the paper's equation 10.

Let R be the discounted cost from a new part on, and D(s) what carrying on in state s saves over replacing. Then

    D(s) = (1 - discount) (preventive + R) - discount extra risk(s) + discount E[max(D(s'), 0)],

where `extra` is what a failure costs beyond a preventive replacement, and a part is replaced where D <= 0. Age only
grows, so given R one sweep back gives every limit, and given the limits one sweep forth gives their R. Taking turns
is policy iteration, and also Newton's method on R: the error is squared at each turn.

The last term is the worth of waiting to learn more. It vanishes at the limit once learning has stopped, and what is
left, "replace when the risk is more than `Costs.bearable_risk`", is the rule past the edges of the grid.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from solver.grid import MOST_WORK, Grid
from solver.model import Costs, Wearing
from solver.performance import Performance, on_grid, simulated
from solver.policy import Bools, Floats
from solver.survival import survival_of
from solver.sweeps import sweep_back

OUTLIVING = 5e-5  # keeps the value within about 1e-5
_ROUGH_OUTLIVING = 0.03
_SIMULATED_LIVES = 2000
_MOST_TURNS = 50


@dataclass(frozen=True)
class Solution:
    performance: Performance
    limits: Floats  # by shocks and age, in steps, not yet rounded up; NaN where the one-interval rule decides


def solve(wearing: Wearing, costs: Costs) -> Solution:
    grid = Grid.covering(wearing, costs, OUTLIVING)
    if grid.work > MOST_WORK:
        performance = _by_simulation(wearing, costs)
        corner = grid.corner(MOST_WORK / 20)
        return Solution(performance, trusted_limits(corner, performance.value) if corner else np.empty((0, 0)))
    rough = _settle(Grid.covering(wearing, costs, _ROUGH_OUTLIVING), _first_guess(wearing, costs), 0.03)
    performance = _settle(grid, rough.value, 0.003)
    return Solution(performance, trusted_limits(grid, performance.value))


solution_of = lru_cache(maxsize=64)(solve)


def limit_far_out(wearing: Wearing, costs: Costs, value: float, shocks: int, age: int) -> float:
    """The optimal limit in any state, from a grid that starts there; NaN if that grid would be too large."""
    whole = Grid.covering(wearing, costs, OUTLIVING)
    grid = replace(whole, first_count=shocks, first_age=age).corner(MOST_WORK / 20)
    return trusted_limits(grid, value)[0, 0] if grid else np.nan


def trusted_limits(grid: Grid, value: float) -> Floats:
    """The best limits, but NaN where an interval may bring more shocks than the grid follows."""
    return np.where(np.arange(grid.ages) < grid.reach[: grid.counts, -1:], np.nan, _best_limits(grid, value))


def _best_limits(grid: Grid, value: float) -> Floats:
    costs = grid.costs
    gain = (1 - costs.discount) * (costs.preventive + value)
    crossings = sweep_back(grid.moves, grid.reach, *grid.arrivals, costs.discount, gain, costs.extra, grid.counts)
    return np.minimum(crossings * grid.step, grid.wearing.threshold)


def _settle(grid: Grid, value: float, tolerance: float) -> Performance:
    for _ in range(_MOST_TURNS):
        performance = on_grid(grid, _best_limits(grid, value))
        if abs(performance.value - value) <= tolerance * (value + grid.costs.preventive):
            return performance
        value = performance.value
    raise ArithmeticError(f"policy iteration did not settle in {_MOST_TURNS} turns on {grid}")


def _first_guess(wearing: Wearing, costs: Costs) -> float:
    life = max(0.7 * wearing.threshold / (wearing.shock_rate() * wearing.mean_shock()), 1)
    return 1.2 * costs.preventive * costs.discount**life / (1 - costs.discount**life)


def _by_simulation(wearing: Wearing, costs: Costs) -> Performance:
    """Two turns with the one-interval rule, which is close to optimal where shocks or intervals are very many."""
    survival = survival_of(wearing)

    def turn(value: float) -> Performance:
        def replaces(damage: Floats, shocks: Floats, age: Floats) -> Bools:
            risk = survival.risk(damage, np.zeros(len(age)), shocks, age, np.ones(len(age)))
            return risk >= costs.bearable_risk(value)

        return simulated(wearing, costs, replaces, _SIMULATED_LIVES)

    return turn(turn(_first_guess(wearing, costs)).value)
