"""What a component's silence means, where its messages have `reporting`."""

from itertools import permutations

import pytest

from schemas.component_type import ComponentType
from schemas.notes import Note
from tests.driver import CRASH, NOW, Driver, at, event, level, run, tick

OFFLINE, BACK = ({"component": "a", "measures": {}, "reporting": word} for word in ("offline", "changes"))
RISING = [level(day, 2.0 * day, reporting="changes") for day in range(1, 6)]


def is_silent(driver):
    assert not driver.reasons
    return Note.SILENT in driver.last["notes"]


def test_a_flat_level_is_not_silent_and_shows_slow_wear():
    flat, unheard = run(*RISING, CRASH, tick(40)), run(*(one | {"reporting": None} for one in RISING), tick(40))
    assert (is_silent(flat), is_silent(unheard)) == (False, True)
    assert flat.last["remaining_life"]["p50"] > unheard.last["remaining_life"]["p50"]


def test_a_sensor_is_silent_from_when_it_goes_offline_and_nothing_else_changes():
    offline, online = run(*RISING, OFFLINE, CRASH, tick(5.5)), run(*RISING, tick(5.5))
    assert (is_silent(offline), is_silent(online)) == (True, False)
    names = ("life", "damage", "shocks", "age", "last_reading")
    assert [offline.last[name] for name in names] == [online.last[name] for name in names]


@pytest.mark.parametrize("word", [BACK, RISING[-1], level(5.2, 11)], ids=["bare", "a repeat", "any reading"])
def test_a_sensor_that_is_heard_again_is_not_silent(word):
    assert not is_silent(run(*RISING, OFFLINE, word, tick(5.5)))


def test_an_event_says_nothing_of_the_sensor():
    assert is_silent(run(*RISING, OFFLINE, event(5.2, "replaced", reporting="changes"), tick(5.5)))


@pytest.mark.parametrize("words", [(RISING[0], BACK, OFFLINE), (RISING[0], OFFLINE, BACK), (OFFLINE, BACK, RISING[0])])
def test_the_word_that_was_sent_last_holds_in_whatever_order_they_arrive(words):
    for order in permutations(enumerate(words)):
        driver = Driver()
        for number, word in order:
            driver.send(word, CRASH, stamp=NOW + number / 1000)
        assert is_silent(driver.send(tick(30))) == (words[-1] is OFFLINE)


def test_word_of_a_sensor_makes_no_component():
    driver = run(OFFLINE, CRASH, tick(1))
    assert (driver.advisories, driver.reasons, driver.processor.table.census()) == ([], [], {})


def test_a_type_s_own_limit_on_silence_still_holds():
    assert [is_silent(run(*RISING, tick(day), silent_after="20d")) for day in (24, 26)] == [False, True]


def test_a_level_does_not_hold_once_the_sensor_sends_nonsense():
    driver = run(*RISING, level(6, 9999, reporting="changes"), tick(40), plausible=[0, 100])
    assert (driver.reasons, Note.SILENT in driver.last["notes"]) == (["implausible"], True)


@pytest.mark.parametrize("other", ["weekly", 2, True, ["offline"], {"offline": 1}])
def test_a_plant_s_own_field_of_that_name_is_passed_over(other):
    assert run(level(1, 2, reporting=other), tick(2)).last == run(level(1, 2), tick(2)).last
    assert run(OFFLINE | {"reporting": other}).reasons == ["missing_field"]


def test_a_meter_beside_it_is_read():
    rated = {"seal": ComponentType(interval="1d", cost_failure=5, life={"mean": "20d", "shape": 3}, clock="meter")}
    readings = ({"component": "a", "time": at(day), "meter": 12 * day} | BACK for day in (0, 4))
    assert run(*readings, tick(4), types=rated).last["age"] == 2
