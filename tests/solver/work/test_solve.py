from dataclasses import replace

import numpy as np
import pytest

from solver.work.choice import Verdict
from solver.work.problem import CREWS_AHEAD, Parts, Problem, Routes
from solver.work.solve import solve


def problem_of(lives, machine=0, setup_cost=0.0, crew_hours=np.inf, stock=np.inf, **columns):
    """Parts that wear evenly and last ten stops, with so many left. Their own advice is to go in the last one."""
    lives = np.array(lives, float)
    usual = {"machine": machine, "group": 0, "spare": 0, "route": 0, "hours": 1.0, "setup_cost": setup_cost}
    usual |= {"failed": lives == 0, "advised": (lives > 0) & (lives < 2), "cost_preventive": 1.0, "cost_failure": 10.0}
    usual |= {"life_p10": 0.8 * lives, "life_p50": lives, "new_p10": 9.0, "new_p50": 10.0}
    usual |= {"risk": np.interp(lives, [0, 1, 2, 3], [1, 0.5, 0.01, 0])}
    parts = Parts(**{name: np.broadcast_to(one, len(lives)).copy() for name, one in (usual | columns).items()})
    crews = np.full((parts.group.max() + 1, CREWS_AHEAD), crew_hours, float)
    stock = np.full(parts.spare.max() + 1, stock, float)
    return Problem(parts, Routes.even(), crews, stock, np.zeros(parts.machine.max() + 1, bool))


def done(problem):
    return np.flatnonzero(solve(problem).are_done).tolist()


def test_a_worn_part_goes_early_only_where_its_machine_is_open():
    assert done(problem_of([1, 3, 10, 3, 10], machine=[0, 0, 0, 1, 1], setup_cost=5.0)) == [0, 1]
    assert done(problem_of([1, 3, 10, 3, 10], machine=[0, 0, 0, 1, 1])) == [0]


def test_a_machine_that_has_stopped_anyway_has_its_worn_parts_changed():
    problem = problem_of([3, 10], setup_cost=5.0)
    assert (done(problem), done(replace(problem, is_open=np.ones(1, bool)))) == ([], [0])


def test_a_part_with_a_cheap_failure_waits_for_its_neighbour():
    problem = problem_of([1.9, 3], setup_cost=20.0, cost_failure=[1.5, 10.0], risk=[0.02, 0.0])
    assert solve(problem).verdicts.tolist() == [Verdict.NOT_WORTH_IT] * 2 and problem.parts.advised[0]


def test_work_is_brought_forward_when_a_later_stop_would_overflow():
    crowd = {"lives": [2.5] * 4, "machine": np.arange(4)}
    assert (len(done(problem_of(**crowd))), len(done(problem_of(**crowd, crew_hours=1)))) == (0, 1)


def test_scarce_spares_go_to_the_failed_and_then_to_the_dearest_risk():
    problem = problem_of([1, 0, 1, 1], machine=np.arange(4), stock=2, cost_failure=[10.0, 10.0, 50.0, 20.0])
    assert solve(problem).verdicts.tolist() == [Verdict.NO_SPARE, Verdict.TAKEN, Verdict.TAKEN, Verdict.NO_SPARE]


def test_failures_overrun_the_hours_and_leave_none():
    problem = problem_of([0, 0, 1], machine=np.arange(3), crew_hours=1.5)
    assert solve(problem).verdicts.tolist() == [Verdict.TAKEN, Verdict.TAKEN, Verdict.NO_HOURS]


def test_a_job_that_this_stop_does_not_allow_waits_unless_it_has_failed():
    problem = problem_of([0, 1])
    problem = replace(problem, routes=replace(problem.routes, is_allowed=np.zeros(1, bool)))
    assert solve(problem).verdicts.tolist() == [Verdict.TAKEN, Verdict.NOT_HERE]


@pytest.mark.parametrize("seed", range(20))
def test_no_list_breaks_a_constraint(seed):
    random, count = np.random.default_rng(seed), 60
    machine = random.integers(0, 20, count)
    problem = problem_of(
        random.exponential(4, count) * (random.random(count) > 0.05),
        machine,
        setup_cost=random.choice([0, 1, 30.0], 20)[machine],
        crew_hours=random.choice([0, 2, 5.5, np.inf], (4, CREWS_AHEAD))[: machine.max() // 5 + 1],
        stock=random.choice([0, 3, np.inf], 3),
        group=machine // 5,
        spare=np.arange(count) % 3,
        hours=random.choice([0, 0.1, 1, 3], count),
        cost_failure=random.choice([1, 2, 1e4], count),
    )
    solution, parts = solve(problem), problem.parts
    are_done = solution.are_done
    hours, forced = (np.bincount(parts.group, parts.hours * one) for one in (are_done, are_done & parts.failed))
    assert (hours <= np.maximum(problem.crew_hours[:, 0], forced) + 1e-6).all()
    assert ((left := problem.stock - np.bincount(parts.spare, are_done)) >= 0).all()
    assert not left[parts.spare[parts.failed & ~are_done]].any()
    assert np.isfinite(solution.gains).all()


def test_a_machine_in_two_groups_is_refused():
    with pytest.raises(ValueError, match="two groups"):
        problem_of([1, 2], group=[0, 1])
