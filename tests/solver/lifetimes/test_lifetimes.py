from dataclasses import replace
from itertools import islice
from operator import attrgetter

import numpy as np
import pytest
from scipy import integrate, stats

from schemas.component_type import ComponentType
from solver.downtimes.stepping import plain_wear
from solver.lifetimes.distribution import Distribution
from solver.lifetimes.fitting import Lifetimes, fit_life, updated
from solver.lifetimes.replacement import NEVER, Replacement
from solver.policies import build_policy
from tests.work_orders import rated

LIVES = [
    (Distribution("weibull", 3, 100), stats.weibull_min(3, scale=100)),
    (Distribution("lognormal", 0.4, 100), stats.lognorm(0.4, scale=100)),
    (Distribution("gompertz", 0.01, 20), stats.gompertz(0.01, scale=20)),
]
each_family = pytest.mark.parametrize(("life", "peer"), LIVES, ids=[life.family for life, _ in LIVES])


def aged(*ages):
    return plain_wear(np.zeros(len(ages)), np.zeros(len(ages)), np.array(ages, float))


def watched(peer, count, seed=0):
    """Half are first seen in mid-life, and each is watched for a while only."""
    rng = np.random.default_rng(seed)
    life, entry = peer.rvs(count, rng), rng.uniform(-80, 80, count).clip(0)
    end = entry + rng.uniform(0, 150, count)
    return Lifetimes(np.minimum(life, end), life <= end, entry)[life > entry]


@each_family
def test_risks_and_remaining_lives_are_scipys(life, peer):
    age = np.array([0, 10, 80, 130.0])
    assert life.risk(age, 5) == pytest.approx(1 - peer.sf(age + 5) / peer.sf(age), abs=1e-12)
    assert life.remaining(age, 0.1) == pytest.approx(peer.isf(0.9 * peer.sf(age)) - age)
    assert life.mean == pytest.approx(peer.mean())


@each_family
def test_a_part_far_past_its_life_has_finite_answers(life, peer):
    ages = np.geomspace(1e3, 1e9, 20)
    assert np.isfinite(life.remaining(ages, 0.5)).all()
    assert (life.risk(ages, ages) > 0.99).all()


@each_family
def test_the_true_life_is_found_from_running_lives_and_late_entry(life, peer):
    chosen = fit_life(watched(peer, 3000)).chosen
    assert chosen.family == life.family
    for figure in map(attrgetter, ("shape", "scale")):
        low, high = chosen.interval(figure)
        assert low < figure(life) < high < 2 * low


@pytest.mark.slow
def test_the_intervals_cover_the_truth_as_often_as_they_claim():
    (life, peer), b10 = LIVES[0], lambda life: life.quantile(0.1)
    ranges = [fit_life(watched(peer, 80, seed), family="weibull").chosen.interval(b10) for seed in range(60)]
    assert 53 <= sum(low < b10(life) < high for low, high in ranges) < 60


@each_family
@pytest.mark.parametrize("discount", [1, 0.99])
def test_the_best_ages_neighbours_cost_more(life, peer, discount):
    def cost(age):
        failed, served = (integrate.quad(lambda t, f=f: f(t) * discount**t, 0, age)[0] for f in (peer.pdf, peer.sf))
        return (peer.sf(age) * discount**age + 6 * failed) / served

    age = float(Replacement(life, discount).best_age(6))
    assert cost(age) < min(cost(0.99 * age), cost(1.01 * age))
    assert Replacement(life, discount).cost_rate(age, 6) == pytest.approx(cost(age), rel=1e-4)


@pytest.mark.parametrize(
    ("family", "shape", "ratio"), [("weibull", 1, 50), ("weibull", 0.3, 50), ("lognormal", 2, 9), ("weibull", 3, 1)]
)
def test_without_wear_out_or_a_dearer_failure_parts_run_to_failure(family, shape, ratio):
    assert Replacement(Distribution(family, shape, 100)).best_age(ratio) == NEVER


