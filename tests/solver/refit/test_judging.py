"""Refits of plants that have followed the advice, for each kind of type."""

from functools import cache

import pytest

from solver.kinds.by_age import ByAge
from solver.review import usual_life
from stream_app.reports.refit import decision
from tests.refitted_fleet import BELT_LIFE, SHOCKED, Plant, belt, calibrated, cracking, faster, pump, rated, shocked
from tests.solver.models import changed

OWN_KEYS = {"cost_preventive": 2, "cost_failure": 11, "discount": 0.995, "late_limit": 9, "lead_time": 3}


@cache
def modelled(kind):
    """A world, and a model that is right for it."""
    if kind == "adaptive":
        return cracking, calibrated(cracking, 30, 60, threshold=1, policy="adaptive")
    if kind == "learned":
        return pump, calibrated(pump, 20, 50, policy="learned")
    return {"age": (belt, rated(BELT_LIFE)), "bayes": (shocked, SHOCKED)}[kind]


def keys_of(part_type, keys):
    return {key: getattr(part_type, key) for key in keys}


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["age", "bayes", "adaptive"])
def test_doubled_wear_is_found_and_mended_and_the_users_keys_stay(kind):
    world, right = modelled(kind)
    plant = Plant(world, present := changed(right, **OWN_KEYS), 40).run(40)
    plant.world = faster(world, 2)
    judged = plant.run(80).judged()
    assert judged.finding == "better" and 40 <= judged.change.time <= 65
    assert usual_life(judged.part_type) == pytest.approx(usual_life(present) / 2, rel=0.25)
    assert keys_of(judged.part_type, [*OWN_KEYS, "policy"]) == OWN_KEYS | {"policy": present.policy}
    assert "Only that time counts" in decision("part", present, judged)["reasons"][0]


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["age", "bayes", "adaptive"])
def test_a_right_model_stays(kind):
    judged = Plant(*modelled(kind), 30).run(40).judged()
    assert (judged.finding, judged.change) == ("no better", None)


@pytest.mark.slow
def test_a_learned_model_that_prevents_every_failure_is_not_swapped_for_one_that_knows_none():
    world, present = modelled("learned")
    judged = Plant(world, present, 20).run(40).judged()
    assert (judged.finding, judged.failures) == ("too early", 0)
    assert "0 failures, and it takes 10" in decision("part", present, judged)["reasons"][0]


def test_a_life_that_was_fitted_to_many_failures_is_not_swapped_for_a_guess():
    present = changed(rated(10), life={"mean": 10, "shape": 3, "failures": 80})
    judged = Plant(faster(belt, 0.2), present, 30).run(20).judged()
    assert (judged.finding, judged.failures) == ("too early", 0)


@pytest.mark.slow
def test_a_learned_model_is_replaced_when_parts_fail_unforeseen_and_its_measures_stay():
    _, present = modelled("learned")

    def calm_pump(rng):
        readings, life = pump(rng)
        return [one for one in readings if one[0] < 0.6 * life], 0.6 * life

    judged = Plant(calm_pump, present, 10).run(24).judged()
    assert judged.finding == "better" and judged.part_type.learned.measures == present.learned.measures


def test_a_pessimistic_rating_is_mended_though_nearly_every_life_was_cut_short():
    judged = Plant(belt, rated(BELT_LIFE / 2), 50).run(40).judged()
    assert judged.finding == "better" and judged.failures < judged.lives / 20
    assert ByAge(judged.part_type).life.mean == pytest.approx(BELT_LIFE, rel=0.3)
    assert judged.part_type.rating.mean == BELT_LIFE / 2


def test_the_last_shocks_before_the_export_do_not_pass_for_a_change():
    assert Plant(shocked, SHOCKED, 200).run(30).judged().change is None


def test_an_age_limit_of_the_users_own_is_kept_and_they_are_told():
    present = rated(2 * BELT_LIFE, age_limit=30)
    judged = Plant(belt, present, 30).run(40).judged()
    assert judged.finding == "better" and judged.part_type.age_limit == 30
    assert "`age_limit`, which is kept" in decision("part", present, judged)["reasons"][-1]


@pytest.mark.parametrize("kind", ["age", "bayes"])
def test_three_lives_are_too_few(kind):
    world, present = modelled(kind)
    judged = Plant(world, present, 3).run(7).judged()
    assert (judged.finding, judged.part_type) == ("too early", None)
    assert "it takes 5" in decision("part", present, judged)["reasons"][0]
