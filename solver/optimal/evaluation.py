"""What any policy costs when parts really wear as a given type says."""

import numpy as np

from schemas.component_type import ComponentType
from solver.arrays import Bools, Floats
from solver.downtimes.stepping import plain_wear
from solver.model.parameters import ROUNDING, Costs, ShockModel
from solver.optimal.grid import MOST_WORK, Grid
from solver.optimal.performance import Performance, on_grid, simulated
from solver.optimal.policy_iteration import OUTLIVING
from solver.policy import Policy

_SIMULATED_LIVES = 10_000


def limits_at(policy: Policy, shocks: Floats, age: Floats) -> Floats:
    """The policy's limits, in the user's units, in the shape to which shocks and age broadcast."""
    shocks, age = np.broadcast_arrays(shocks, age)
    wear = plain_wear(np.zeros(age.size), shocks.ravel().astype(float), age.ravel().astype(float))
    return policy.decide(wear).limit.reshape(age.shape)


def evaluate(truth: ComponentType, policy: Policy, outliving: float = OUTLIVING) -> Performance:
    """For a policy whose limit depends on shocks and age alone. A larger `outliving` is quicker and rougher."""
    model, costs = ShockModel.of(truth), Costs.of(truth)
    grid = Grid.covering(model, costs, outliving)
    if grid.work <= MOST_WORK:
        limits = limits_at(policy, np.arange(float(grid.counts))[:, None], np.arange(float(grid.ages)))
        steps = limits / truth.resolution - ROUNDING
        return on_grid(grid, np.where(limits < truth.failure_damage, steps, model.threshold))

    def replaces(damage: Floats, shocks: Floats, age: Floats) -> Bools:
        return policy.decide(plain_wear(damage * truth.resolution, shocks, age)).replace

    return simulated(model, costs, replaces, _SIMULATED_LIVES)
