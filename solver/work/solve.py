"""The jobs of this stop that cost least in the long run."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from solver.arrays import Bools, Floats
from solver.work.choice import Verdict, choose, cost_of
from solver.work.problem import Problem
from solver.work.valuing import Valuation

_ROUNDS = 5  # in which the jobs of this stop and the prices of later hours settle


@dataclass(frozen=True)
class Solution:
    """Costs are those of the long run, counted from a list with no job."""

    verdicts: NDArray  # a Verdict for each part
    valuation: Valuation
    cost: float
    bound: float  # with all the hours and spares that could be used now
    cost_alone: float  # of following each part's own advice, as far as hours and spares allow

    @property
    def are_done(self) -> Bools:
        return self.verdicts == Verdict.TAKEN

    @property
    def gains(self) -> Floats:
        return self.valuation.gains


def solve(problem: Problem, held_back: Bools | None = None) -> Solution:
    """Parts that are `held_back` are left unless they have failed or their own advice says otherwise."""
    valuation, parts, setup = Valuation(problem), problem.parts, problem.setup_now
    is_free = parts.advised | (True if held_back is None else ~held_back)
    verdicts = choose(problem, valuation.gains * is_free, setup)
    rows = np.flatnonzero(valuation.has_crews)
    for number in range(_ROUNDS):
        if not len(rows):
            break
        valuation.bid(rows, verdicts == Verdict.TAKEN, 2 / (number + 2))
        rows = rows[np.isin(parts.group[rows], parts.group[rows[valuation.value(rows)]])]
        verdicts = choose(problem, valuation.gains * is_free, setup)

    gains = valuation.gains
    unlimited = replace(problem, crew_hours=np.full(problem.crew_hours.shape, np.inf), stock=problem.stock + np.inf)
    lists = verdicts, choose(unlimited, gains, setup), alone(problem)
    cost, bound, cost_alone = (cost_of(problem, gains, own == Verdict.TAKEN) for own in lists)
    return Solution(verdicts, valuation, cost, min(bound, cost), cost_alone)


def alone(problem: Problem) -> NDArray:
    """The verdicts of deciding part by part: what each one's advice asks for, the dearest to leave first."""
    parts = problem.parts
    urgency = parts.risk * (parts.cost_failure - parts.cost_preventive) + 1e-12
    return choose(problem, parts.advised * urgency * (parts.hours + 1e-9), np.zeros(len(parts)))
