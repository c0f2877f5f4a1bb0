from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from schemas.errors import WearcastError
from solver.backtest.accuracy import accuracy
from solver.backtest.validation import policy_of, tuned
from solver.policy import Wear
from tests.solver.models import new_wear
from tests.wear_paths import accelerating, bursting, even, fleet, noisy, plain_kind, record_of, thinned, with_a_knee

NAMES = ("adaptive", "limit", "age")
FLEETS = {
    "even": lambda: fleet(even, 400),
    "accelerating": lambda: fleet(accelerating, 400),
    "bursting": lambda: fleet(bursting, 400),
    "knee": lambda: fleet(with_a_knee, 400),
    "noisy and irregular": lambda: noisy(thinned(fleet(even, 400), 0.4), 0.03),
}


@cache
def fitted(wear):
    """The type tuned on 80 lives, and the record of the others."""
    downtimes = record_of(FLEETS[wear](), plain_kind())
    return tuned(downtimes.take(np.arange(80)), plain_kind(), NAMES), downtimes.take(np.arange(80, len(downtimes)))


def cost_rate(part_type, name, downtimes):
    endings = downtimes.under(policy_of(part_type, name).decide(downtimes.wear).replace)
    return endings.costs(part_type).sum() / endings.intervals.sum()


def wild_wear(count=3000):
    rng = np.random.default_rng(0)

    def numbers(*shape):
        return 10 ** rng.uniform(-12, 15, shape) * (rng.random(shape) < 0.7)

    new = new_wear(count)
    damage = rng.choice([0, 1e-12, 0.3, 0.8, 1 - 1e-9], count)
    return Wear(
        damage, *numbers(3, count), 10 ** rng.uniform(-9, 3, count), numbers(*new.pace.shape), new.belief, new.trends
    )


@pytest.mark.slow
@pytest.mark.parametrize("wear", FLEETS)
def test_adaptive_costs_less_than_the_tuned_limit_on_lives_it_has_not_seen(wear):
    part_type, held = fitted(wear)
    assert (
        cost_rate(part_type, "adaptive", held) < cost_rate(part_type, "limit", held) < cost_rate(part_type, "age", held)
    )


@pytest.mark.parametrize("wear", FLEETS)
def test_risk_and_remaining_life_come_true_on_lives_it_has_not_seen(wear):
    part_type, held = fitted(wear)
    found = accuracy(held, policy_of(part_type, "adaptive").outlook(held.wear))
    assert sum(band.predicted_failures for band in found.risk) == pytest.approx(held.failures, rel=0.2)
    assert found.life_covered > 0.74


def test_the_risk_over_a_longer_horizon_comes_true():
    part_type, held = fitted("accelerating")
    outlook = policy_of(part_type, "adaptive").outlook(replace(held.wear, horizon=3 * held.wear.horizon))
    assert outlook.failure_risk.sum() == pytest.approx((held.left <= 3).sum(), rel=0.1)


def test_the_risk_by_the_median_remaining_life_is_a_half():
    part_type, held = fitted("bursting")
    policy = policy_of(part_type, "adaptive")
    median = policy.outlook(held.wear).remaining_life[:, 1]
    risk = policy.outlook(replace(held.wear, horizon=median)).failure_risk
    assert risk[abs(median - 1) > 0.1] == pytest.approx(0.5)


