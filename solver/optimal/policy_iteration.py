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

from solver.arrays import Bools, Floats
from solver.model.parameters import Costs, ShockModel
from solver.optimal.grid import MOST_WORK, Grid
from solver.optimal.performance import Performance, on_grid, simulated
from solver.optimal.survival import Survival, survival_of
from solver.optimal.sweeps import sweep_back

OUTLIVING = 5e-5  # keeps the value within about 1e-5
_ROUGH_OUTLIVING = 0.03
_SIMULATED_LIVES = 2000
_MOST_TURNS = 50
_CORNER_WORK = MOST_WORK / 20


@dataclass(frozen=True)
class Solution:
    performance: Performance
    limits: Floats  # by shocks and age, in steps, not yet rounded up; NaN where the one-interval rule decides


def solve(model: ShockModel, costs: Costs) -> Solution:
    grid = Grid.covering(model, costs, OUTLIVING)
    if grid.work > MOST_WORK:
        return _by_simulation(grid)
    rough = _settle(Grid.covering(model, costs, _ROUGH_OUTLIVING), _first_guess(model, costs), 0.03)
    performance = _settle(grid, rough.value, 0.003)
    return Solution(performance, trusted_limits(grid, performance.value))


solution_of = lru_cache(maxsize=64)(solve)


def look_up(limits: Floats, shocks: Floats, age: Floats) -> Floats:
    """The limits at the nearest shocks and age; NaN past the table."""
    counts, ages = limits.shape
    row, column = shocks + 0.5, age + 0.5
    found = limits[np.minimum(row, counts - 1).astype(np.intp), np.minimum(column, ages - 1).astype(np.intp)]
    return np.where((row < counts) & (column < ages), found, np.nan)


def risk_cut(survival: Survival, costs: Costs, value: float, horizon: Floats) -> Floats:
    """The risk within the horizon from which the one-interval rule replaces.

    It is the bearable risk, and what a new part would add over a longer wait. Where even a new part bears more than
    that, the rule would replace for ever, so a replacement must also pay for itself in the risk that it removes.
    """
    new = survival.new_risk(np.append(1.0, horizon))
    excess = max(new[0] - costs.bearable_risk(value), 0)
    unavoidable = np.maximum(new[1:] - new[0], 0) + excess + min(3 * excess, costs.preventive / (costs.extra + 1e-200))
    return costs.bearable_risk(value, horizon) + unavoidable


def limit_far_out(model: ShockModel, costs: Costs, value: float, shocks: int, age: int) -> float:
    """The optimal limit in any state, from a grid that starts there; NaN if that grid would be too large."""
    whole = Grid.covering(model, costs, OUTLIVING)
    grid = replace(whole, first_count=shocks, first_age=age).corner(_CORNER_WORK)
    return trusted_limits(grid, value)[0, 0] if grid else np.nan


def trusted_limits(grid: Grid, value: float) -> Floats:
    """The best limits, but NaN where an interval may bring more shocks than the grid follows."""
    return np.where(np.arange(grid.ages) < grid.reach[: grid.counts, -1:], np.nan, _best_limits(grid, value))


def _best_limits(grid: Grid, value: float) -> Floats:
    costs = grid.costs
    gain = (1 - costs.discount) * (costs.preventive + value)
    crossings = sweep_back(grid.moves, grid.reach, *grid.arrivals, costs.discount, gain, costs.extra, grid.counts)
    return np.minimum(crossings * grid.step, grid.model.threshold)


def _settle(grid: Grid, value: float, tolerance: float) -> Performance:
    for _ in range(_MOST_TURNS):
        performance = on_grid(grid, _best_limits(grid, value))
        if abs(performance.value - value) <= tolerance * (value + grid.costs.preventive):
            return performance
        value = performance.value
    raise ArithmeticError(f"policy iteration did not settle in {_MOST_TURNS} turns on {grid}")


def _first_guess(model: ShockModel, costs: Costs) -> float:
    life = max(0.7 * model.threshold / (model.shock_rate() * model.mean_shock()), 1)
    return 1.2 * costs.preventive * costs.discount**life / (1 - costs.discount**life)


def _by_simulation(grid: Grid) -> Solution:
    """Limits for young parts, which have the most to learn, and the one-interval rule for the rest."""
    model, costs, survival = grid.model, grid.costs, survival_of(grid.model)
    corner = grid.corner(_CORNER_WORK)

    def turn(value: float) -> Solution:
        table = trusted_limits(corner, value) if corner else np.full((1, 1), np.nan)
        cut = risk_cut(survival, costs, value, np.ones(1))

        def replaces(damage: Floats, shocks: Floats, age: Floats) -> Bools:
            limits = look_up(table, shocks, age)
            due, rows = damage >= limits, np.isnan(limits)
            ones = np.ones(rows.sum())
            due[rows] = survival.risk(damage[rows], 0 * ones, shocks[rows], age[rows], ones) >= cut
            return due

        return Solution(simulated(model, costs, replaces, _SIMULATED_LIVES), table)

    return turn(turn(_first_guess(model, costs)).performance.value)
