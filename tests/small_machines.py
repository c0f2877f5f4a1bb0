"""Machines so small that every state can be listed: the exact cost of a way to plan them, and the least there is.

Paces are known, so a part's state is its damage. A cost is that of one machine for an interval, in the long run.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.stats import nbinom, poisson

from schemas.component_type import ComponentType
from schemas.config import Config
from schemas.work import Work
from solver.downtimes.stepping import plain_wear
from solver.policies import build_policy
from stream_app.core.advice.answers import ACTIONS
from stream_app.core.work.candidates import Candidates
from stream_app.core.work.work_list import WorkList


def known(threshold, rate, size, cost, cost_failure, spread=0.004, **keys):
    """A type with so many shocks an interval, of that mean size. Its parts differ in pace by `spread`."""
    weight = spread**-2
    prior = {"arrivals": {"shape": weight, "rate": weight / rate}, "damage": {"a": 4 * weight * size, "b": 4 * weight}}
    costs = {"cost_preventive": cost, "cost_failure": cost_failure, "discount": 0.999}
    return ComponentType.model_validate({"threshold": threshold, "interval": 1} | costs | prior | keys)


def one_interval(part_type):
    """The chance of each damage from each. The last is that of a failed part."""
    top, rate = int(part_type.threshold), part_type.arrivals.shape / part_type.arrivals.rate
    shocks, stops = np.arange(1, 200)[:, None], 1 / (1 + part_type.damage.a / part_type.damage.b)
    added = (poisson.pmf(shocks, rate) * nbinom.pmf(np.arange(top), shocks, stops)).sum(axis=0)
    added[0] += poisson.pmf(0, rate)
    moves = np.array([np.pad(added[: top - damage], (damage, 1)) for damage in range(top + 1)])
    moves[:, top] = 1 - moves.sum(axis=1)
    return moves


@dataclass
class Machine:
    """It has a crew of its own."""

    parts: list
    setup_cost: float = 0
    crew_hours: float | None = None

    def __post_init__(self):
        self.moves = [one_interval(part) for part in self.parts]
        self.states = np.array([*product(*(range(len(own)) for own in self.moves))])
        self.failed = self.states == [len(own) - 1 for own in self.moves]

    def work_list(self):
        """With a machine in each state."""
        (count, size), columns = self.states.shape, []
        for part, damage in zip(self.parts, self.states.T, strict=True):
            policy, levels = build_policy(part), np.arange(part.threshold)
            wear = plain_wear(levels, levels * 0, levels * 0)
            outlook, failed = policy.outlook(wear), [ACTIONS.index("failed"), 1, 0, 0]
            advice = np.c_[policy.decide(wear).replace, outlook.failure_risk, outlook.remaining_life[:, :2].round(2)]
            columns.append(np.vstack([advice, failed])[damage])
        action, *outlook = np.stack(columns, axis=1).reshape(-1, 4).T
        machines = np.repeat([f"m{number}" for number in range(count)], size).astype(object)
        types = np.tile([f"t{place}" for place in range(size)], count).astype(object)
        ones = np.ones(count * size, int)
        given = Candidates(machines + types, types, machines, machines, ones, ones * 1.0, action.astype(int), *outlook)
        work = Work(setup_cost=self.setup_cost, crew_hours=self.crew_hours)
        return WorkList(Config(types={f"t{place}": part for place, part in enumerate(self.parts)}, work=work), given)

    def cost_of(self, are_done):
        """Of always doing these jobs in these states."""
        are_done = are_done.reshape(self.states.shape)
        bills = self._bills(are_done)
        assert np.isfinite(bills).all(), "a failed part is left, or the crew has too few hours"
        after = self._after(are_done)
        return self._long_run(lambda ahead: bills + ahead[after])

    def least_cost(self):
        lists = [np.broadcast_to(one, self.states.shape) for one in product([False, True], repeat=len(self.parts))]
        bills, afters = np.array([*map(self._bills, lists)]), np.array([*map(self._after, lists)])
        return self._long_run(lambda ahead: (bills + ahead[afters]).min(axis=0))

    def _bills(self, are_done):
        preventive, failure, hours = np.array(
            [(one.cost_preventive, one.cost_failure, one.hours) for one in self.parts]
        ).T
        fits = are_done @ hours <= np.maximum(self.crew_hours or np.inf, self.failed @ hours)
        bills = (are_done * np.where(self.failed, failure, preventive)).sum(axis=1) + self.setup_cost * are_done.any(
            axis=1
        )
        return np.where(fits & (are_done >= self.failed).all(axis=1), bills, np.inf)

    def _after(self, are_done):
        return np.ravel_multi_index(tuple((self.states * ~are_done).T), [*map(len, self.moves)])

    def _long_run(self, step):
        """Relative value iteration, slowed a little so that it cannot swing for ever."""
        value = np.zeros(len(self.states))
        while True:
            ahead = value.reshape([*map(len, self.moves)])
            for moves in self.moves:
                ahead = np.tensordot(ahead, moves, (0, 1))
            change = step(ahead.ravel()) - value
            if np.ptp(change) < 1e-5:
                return change.mean()
            value += 0.8 * (change - change[0])
