"""Parts with no sensor, and parts with no history."""

import math

import pytest
from pydantic import ValidationError

from schemas.component_type import ComponentType
from schemas.notes import Note
from tests.driver import CRASH, Driver, at, event, level, tick

BELT = {"life": {"scale": "100d", "shape": 3}, "interval": "1d", "cost_failure": 5}


def run(*messages, **changes):
    return Driver({"belt": ComponentType.model_validate(BELT | changes)}).send(*messages)


def metered(day, hours):
    return {"component": "a", "time": at(day), "meter": hours, "measures": {}}


def test_a_rating_alone_gives_the_true_risk_and_says_what_it_rests_on():
    last = run(event(0, "installed"), CRASH, tick(40)).last
    assert last["failure_risk"] == pytest.approx(1 - math.exp(0.4**3 - 0.41**3), abs=1e-6)
    assert last["remaining_life"]["p50"] == pytest.approx(100 * (0.4**3 + math.log(2)) ** (1 / 3) - 40, abs=0.01)
    assert (last["action"], last["policy"], last["damage"], last["notes"]) == ("continue", "age", None, [])
    assert "by its rating alone" in last["summary"]


def test_it_is_replaced_at_the_best_age_of_the_long_run():
    advisories = run(event(0, "installed"), *map(tick, (49, 50, 51))).advisories
    assert [one["action"] for one in advisories] == ["continue", "replace", "replace"]


@pytest.mark.parametrize("name", ["replaced", "failed", "installed"])
def test_each_event_begins_a_life_though_there_was_no_reading(name):
    last = run(event(0, "installed"), event(30, name), tick(40)).last
    assert (last["life"], last["age"]) == (2, 10)


def test_an_installation_after_a_failure_only_ends_the_standstill():
    last = run(event(0, "installed"), event(30, "failed"), event(35, "installed"), tick(40)).last
    assert (last["life"], last["age"]) == (2, 5)


def test_late_and_undone_paperwork_gives_the_advice_of_the_facts():
    facts = event(0, "installed"), event(30, "failed"), event(32, "replaced")
    last = run(facts[0], facts[2], facts[1], event(33, "replaced"), event(34, "reverted"), tick(40)).last
    assert last == run(*facts, tick(40)).last


def test_by_a_meter_it_ages_as_it_runs_and_a_meter_that_is_not_read_is_noted():
    found = run(event(0, "installed", meter=1000), metered(60, 1240), tick(61), tick(90), clock="meter").advisories
    assert [(one["age"], one["notes"]) for one in found] == [(10, []), (10, [Note.METER_UNREAD])]


def test_a_machines_meter_ages_its_parts_and_its_other_readings_are_passed_over():
    readings = [{"machine": "M", "time": at(day), "measures": {"heat": 5}} for day in (1, 2, 3)]
    metered = readings[0] | {"meter": 1024}, readings[1], readings[2] | {"meter": 1048}
    driver = run(event(0, "installed", machine="M", meter=1000), *metered, tick(4), clock="meter")
    assert (driver.last["age"], driver.reasons) == (2, [])


def test_a_part_of_unknown_age_is_noted_until_its_installation_is_logged():
    driver = run(metered(50, 0), tick(51))
    assert driver.last["notes"] == [Note.UNDATED]
    last = driver.send(event(48, "installed"), tick(52)).last
    assert (last["age"], last["notes"]) == (4, [])


@pytest.mark.slow
@pytest.mark.parametrize("days", [50, 100, 200])
def test_a_threshold_and_a_guess_catch_a_part_that_wears_at_half_or_twice_the_pace(days):
    guess = {"threshold": 20, "life": {"mean": "100d"}}
    messages = [one for day in range(1, days) for one in (level(day, 20 * day / days), tick(day))]
    advisories = run(event(0, "installed"), tick(0), *messages, **guess).advisories
    assert 60 < advisories[0]["remaining_life"]["p50"] < 160
    assert "guess" in advisories[0]["summary"]
    assert 0.8 * days < next(one["age"] for one in advisories if one["action"] == "replace") < days


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"life": {"mean": "2y"}}, "life.shape"),
        ({"life": {"mean": "2y", "b10": "1y", "shape": 3}}, "exactly one of"),
        ({"life": {"mean": 730, "shape": 3}}, "must be a duration"),
        ({"life": {"mean": "2y", "shape": 1e-3}}, "from 0.1 to 100"),
        ({"life": "2y"}, "life"),
        ({"policy": "bayes"}, 'must be "age"'),
        ({"idle_after": "1d"}, "for a type with readings"),
        ({"threshold": 5, "arrivals": {"shape": 1, "rate": 1}}, "both `arrivals` and `damage`"),
    ],
)
def test_a_mistake_in_a_rating_is_named(changes, message):
    with pytest.raises(ValidationError, match=message) as error:
        ComponentType.model_validate(BELT | changes)
    assert error.value.error_count() == 1


@pytest.mark.parametrize("changes", [{}, {"discount": 0.99}, {"threshold": 5}])
def test_a_rated_type_reads_back_from_its_dump(changes):
    part_type = ComponentType.model_validate(BELT | changes)
    assert ComponentType.model_validate(part_type.model_dump(exclude_defaults=True)) == part_type