@pytest.mark.parametrize("name", NAMES)
def test_a_later_next_downtime_means_more_risk_and_more_replacements(name):
    part_type, held = fitted("even")
    policy, wears = (
        policy_of(part_type, name),
        [replace(held.wear, horizon=h * held.wear.horizon) for h in (0.3, 1, 3)],
    )
    near, usual, far = (policy.decide(wear).replace.sum() for wear in wears)
    assert near < usual < far
    assert (np.diff([policy.outlook(wear).failure_risk for wear in wears], axis=0) >= 0).all()


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("is_fitted", [True, False])
def test_any_state_gets_a_finite_answer_that_agrees_with_its_limit_whatever_the_batch(name, is_fitted):
    policy, wear = policy_of(fitted("bursting")[0] if is_fitted else plain_kind(), name), wild_wear()
    decision, outlook = policy.decide(wear), policy.outlook(wear)
    assert ((decision.limit >= 0) & (decision.limit <= 1)).all()
    assert ((outlook.failure_risk >= 0) & (outlook.failure_risk <= 1)).all()
    assert np.isfinite(outlook.remaining_life).all() and (np.diff(outlook.remaining_life) >= 0).all()
    assert (decision.replace == (wear.damage >= decision.limit)).all()
    for rows in (slice(5, 6), slice(3, None, 7)):
        assert (policy.decide(wear[rows]).limit == decision.limit[rows]).all()
        assert (policy.outlook(wear[rows]).failure_risk == outlook.failure_risk[rows]).all()
        assert (policy.outlook(wear[rows]).remaining_life == outlook.remaining_life[rows]).all()


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("horizon", [1, 1000])
def test_a_new_part_is_not_replaced(name, horizon):
    wear = replace(new_wear(1), horizon=np.array([float(horizon)]))
    assert not policy_of(fitted("even")[0], name).decide(wear).replace.any()


@pytest.mark.slow
@pytest.mark.parametrize("wear", ["even", "accelerating", "bursting"])
def test_from_the_prior_alone_adaptive_is_about_as_good_as_a_limit_from_the_prior(wear):
    held = fitted(wear)[1]
    assert cost_rate(plain_kind(), "adaptive", held) < 1.05 * cost_rate(plain_kind(), "limit", held)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("rate", [1e-6, 1e5, 1e15])
def test_a_prior_whose_parts_fail_at_once_or_never_still_gives_answers(name, rate):
    policy = policy_of(plain_kind(arrivals={"shape": 1.0, "rate": rate}), name)
    assert np.isfinite(policy.decide(wild_wear(50)).limit).all()


def test_a_burst_lowers_the_limit_at_the_same_damage_and_age():
    times = np.arange(21.0)
    steady, burst = 0.025 * times, np.append(0.005 * times[:-1], 0.5)
    wear = record_of([(times, steady), (times, burst)], plain_kind()).wear
    for part_type in (fitted("bursting")[0], plain_kind()):
        calm, bursting = policy_of(part_type, "adaptive").decide(wear[wear.age == 20]).limit
        assert bursting < calm - 0.1


def test_a_stale_inspection_lowers_the_limit_though_the_history_had_none():
    part_type, held = fitted("even")
    fresh = held.wear[held.wear.age == 8]
    stale = replace(fresh, age=fresh.age + 4, silence=fresh.silence + 4)
    now, later = (1 - policy_of(part_type, "adaptive").decide(wear).limit for wear in (fresh, stale))
    assert (later > 2.5 * now).all()


def test_a_part_that_joins_mid_life_is_judged_like_one_seen_to_wear_evenly():
    times = np.arange(17.0)
    seen = record_of([(times, 0.05 * times)], plain_kind()).wear[-1:]
    policy = policy_of(fitted("even")[0], "adaptive")
    assert policy.decide(replace(seen, pace=0 * seen.pace)).limit == pytest.approx(policy.decide(seen).limit, abs=1e-4)


def test_editing_the_cost_of_a_failure_moves_the_limit_without_a_new_fit():
    part_type, held = fitted("even")
    free, usual, dear = (
        policy_of(part_type.model_copy(update={"cost_failure": cost}), "adaptive").decide(held.wear).limit
        for cost in (1.0, 5.0, 50.0)
    )
    assert (free == 1).all() and (dear < usual).all()


def test_weights_from_before_a_signal_was_added_still_work_and_those_from_after_ask_for_an_upgrade():
    part_type, held = fitted("even")

    def limits(rise):
        changed = part_type.model_copy(update={"adaptive": part_type.adaptive.model_copy(update={"rise": rise})})
        return policy_of(changed, "adaptive").decide(held.wear).limit

    rise = part_type.adaptive.rise
    assert (limits(rise[:-2]) == limits((*rise[:-2], 0.0, 0.0))).all()
    with pytest.raises(WearcastError, match="Upgrade"):
        limits((*rise, 1.0))
