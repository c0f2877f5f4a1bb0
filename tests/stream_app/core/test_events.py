import pytest

from stream_app.core.review import review
from tests.driver import CRASH, event, level, run, shock, state, tick


@pytest.mark.parametrize("name", ["installed", "replaced", "failed"])
def test_an_event_starts_an_empty_life(name):
    advisory = run(shock(0, 9), event(2, name), shock(3, 1), tick(5)).last
    assert (advisory["life"], advisory["damage"], advisory["shocks"], advisory["age"]) == (2, 1, 1, 3)


def test_an_event_sent_twice_is_a_repeat():
    driver = run(shock(0, 9), event(2, "replaced"), shock(3, 1), event(2, "replaced"), tick(5))
    assert (driver.last["life"], driver.last["damage"], driver.repeats) == (2, 1, 1)


def test_a_second_event_with_the_same_id_is_a_repeat_whatever_its_time():
    driver = run(
        shock(0, 9), event(2, "replaced", event_id=7), shock(3, 1), event(4, "replaced", event_id="7"), tick(5)
    )
    assert (driver.last["life"], driver.last["damage"], driver.repeats) == (2, 1, 1)


@pytest.mark.parametrize("day", [1, 2])
def test_a_failure_that_is_logged_after_the_replacement_counts(day):
    driver = run(shock(0, 9), tick(0.5), event(2, "replaced"), shock(3, 1), event(day, "failed"), tick(5))
    assert (driver.last["life"], driver.last["age"], driver.repeats) == (2, 3, 0)
    assert review([driver.processor.fleet], driver.types)["part"].failures_seen == 1


@pytest.mark.parametrize("value", [{"a": 1}, [1], True, "", "x" * 999, -1.5])
def test_whatever_older_messages_have_under_the_new_names_gets_none_rejected(value):
    labels = dict.fromkeys(("event_id", "of", "by", "ref"), value)
    driver = run(
        shock(0, 9, **labels), event(1, "replaced", **labels), shock(2, 1, **labels), shock(3, 1, **labels), tick(4)
    )
    assert (driver.last["life"], driver.last["damage"], driver.reasons) == (2, 2, [])


def test_an_event_that_finds_no_readings_only_moves_the_start():
    advisory = run(shock(0, 9), event(2, "failed"), event(4, "installed"), tick(5)).last
    assert (advisory["life"], advisory["age"]) == (2, 1)


def test_an_event_before_all_readings_only_moves_the_start():
    advisory = run(level(3, 2), level(4, 5), event(1, "installed"), tick(5)).last
    assert [advisory[name] for name in ("life", "damage", "shocks", "age", "notes")] == [1, 5, 2, 4, []]


def test_a_reading_from_before_this_life_goes_to_its_own():
    driver = run(shock(0, 9), event(2, "replaced"), shock(1, 4), shock(2, 1), tick(3))
    assert (driver.reasons, driver.last["damage"]) == ([], 1)
    assert driver.send(event(3, "reverted"), tick(4)).last["damage"] == 14


def test_a_late_replacement_gets_the_shocks_after_it():
    days = shock(0, 9), tick(1), shock(1.5, 5), tick(2), shock(2.5, 2), tick(3), shock(3.5, 1)
    advisory = run(*days, CRASH, event(2.1, "replaced"), tick(4)).last
    assert [advisory[name] for name in ("life", "damage", "shocks", "age", "notes")] == [2, 3, 2, 1.9, []]


def test_a_late_replacement_needs_no_tick_to_go_by():
    assert state(*(shock(day, 2) for day in range(0, 9, 2)), event(4.8, "replaced"), tick(9)) == (2, 4, 2)


@pytest.mark.parametrize(
    ("ticks", "replaced", "shocks"),
    [
        ((1,), 13, 2),  # the downtimes stopped long before
        ((2, 3, 4, 5, 12, 13, 14), 4, 11),  # it was at a downtime that is no longer remembered
        ((2, 12), 7, 8),
        ((20,), 10, 5),
    ],
)
def test_a_late_replacement_far_from_every_tick_gets_its_own_shocks(ticks, replaced, shocks):
    days = sorted([*(shock(day, 3) for day in range(1, 16)), *map(tick, ticks)], key=lambda one: one["time"])
    driver = run(event(0, "installed"), *days, event(replaced, "replaced"), tick(21))
    assert (driver.last["life"], driver.last["damage"], driver.last["shocks"]) == (2, pytest.approx(3 * shocks), shocks)


def test_a_late_replacement_does_not_hand_the_old_part_s_failure_to_the_new_one():
    driver = run(shock(0, 1), tick(0.5), *(shock(day, 3) for day in range(1, 20)), event(18.6, "replaced"), tick(20))
    assert [one["life"] for one in driver.advisories if one["action"] == "failed"] == [1]


def test_a_late_replacement_gets_the_latest_level():
    assert state(level(0, 0), level(1, 40), level(4, 3), level(3, 1), event(2, "replaced"), tick(5))[:2] == (2, 3)


def test_a_retired_component_gets_no_advice_and_a_late_reading_does_not_bring_it_back():
    driver = run(shock(0, 9), event(2, "retired"), CRASH, shock(1, 1), event(2, "retired"), tick(3))
    assert (driver.advisories, driver.reasons, driver.repeats) == ([], [], 1)
    driver.send(event(4, "installed"), shock(5, 2), tick(6))
    assert (driver.last["damage"], driver.last["age"]) == (2, 2)


def test_a_correction_undoes_a_false_reading_even_if_that_comes_again():
    false = level(2, 999)
    history = level(0, 0), level(1, 4), false, event(3, "corrected", to=4), false, level(4, 6), tick(5)
    driver = run(*history)
    assert [(one["action"], one["damage"]) for one in driver.advisories] == [("failed", 999), ("continue", 6)]
    assert driver.last["shocks"] == 2
    assert driver.send(level(6, 50)).last["action"] == "failed"


def test_a_correction_sent_again_does_not_erase_later_shocks():
    correction = event(2, "corrected", to=3)
    assert run(shock(0, 3), shock(1, 40), correction, shock(3, 2), correction, tick(4)).last["damage"] == 5


def test_a_late_correction_keeps_a_newer_level():
    assert run(level(0, 0), level(1, 45), level(3, 7), event(2, "corrected", to=5), tick(4)).last["damage"] == 7


def test_correcting_an_unknown_component_is_rejected():
    assert run(event(0, "corrected", to=1), tick(1)).reasons == ["unknown_component"]
