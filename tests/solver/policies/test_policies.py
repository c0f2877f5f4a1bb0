"""Invariants of every family under each of the paper's policies."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from solver.downtimes.stepping import plain_wear
from solver.model.mismatch import unlike_model
from solver.model.parameters import ShockModel
from solver.model.sampling import draw_noisy, draw_parts, draw_shocks, draw_totals
from solver.policies import build_policy
from tests.driver import level, run, tick
from tests.solver.models import KINDS, changed, type_of

MILD = KINDS["mild"]
FAMILIES = [name for name in KINDS if name != "filament"]
EXTREMES = {
    "thousands of shocks an interval": type_of(50, 5, 40, 0.01, {"family": "gamma", "size": 1, "a": 0.01, "b": 30}),
    "lives of thousands of intervals": type_of(50, 5, 10, 1000, {"a": 12, "b": 12}),
    "no mean shock": type_of(50, 5, 0.8, 4, {"a": 1.2, "b": 0.5}),
    "the most steps": type_of(1000, 5, 10, 5, {"family": "poisson", "a": 100, "b": 10}),
    "fails at once": type_of(20, 5, 1e6, 1, {"a": 12, "b": 12}),
    "knows nothing": type_of(20, 5, 1e-6, 1e-6, {"a": 1e-6, "b": 1e-6}),
}


def fleet(part_type, rng, count, age=8.0):
    parts = draw_parts(part_type, rng, count)
    damage, shocks = draw_totals(part_type, rng, parts, age)
    working = damage < part_type.threshold
    return parts[working], plain_wear(damage, shocks, np.full(count, age))[working]


def odd_states(part_type, count=60):
    rng, numbers = np.random.default_rng(0), [0, 0.3, 1, 7.5, 40, 3e5, 1e12]
    damage = rng.random(count) * part_type.threshold * (rng.random(count) > 0.2)
    wear = plain_wear(damage, rng.choice(numbers, count), rng.choice(numbers, count))
    return replace(wear, horizon=rng.choice([1, 1, 0, 0.01, 3, 1e9], count))


def answers(policy, wear):
    decision, outlook = policy.decide(wear), policy.outlook(wear)
    return np.column_stack([decision.replace, decision.limit, outlook.failure_risk, outlook.remaining_life])


@pytest.mark.slow
@pytest.mark.parametrize("policy", ["bayes", "feedback", "offline"])
@pytest.mark.parametrize("name", [*FAMILIES, *EXTREMES])
def test_any_state_gets_a_sound_answer_that_does_not_depend_on_its_batch(name, policy):
    part_type = changed((KINDS | EXTREMES)[name], policy=policy)
    wear = odd_states(part_type)
    found = answers(build_policy(part_type), wear)
    replaces, limit, risk, *_ = found.T
    assert np.isfinite(found).all() and (found >= 0).all()
    assert (risk <= 1).all() and (limit <= part_type.threshold).all()
    assert (np.diff(found[:, 3:]) >= 0).all()
    assert (replaces == (wear.damage >= limit)).all()
    assert (np.vstack([answers(build_policy(part_type), wear[i : i + 1]) for i in range(len(wear))]) == found).all()


@pytest.mark.parametrize("name", FAMILIES)
def test_risk_and_remaining_life_come_true_on_the_models_own_parts(name):
    part_type, rng = KINDS[name], np.random.default_rng(1)
    parts, wear = fleet(part_type, rng, 60_000)
    outlook = build_policy(part_type).outlook(wear)

    def fails_within(span):
        return wear.damage + draw_totals(part_type, rng, parts, span)[0] >= part_type.threshold

    failed, risk = fails_within(1.0), outlook.failure_risk
    for rows in (risk < 0.01, (risk >= 0.01) & (risk < 0.2), risk >= 0.2):
        assert abs(failed[rows].sum() - risk[rows].sum()) < 4 * np.sqrt(risk[rows].sum())
    assert [fails_within(life).mean() for life in outlook.remaining_life.T] == pytest.approx([0.1, 0.5, 0.9], abs=0.01)


def test_the_risk_is_that_of_the_papers_lemma_1():
    k = np.arange(1, 80)
    exact = stats.nbinom.pmf(k, 100 / 9 + 10, 1 - 1 / (100 / 9 + 8 + 1)) @ stats.betanbinom.sf(6, k, 22, 25)
    assert build_policy(MILD).outlook(plain_wear(*np.array([[13.0], [10], [8]]))).failure_risk == pytest.approx(
        exact, 1e-5
    )


@pytest.mark.parametrize("policy", ["bayes", "feedback", "offline"])
@pytest.mark.parametrize("name", FAMILIES)
def test_a_longer_wait_raises_the_risk_and_lowers_the_limit(name, policy):
    wear = replace(plain_wear(np.full(3, 12.0), np.full(3, 9.0), np.full(3, 9.0)), horizon=np.array([0.3, 1, 4]))
    _, limit, risk, *_ = answers(build_policy(changed(KINDS[name], policy=policy)), wear).T
    assert risk[0] < risk[1] < risk[2]
    assert limit[0] >= limit[1] > limit[2]


def test_time_since_an_inspection_adds_to_the_risk():
    wear = replace(plain_wear(np.full(2, 10.0), np.full(2, 9.0), np.array([9.0, 13])), silence=np.array([0.0, 4]))
    fresh, stale = answers(build_policy(changed(MILD, signal="intermittent")), wear)
    assert (fresh[0], stale[0]) == (False, True)
    assert stale[4] == pytest.approx(fresh[4] - 4)


def test_limits_are_in_the_users_units():
    wear = plain_wear(np.array([1.2, 0.1 * 13, 1.94]), np.full(3, 10.0), np.full(3, 10.0))
    decision = build_policy(changed(MILD, threshold=1.95, resolution=0.1)).decide(wear)
    assert decision.limit.tolist() == [1.3] * 3
    assert decision.replace.tolist() == [False, True, True]


def test_a_part_like_a_new_one_is_kept_even_where_new_ones_are_risky():
    part_type = type_of(200, 10, 0.83, 2.1, {"family": "gamma", "size": 1.5, "a": 1.3, "b": 0.56})
    assert not build_policy(part_type).decide(plain_wear(np.zeros(3), np.zeros(3), np.arange(1.0, 4))).replace.any()


@pytest.mark.parametrize("name", FAMILIES)
def test_only_parts_unlike_the_model_are_flagged(name):
    part_type = KINDS[name]
    assert unlike_model(part_type, fleet(part_type, np.random.default_rng(2), 50_000)[1]).sum() <= 5
    assert unlike_model(part_type, plain_wear(*np.array([[15.0, 1], [300, 1], [3, 5000]]))).all()


def test_an_imputed_past_leaves_the_priors_estimates_as_they_were():
    part_type = KINDS["poisson"]
    advisory = run(level(0, 15), tick(0), types={"part": part_type.model_copy(update={"interval": "1d"})}).last
    shocks, age = advisory["shocks"], advisory["age"]
    assert ShockModel.of(part_type).mean_shock(15, shocks) == pytest.approx(1.5)
    assert ShockModel.of(part_type).shock_rate(shocks, age) == pytest.approx(1.5)


def test_shocks_are_drawn_in_order_at_each_parts_pace():
    rng = np.random.default_rng(3)
    parts = draw_parts(MILD, rng, 3)
    shocks = draw_shocks(MILD, rng, parts, 20_000)
    assert (np.diff(shocks.time + 20_000 * shocks.part) > 0).all()
    assert np.bincount(shocks.part, shocks.damage) / 20_000 == pytest.approx(parts.rate * parts.mean_shock, rel=0.06)


def test_noise_follows_equation_12_and_spares_failures():
    seen = draw_noisy(MILD, np.random.default_rng(4), np.repeat([18.0, 23.0], 100_000), 1.5)
    density = stats.norm.pdf(np.arange(20), 18, 1.5)
    assert np.bincount(seen[:100_000].astype(int)) / 100_000 == pytest.approx(density / density.sum(), abs=0.005)
    assert (seen[100_000:] == 23).all()
