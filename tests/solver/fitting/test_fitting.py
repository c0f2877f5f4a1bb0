import numpy as np
import pytest

from solver.downtimes.lives import Dates, Lives, Paths
from solver.downtimes.stepping import plain_wear
from solver.fitting import fit
from solver.fitting.checks import poisson_test, trend
from solver.fitting.increments import Increments, common_unit
from solver.fitting.inspections import look_inspected
from solver.model.parameters import ShockModel
from solver.model.sampling import DrawnParts, draw_parts, draw_shocks
from tests.solver.models import KINDS, changed

MILD = KINDS["mild"]


def lives_of(part_type, count, *, identical=False, inspected=False, warp=lambda age: age):
    """Each is watched until it fails, or for 20 intervals."""
    rng = np.random.default_rng(0)
    shocks = draw_shocks(
        part_type, rng, DrawnParts(*np.ones((2, count))) if identical else draw_parts(part_type, rng, count), 20
    )
    rows, end_age = [], []
    for life in range(count):
        age, damage = warp(shocks.time[shocks.part == life]), shocks.damage[shocks.part == life].cumsum()
        if inspected:
            age, damage = np.arange(1.0, 21), np.append(0, damage)[np.searchsorted(age, np.arange(1.0, 21))]
        kept = np.searchsorted(damage, part_type.threshold) + 1
        rows.append(np.array([np.full(len(age), life), age, damage, np.arange(len(age)) + 1])[:, :kept])
        end_age.append(age[kept - 1] if kept <= len(age) else 20)
    life, *path = np.hstack(rows)
    none, end_age = np.zeros(0), np.array(end_age, float)
    paths = Paths(life.astype(int), *path)
    return Lives(
        np.arange(count),
        end_age < 20,
        np.zeros(count),
        end_age,
        paths,
        plain_wear(none, none, none),
        none,
        none,
        np.zeros(count),
        Dates(none, none, end_age, np.full(count, np.nan)),
    )


@pytest.mark.parametrize("name", KINDS)
def test_the_family_and_priors_are_recovered_from_censored_lives(name):
    truth = KINDS[name]
    lives = lives_of(truth, 1500)
    found = fit(lives, truth, resolution=1)
    assert 0 < lives.failed.mean() < 1
    assert found.part_type.damage.family == truth.damage.family
    assert (found.part_type.damage.size or 0) == pytest.approx(truth.damage.size or 0, rel=0.05)
    true_values = (truth.arrivals.shape, truth.arrivals.rate, truth.damage.a, truth.damage.b)
    for true, (low, high) in zip(true_values, found.arrivals.intervals + found.damage.intervals, strict=True):
        assert low / 1.1 < true < high * 1.1
        assert high < 2 * low


def test_identical_parts_get_a_finite_narrow_prior():
    found = fit(lives_of(MILD, 200, identical=True), MILD)
    assert not found.arrivals.parts_differ and not found.damage.parts_differ
    assert 30 < found.part_type.arrivals.shape < 1e4


def test_one_life_gets_a_prior_that_can_still_learn():
    assert fit(lives_of(MILD, 1), MILD).part_type.arrivals.shape == 4


@pytest.mark.parametrize("name", ["mild", "gamma"])
def test_inspections_are_told_from_shocks_and_give_the_pace_of_wear(name):
    truth = KINDS[name]
    lives = lives_of(truth, 500, inspected=True)
    assert look_inspected(lives) and not look_inspected(lives_of(truth, 500))
    part_type = fit(lives, changed(truth, signal="intermittent")).part_type
    model = ShockModel.of(part_type)
    assert model.shock_rate() * model.mean_shock() * part_type.resolution == pytest.approx(1.05, rel=0.1)


def test_the_checks_pass_the_models_own_lives_and_catch_others():
    own, faster = lives_of(MILD, 300), lives_of(MILD, 300, warp=lambda age: 20 * (age / 20) ** 0.3)
    assert not poisson_test(own).rejected and trend(own, Increments.of_shocks(own)) == 0
    assert trend(faster, Increments.of_shocks(faster)) == 1
    bursts = poisson_test(lives_of(MILD, 300, warp=lambda age: age // 4 * 4 + age % 4 / 20))
    assert bursts.rejected and bursts.bursts


@pytest.mark.parametrize(
    ("damage", "unit"), [([0, 0.5, 0.75], 0.25), ([6, 10, 15], 1), ([0.1 + 0.2, 0.7], 0.1), ([1, np.pi], None)]
)
def test_the_unit_of_damage_is_found(damage, unit):
    assert common_unit(np.array(damage, float), 0.02) == unit
