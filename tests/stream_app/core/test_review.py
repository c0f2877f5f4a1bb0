import numpy as np
import pytest

from solver.review import early_wear, of_failures, usual_life, verdict
from stream_app.core.review import review
from tests.benchmarks.review import by_its_model, reviewed
from tests.driver import CRASH, Driver, event, level, part, run, shock, tick
from tests.solver.models import KINDS
from tests.stream_app.core.test_measures import measured, read


def review_of(driver):
    return review([driver.processor.fleet], driver.types)["part"]


def test_advice_followed_and_ignored_and_what_it_cost_are_counted():
    names = ("followed", "late", "broke", "early")
    driver = run(*(shock(0, 5 if name == "early" else 45, name) for name in names), tick(1), CRASH)
    driver.send(event(1.1, "replaced", "followed"), event(1.1, "replaced", "early"), shock(1.5, 9, "broke"), tick(2))
    found = review_of(driver.send(event(2.1, "replaced", "late"), event(2.1, "failed", "broke"), CRASH))
    assert (found.advice_followed, found.advice_ignored, found.replaced_unadvised) == (2, 2, 1)
    assert (found.failures_seen, found.lives_ended, found.cost, found.components) == (1, 4, 8, 4)
    assert review_of(driver.send(tick(3))).cost == 8


def test_a_risk_counts_for_as_long_as_the_part_was_left_to_run():
    driver = run(*(shock(0, 40, name) for name in "abc"), tick(1))
    risk = driver.last["failure_risk"]
    driver.send(event(1, "replaced", "a"), event(1.25, "failed", "b"), tick(1.5, component="c"))
    found = review_of(driver)
    assert (found.failures_seen, found.failures_expected) == (1, round(1.5 * risk, 2))


def test_the_fixed_limit_is_credited_with_the_failure_that_it_would_have_prevented():
    driver = Driver(policy="age", age_limit=100, limit=20).send(level(0, 0), level(2, 25), tick(2), level(4, 50))
    found = review_of(driver)
    assert (found.cost, found.cost_fixed_limit) == (5, 2)  # two lives of half the length


@pytest.mark.parametrize(
    "mistake",
    [(level(2, 99), level(3, 11), level(4, 12)), (event(2, "failed"), event(2, "reverted"))],
    ids=["false reading", "wrong click"],
)
@pytest.mark.parametrize("between", [(), (tick(2.5),)])
def test_a_failure_that_is_taken_back_does_not_count(mistake, between):
    driver = run(level(0, 0), level(1, 10), tick(1), mistake[0], *between)
    assert review_of(driver).failures_seen == 1
    assert review_of(driver.send(*mistake[1:], tick(5))).failures_seen == 0


def test_without_a_threshold_unforeseen_failures_make_the_model_stale_until_it_is_refitted():
    names = [f"c{number}" for number in range(20)]
    driver = Driver(measured()).send(*(read(0, name, heat=40) for name in names), tick(1))
    assert review_of(driver).model == "too early"
    driver.send(*(event(1.5, what, name) for name in names[:8] for what in ("failed", "retired")))
    found = review_of(driver)
    assert (found.model, found.failures_seen, found.components, found.wear_ratio) == ("stale", 8, 12, None)
    refitted = review_of(driver.send(tick(2)).restart(measured({"patience": 0.5})))
    assert (refitted.model, refitted.failures_seen) == ("too early", 8)


@pytest.mark.slow
@pytest.mark.parametrize(("pace", "model"), [(1, "sound"), (2, "stale")])
def test_a_right_model_is_sound_and_doubled_wear_is_stale_within_a_life(pace, model):
    mild = KINDS["mild"]
    found = [reviewed(mild, by_its_model(mild), usual_life(mild), seed, pace).model for seed in range(10)]
    assert found == [model] * 10


def test_a_life_weighs_the_same_however_long_it_went_on_after_its_youth():
    def ratio(last_day):
        driver = Driver().send(*(level(0, 0, name) for name in "abc"), tick(0.1))
        driver.send(level(2, 40, "a"), level(2, 1, "b"), level(2, 1, "c"), tick(2), tick(15))
        return review_of(driver.send(event(15, "retired", "a"), tick(last_day))).wear_ratio

    assert ratio(16) == ratio(200) > 0


def test_a_part_that_had_failed_before_it_was_first_seen_is_not_held_against_the_advice():
    found = review_of(run(level(0, 70), level(0, 1, "b"), tick(1), level(2, 70, "b"), tick(3)))
    assert (found.failures_seen, found.lives_ended) == (1, 1)


def test_a_review_changes_nothing():
    driver = Driver({"part": part()}).send(shock(0, 45), tick(1), event(1.1, "replaced"))
    rows = driver.rows()
    assert (review_of(driver).advice_followed, driver.rows()) == (1, rows)


def worn_evenly(paces):
    """A part at each multiple of the pace that the model expects, a little unevenly, until it fails."""
    driver = Driver()
    usual = early_wear(driver.types["part"]) * driver.types["part"].threshold
    for day in range(int(usual_life(driver.types["part"]))):
        levels = [
            level(day, float(usual * pace * (day + 0.1 * (day % 2))), f"c{number}") for number, pace in enumerate(paces)
        ]
        driver.send(*levels, tick(day))
    return review_of(driver)


@pytest.mark.slow
@pytest.mark.parametrize("count", [8, 15])
@pytest.mark.parametrize("factor", [1 / 3, 2, 3])
def test_a_gross_change_of_wear_is_stale_in_a_small_fleet_too(count, factor):
    assert worn_evenly(factor * np.linspace(0.8, 1.2, count)).model == "stale"


def test_wear_that_looks_off_on_too_few_parts_is_too_early_and_says_so():
    found = worn_evenly([0.5, 1, 4])
    assert found.model == "too early" and found.wear_ratio > 1.3
    assert found.reason == "Of late, parts have worn faster than it expects, but on so few that could be chance."


@pytest.mark.slow
def test_a_model_is_never_sound_beside_a_wear_ratio_that_is_off():
    rng = np.random.default_rng(0)
    found = [worn_evenly(rng.lognormal(rng.normal(0, 0.4), 0.4, rng.integers(2, 20))) for _ in range(15)]
    sound = [one.wear_ratio for one in found if one.model == "sound"]
    assert sound and all(0.7 <= ratio <= 1.3 for ratio in sound)


@pytest.mark.parametrize(
    ("seen", "expected", "found"),
    [
        (3, 3, "too early"),
        (9, 3, "too early"),
        (0, 5, "too early"),
        (31, 20, "too early"),
        (12, 12, "sound"),
        (1100, 1000, "sound"),
        (10, 3, "stale"),
    ],
)
def test_failures_bear_a_model_out_only_if_they_are_near_and_rule_out_a_doubling(seen, expected, found):
    assert verdict(of_failures(seen, expected)) == found
