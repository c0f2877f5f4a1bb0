import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solver.downtimes.stepping import plain_wear
from solver.model.parameters import Costs, ShockModel
from solver.optimal.evaluation import evaluate, limits_at
from solver.optimal.grid import Grid
from solver.optimal.performance import on_grid, simulated
from solver.optimal.policy_iteration import OUTLIVING, limit_far_out, solution_of
from solver.policies import build_policy
from tests.solver.models import KINDS, REFERENCES, changed, type_of

MILD = KINDS["mild"]


def solved(part_type):
    return solution_of(ShockModel.of(part_type), Costs.of(part_type))


@pytest.mark.parametrize("name", REFERENCES)
def test_the_solution_matches_an_independent_solver(name):
    reference, found = REFERENCES[name], solved(KINDS[name]).performance
    assert found.value == pytest.approx(reference.value, rel=1e-4)
    assert found.cost_rate == pytest.approx(reference.cost_rate, rel=5e-3)
    assert found.mean_life == pytest.approx(reference.mean_life, rel=5e-3)
    assert found.failure_share == pytest.approx(reference.failure_share, rel=1e-2)
    shocks, age, limits = np.array(reference.limits).T
    assert limits_at(build_policy(KINDS[name]), shocks, age).tolist() == limits.tolist()


@pytest.mark.slow
@pytest.mark.parametrize("size", [0.5, 2])
def test_gamma_damage_agrees_with_a_plain_simulation(size):
    part_type = type_of(20, 5, 8, 8, {"family": "gamma", "size": size, "a": 10, "b": 10 * size + 1})
    rng, lives, policy = np.random.default_rng(0), 300_000, build_policy(part_type)
    rate, theta = rng.gamma(8, 1 / 8, lives), rng.gamma(part_type.damage.b, 1 / 10, lives)
    damage, shocks, age = np.zeros((3, lives))
    rows = np.arange(lives)
    while len(rows):
        count = rng.poisson(rate[rows])
        damage[rows] += rng.gamma(size * count, 1 / theta[rows])
        shocks[rows] += count
        age[rows] += 1
        rows = rows[damage[rows] < 20]
        rows = rows[~policy.decide(plain_wear(damage[rows], shocks[rows], age[rows])).replace]
    cost, found = np.where(damage >= 20, 5, 1), solved(part_type).performance
    assert found.exact
    assert found.cost_rate == pytest.approx(cost.sum() / age.sum(), rel=0.01)
    assert found.value == pytest.approx((cost * 0.99**age).sum() / (1 - 0.99**age).sum(), rel=0.01)


@settings(max_examples=25)
@given(
    st.sampled_from([{"family": "geometric"}, {"family": "poisson"}, {"family": "binomial", "size": 3}]),
    st.integers(3, 16),
    st.floats(1.5, 20),
    st.tuples(*[st.floats(4, 15)] * 4),
)
def test_theorem_1_a_limit_never_falls_with_age(family, threshold, cost_failure, prior):
    shape, rate, a, b = prior
    limits = solved(type_of(threshold, cost_failure, shape, rate, family | {"a": a, "b": b})).limits
    young = np.ceil(limits[: len(limits) // 2, : limits.shape[1] // 2])
    assert (np.diff(young, axis=1) >= 0).all()
    assert young.max() <= threshold


@pytest.mark.parametrize("shift", [-1, 1])
def test_neighbouring_limits_cost_more(shift):
    grid, best = Grid.covering(ShockModel.of(MILD), Costs.of(MILD), OUTLIVING), solved(MILD)
    assert on_grid(grid, best.limits + shift).value > 1.005 * best.performance.value


def test_a_grid_that_starts_far_out_gives_the_limits_of_the_whole():
    value = solved(MILD).performance.value
    for shocks, age, limit in REFERENCES["mild"].limits:
        assert np.ceil(limit_far_out(ShockModel.of(MILD), Costs.of(MILD), value, shocks, age)) == limit


def test_simulation_by_leaps_agrees_with_the_grid():
    part_type = type_of(30, 5, 10, 60, {"a": 12, "b": 12})
    policy = build_policy(part_type)
    found = simulated(
        ShockModel.of(part_type),
        Costs.of(part_type),
        lambda *state: policy.decide(plain_wear(*state)).replace,
        20_000,
    )
    assert found.cost_rate == pytest.approx(evaluate(part_type, policy).cost_rate, rel=0.05)


@pytest.mark.parametrize("name", ["mild", "poisson", "gamma"])
def test_bayes_costs_least_then_feedback_then_offline(name):
    part_type = KINDS[name]
    bayes, feedback, offline = (
        evaluate(part_type, build_policy(changed(part_type, policy=policy))).value
        for policy in ("bayes", "feedback", "offline")
    )
    assert bayes == pytest.approx(solved(part_type).performance.value, rel=1e-4)
    assert bayes < feedback < offline


@pytest.mark.parametrize("family", [{"family": "geometric"}, {"family": "poisson"}, {"family": "binomial", "size": 3}])
def test_with_nothing_to_learn_the_three_policies_agree(family):
    part_type = type_of(25, 6, 1e9, 1e9, family | {"a": 1e9, "b": 1e9})
    policies = [build_policy(changed(part_type, policy=policy)) for policy in ("bayes", "feedback", "offline")]
    assert len({limits_at(policy, np.array([5]), np.array([5])).item() for policy in policies}) == 1


def test_a_failure_that_costs_nothing_extra_is_waited_for():
    part_type = changed(MILD, cost_failure=1)
    assert solved(part_type).performance.failure_share == pytest.approx(1)
    assert not build_policy(part_type).decide(plain_wear(*np.array([[19.9], [9.0], [3.0]]))).replace.any()
