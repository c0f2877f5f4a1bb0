import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from schemas.notes import Note
from schemas.times import iso_text
from tests.driver import CRASH, at, event, level, run, shock, state, tick

TYPES = [
    {},
    {"signal": "intermittent"},
    {"policy": "adaptive"},
    {"noise": 0.3},
    {"detect_replacements": True},
    {"new_level": "first"},
    {"new_level": 100, "threshold": 50},
]


def daily(values, **fields):
    """Each level is followed by a tick. None is a day without a reading."""
    days = ([level(day, value, **fields)] * (value is not None) + [tick(day + 0.5)] for day, value in enumerate(values))
    return [message for messages in days for message in messages]


def from_day(day, driver):
    """The advice at the ticks, less the notes that tell of the withdrawal and of earlier advice."""
    later = (one for one in driver.advisories if one["tick"] and one["time"] > iso_text(at(day)))
    return [
        one | {"notes": [note for note in one["notes"] if note not in (Note.WITHDRAWN, Note.MAYBE_REPLACED)]}
        for one in later
    ]


@pytest.mark.slow
@settings(max_examples=100)
@given(st.integers(0, 10**6), st.integers(1, 9), st.floats(-60, 60) | st.sampled_from([0, 655.3, 9999]), st.data())
def test_two_readings_after_a_false_one_the_advice_is_as_without_it(seed, place, false, data):
    changes, rng = data.draw(st.sampled_from(TYPES)), np.random.default_rng(seed)
    wear = np.append(0, (rng.gamma(2, 2.5, 12) * (rng.random(12) < 0.8)).cumsum()).round(2).tolist()
    is_high, is_low = false > wear[place + 2] + 5.1, false < wear[max(place - 2, 0)] - 5.1
    assume(is_high or is_low)
    assume(not (changes.get("detect_replacements") and place == 1))  # that looks just like a short life

    def advice(reading, crash=False):
        values = [*wear[:place], reading, *wear[place + 1 :]]
        messages = daily([100 - one if one is not None and changes.get("threshold") else one for one in values])
        return run(*messages[: 2 * place + 1], *[CRASH] * crash, *messages[2 * place + 1 :], **changes)

    dirty, expected = advice(false), from_day(place + 2, advice(None))
    assert from_day(place + 2, dirty) == expected
    assert sum(Note.WITHDRAWN in one["notes"] for one in dirty.advisories if one["tick"]) == 1
    assert advice(false, crash=True).advisories == dirty.advisories


def test_a_jump_past_the_threshold_fails_at_once_and_says_that_it_is_unconfirmed():
    alarm, *later = run(*daily([0, 5, 113, 9])).advisories[2:]
    assert (alarm["tick"], alarm["action"], alarm["notes"]) == (None, "failed", [Note.UNCONFIRMED])
    assert [(one["action"], one["damage"]) for one in later] == [("failed", 113), ("continue", 9)]


def test_a_part_whose_failure_was_withdrawn_can_fail_again():
    alarms = [one["damage"] for one in run(*daily([0, 5, 113, 22, 30, 41, 52])).advisories if one["tick"] is None]
    assert alarms == [113, 52]


def test_a_jump_that_later_readings_confirm_stays():
    last = run(*daily([0, 5, 900, 900, 904])).last
    assert (last["action"], last["damage"]) == ("failed", 904) and Note.UNCONFIRMED not in last["notes"]


def test_a_copy_of_a_false_reading_does_not_confirm_it():
    assert state(level(0, 0), level(1, 5), level(2, 113), level(2, 113), level(3, 9), tick(4)) == (1, 9, 2)


def test_a_false_first_reading_is_not_taken_for_earlier_wear():
    assert from_day(2, run(*daily([9999, 3, 5, 8]))) == from_day(2, run(*daily([None, 3, 5, 8])))


def test_a_lasting_drop_keeps_the_damage_and_names_the_events_that_settle_it():
    history = daily([0, 15, 32, 42, 21, 24, 28])
    last = run(*history).last
    assert (last["damage"], Note.REPAIRED in last["notes"], Note.WITHDRAWN in last["notes"]) == (42, True, False)
    assert run(*history, event(7, "corrected", to=28), tick(8)).last["damage"] == 28


@pytest.mark.parametrize("false", [0, 9000])
def test_a_false_meter_costs_only_the_meter(false):
    readings = [shock(day, 2, meter=false if day == 3 else 500 + 24 * day) for day in range(6)]
    last = run(*readings, tick(6), clock="meter").last
    assert (last["age"], last["damage"], last["shocks"]) == (5, 12, 6)


def test_an_implausible_level_is_rejected():
    driver = run(level(0, 0), level(1, 6553.5), level(2, -1), tick(3), plausible=(0, 200))
    assert (driver.reasons, [one["action"] for one in driver.advisories]) == (["implausible"] * 2, ["continue"])


def test_the_last_reading_is_the_newest_that_counts_in_the_users_units():
    driver = run(
        level(0, 100), level(2, 80), level(1, 90), shock(3, 1, "b"), event(3, "installed", "c"), tick(4), new_level=100
    )
    assert [one["last_reading"] for one in driver.advisories] == [
        {"time": iso_text(at(2)), "level": 80},
        {"time": iso_text(at(3)), "level": None},
        None,
    ]


def test_a_component_with_its_own_threshold_is_advised_as_one_so_far_on_its_way():
    usual, own = (
        run(*daily([0, 20, 40])).last,
        run(*daily([0, 40, 80], threshold_level=100), CRASH, tick(2.6)).advisories[-2],
    )
    assert (own["threshold"], own["limit"], own["failure_risk"]) == (100, 2 * usual["limit"], usual["failure_risk"])
    assert run(level(0, 0, threshold_level=20), level(1, 20)).last["action"] == "failed"
    assert run(level(0, 0, threshold_level=-1)).reasons == ["bad_value"]


@pytest.mark.parametrize("policy", ["bayes", "adaptive", "feedback"])
def test_a_later_tick_never_makes_an_unread_part_look_safer(policy):
    readings = [level(day, 7 * day) for day in range(6)]
    now, *later = run(*readings, *map(tick, (5, 6, 9, 30, 200)), signal="intermittent", policy=policy).advisories
    assert all(one["failure_risk"] >= now["failure_risk"] and one["limit"] <= now["limit"] for one in later)


@given(st.permutations(range(6)), st.sampled_from(TYPES[:4]))
def test_levels_out_of_order_give_the_advice_in_order(order, changes):
    in_order, shuffled = (
        run(*(level(day / 2, 6 * day) for day in days), tick(6), **changes).last for days in (range(6), order)
    )
    assert shuffled == in_order


def test_a_level_that_is_frozen_is_noted_and_one_that_seldom_moves_is_not():
    def notes(values):
        return run(*(level(day, value) for day, value in enumerate(values)), tick(len(values))).last["notes"]

    assert Note.FROZEN in notes([*range(20), *[19] * 8])
    assert Note.FROZEN not in notes([*(day // 5 for day in range(20)), *[3] * 12])


@pytest.mark.parametrize(
    ("day", "later", "damage", "noted"), [(3.1, [], 0, True), (3.6, [level(3.9, 1)], 1, False), (3.6, [], 47, False)]
)
def test_the_old_parts_levels_just_after_the_logged_time_are_not_the_new_parts(day, later, damage, noted):
    last = run(level(0, 0), level(2, 46), event(3, "replaced"), level(day, 47), *later, tick(4)).last
    assert (last["life"], last["damage"], Note.OLD_PART in last["notes"]) == (2, damage, noted)
