"""The jobs of this stop that cost least in the long run."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from solver.arrays import Bools, Floats
from solver.work.choice import Verdict, choose, cost_of
from solver.work.problem import Problem
from solver.work.valuing import Valuation

_ROUNDS = 2  # in which the jobs of this stop and the prices of later hours settle


@dataclass(frozen=True)
class WorkSolution:
    """Costs are those of the long run, counted from a list with no job."""

    verdicts: NDArray  # a Verdict for each part
    gains: Floats  # of replacing each now, before the set-up and the crew's hours
    valuation: Valuation
    cost: float
    cost_alone: float  # of following each part's own advice, as far as hours and spares allow

    @property
    def are_done(self) -> Bools:
        return self.verdicts == Verdict.TAKEN


def solve(problem: Problem, held_back: Bools | None = None) -> WorkSolution:
    """Parts that are `held_back` are left unless they have failed or their own advice says otherwise."""
    valuation, parts, setup = Valuation(problem), problem.parts, problem.setup_now
    is_free = parts.advised | (True if held_back is None else ~held_back)
    verdicts = choose(problem, valuation.gains * is_free, setup)

    # 1. The prices of the crews' later hours.
    rows = np.flatnonzero(valuation.has_crews)
    for number in range(_ROUNDS):
        if not len(rows):
            break
        valuation.bid(rows, verdicts == Verdict.TAKEN, 1 / (number + 1))
        rows = rows[valuation.are_near(rows) | (verdicts[rows] == Verdict.TAKEN)]
        rows = rows[np.isin(parts.group[rows], parts.group[rows[valuation.value(rows)]])]
        verdicts = choose(problem, valuation.gains * is_free, setup)

    # 2. Which machines are opened is settled. What is worth doing in them turns on when they will be opened next.
    are_done, before = verdicts == Verdict.TAKEN, valuation.gains
    is_opened = np.isin(parts.machine, parts.machine[are_done]) | problem.is_open[parts.machine]
    valuation.foresee_openings(is_opened, are_done)
    gains = np.where(are_done & (parts.advised | (before > setup)), before, valuation.gains)
    verdicts = choose(problem, gains * is_free, setup * ~is_opened)

    cost, cost_alone = (cost_of(problem, gains, own == Verdict.TAKEN) for own in (verdicts, alone(problem)))
    return WorkSolution(verdicts, gains, valuation, cost, cost_alone)


def alone(problem: Problem) -> NDArray:
    """The verdicts of deciding part by part: what each one's advice asks for, the dearest to leave first."""
    parts = problem.parts
    urgency = parts.risk * (parts.cost_failure - parts.cost_preventive) + 1e-12
    return choose(problem, parts.advised * urgency * (parts.hours + 1e-9), np.zeros(len(parts)))