def test_a_rating_means_the_same_by_its_mean_its_b10_or_its_scale():
    peer = LIVES[0][1]
    for life in ({"mean": peer.mean()}, {"b10": peer.ppf(0.1)}, {"scale": 100}):
        outlook = build_policy(rated(life={key: float(one) for key, one in life.items()} | {"shape": 3})).outlook(
            aged(50)
        )
        assert outlook.failure_risk == pytest.approx(1 - peer.sf(51) / peer.sf(50))


def test_a_part_with_costs_of_its_own_is_replaced_as_if_they_were_the_types():
    ratios = np.array([1, 2, 5, 30.0])
    own = [build_policy(rated(cost_failure=ratio)).age_due(None) for ratio in ratios]
    assert build_policy(rated()).age_due(ratios) == pytest.approx(own)
    given = build_policy(rated(age_limit=30)).age_due(ratios)
    assert given[0] == NEVER > given[1] > given[2] == 30 > given[3]


def test_with_long_waits_a_part_goes_at_the_downtime_nearest_to_its_best_age():
    policy, wear = build_policy(rated()), replace(aged(15, 35, 45), horizon=np.full(3, 20.0))
    assert policy.decide(wear).replace.tolist() == [False, False, True]
    assert policy.kind.due(policy, wear[:2], None, np.full((2, 4), 20.0), None).tolist() == [2, 1]


def test_the_foreseen_futures_cost_what_the_formula_says():
    policy, rng = build_policy(rated()), np.random.default_rng(0)
    futures = policy.kind.futures(policy, aged(*rng.uniform(0, 50, 2000)), np.arange(2000), None, rng)
    cost = np.mean([replaced + 5 * failed for replaced, failed in islice(futures, 500)])
    assert cost == pytest.approx(Replacement(policy.kind.life).cost_rate(policy.age_due(None) + 0.5, 5), rel=0.03)


def test_updating_twice_on_the_same_lives_counts_them_once():
    lives, start = watched(LIVES[0][1], 30), rated(life={"mean": 45, "shape": 3})
    once = updated(start, lives)
    stored = ComponentType.model_validate(once.model_dump(exclude_defaults=True))
    assert updated(stored, lives) == stored == once != start
    assert once.rating == start.life


def test_running_lives_lengthen_a_rating_and_no_lives_leave_it():
    running = Lifetimes(np.full(50, 60.0), np.zeros(50, bool), np.zeros(50))
    assert updated(rated(), running).life.scale > 140
    assert updated(rated(), running[:0]).life.scale == 100


@pytest.mark.parametrize("factor", [0.5, 2])
def test_a_rating_that_is_wrong_by_half_is_mended_by_the_lives_that_its_advice_cut_short(factor):
    rng, truth, lives = np.random.default_rng(1), LIVES[0][0], np.zeros((2, 0))
    part_type = rated(life={"scale": 100 * factor, "shape": 3})
    for _ in range(5):
        age, drawn = build_policy(part_type).age_due(None), truth.quantile(rng.random(50))
        lives = np.hstack([lives, [np.minimum(drawn, age), drawn <= age]])
        part_type = updated(part_type, Lifetimes(lives[0], lives[1] > 0, np.zeros(lives.shape[1])))
    costs = Replacement(truth)
    assert costs.cost_rate(part_type.age_limit, 5) < 1.05 * costs.cost_rate(costs.best_age(5), 5)


@pytest.mark.parametrize("ends", [[50], [50, 50, 50, 50], [1e-6, 1, 1e6], [99.99, 100, 100.01]])
def test_few_or_odd_failures_still_give_a_type_that_can_be_read_back(ends):
    lives = Lifetimes(np.array(ends, float), np.ones(len(ends), bool), np.zeros(len(ends)))
    fitted = updated(rated(life={"scale": 1, "shape": 1, "failures": 0}), lives)
    outlook = build_policy(ComponentType.model_validate(fitted.model_dump(exclude_defaults=True))).outlook(aged(0))
    assert outlook.remaining_life[0, 0] <= np.median(ends) <= outlook.remaining_life[0, 2]
