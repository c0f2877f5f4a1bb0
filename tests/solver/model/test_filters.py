import numpy as np
import pytest

from solver.compiled import compiled
from solver.model.filters import BELIEF_SIZE, filter_settings, observe
from solver.model.sampling import draw_noisy
from solver.study.lives import TrueLives
from tests.solver.models import KINDS, changed

MILD = KINDS["mild"]


@compiled
def compiled_observe(belief, settings, damage, shocks, age, elapsed, seen):
    return observe(belief, settings, damage, shocks, age, elapsed, seen)


def filtered(part_type, levels, elapsed=1.0):
    """Rows of damage, shocks and sure damage."""
    belief, settings, found = np.zeros(BELIEF_SIZE), filter_settings(part_type), [(0.0, 0.0, 0.0)]
    for number, level in enumerate(levels):
        found.append(compiled_observe(belief, settings, *found[-1][:2], number * elapsed, elapsed, float(level)))
    return np.array(found[1:])


@pytest.mark.parametrize("name", KINDS)
def test_a_steady_noisy_level_neither_ratchets_nor_counts_as_shocks(name):
    levels = np.r_[np.linspace(0, 10, 100), np.full(1000, 10)] + np.random.default_rng(0).normal(0, 2, 1100)
    found = filtered(changed(KINDS[name], noise=2), levels, 0.05)
    assert found[-300:, 0].mean() == pytest.approx(10, abs=0.8)
    assert found[-1, 1] < 60
    assert found[:, 2].max() < 12


def test_one_reading_past_the_threshold_is_no_failure_but_several_are():
    part_type, rising = changed(MILD, noise=1.5), list(range(18))
    assert filtered(part_type, [*rising, 24, 17])[:, 2].max() < 20
    assert filtered(part_type, [*rising, 24, 24, 24])[-1, 2] >= 20


@pytest.mark.parametrize("noise", [0, 1e-6, 1, 1e6])
@pytest.mark.parametrize("elapsed", [0, 1e-9, 1, 1e9])
@pytest.mark.parametrize("name", ["mild", "binomial", "gamma"])
def test_wild_levels_give_finite_estimates(name, noise, elapsed):
    found = filtered(
        changed(KINDS[name], noise=noise, signal="intermittent"), [0, -5, 3, 3, 1e15, 0, -1e15, 4], elapsed
    )
    assert np.isfinite(found).all() and (found >= 0).all()


@pytest.mark.parametrize("name", KINDS)
def test_hidden_shocks_are_counted_about_right(name):
    part_type = changed(KINDS[name], signal="intermittent")
    lives = TrueLives.draw(part_type, np.random.default_rng(1), 2000)
    wear, rows = lives.filtering(part_type, lives.damage), lives.age == 8
    assert (wear.damage == lives.damage).all()
    assert wear.shocks[rows].mean() == pytest.approx(lives.shocks[rows].mean(), rel=0.08)


def test_under_much_noise_the_filter_costs_far_less_than_trusting_the_level():
    rng, noisy = np.random.default_rng(2), changed(MILD, noise=2.5)
    lives = TrueLives.draw(MILD, rng, 8000)
    levels = draw_noisy(MILD, rng, lives.damage, 2.5)
    assert lives.cost_rate(noisy, lives.filtering(noisy, levels)) < 0.95 * lives.cost_rate(MILD, lives.trusting(levels))
