import pytest
from hypothesis import given
from hypothesis import strategies as st

from schemas.state import SEQ_WINDOW
from tests.driver import CRASH, Driver, at, event, run, shock, tick


def numbered(numbers, from_day=0):
    return [shock(from_day + number / 10_000, 0.001, seq=number) for number in numbers]


def test_a_reading_sent_twice_is_counted_once():
    driver = run(shock(0, 2, seq=1), CRASH, shock(0, 2, seq=1), shock(0, 2, seq=2), tick(1))
    assert (driver.last["damage"], driver.readings, driver.repeats) == (4, 2, 1)


@given(st.lists(st.integers(0, SEQ_WINDOW - 1), min_size=1), st.integers(0, 10**6))
def test_within_the_window_any_order_and_any_repeats_count_each_number_once(numbers, first):
    readings = [reading | {"seq": reading["seq"] + first} for reading in numbered(numbers)]
    driver = run(*readings, tick(1))
    assert (driver.last["shocks"], driver.reasons) == (len(set(numbers)), [])


@given(st.lists(st.integers(0, 4 * SEQ_WINDOW), min_size=1))
def test_beyond_the_window_nothing_counts_twice_and_nothing_vanishes(numbers):
    driver = run(*numbered(numbers), tick(1))
    refused = {numbers[rejection.offset] for rejection in driver.rejections}
    in_window = {number for place, number in enumerate(numbers) if number > max(numbers[: place + 1]) - SEQ_WINDOW}
    assert len(in_window | (set(numbers) - refused)) <= driver.last["shocks"] == driver.readings <= len(set(numbers))


def test_a_long_history_sent_twice_is_all_repeats():
    history = numbered(range(1, 3 * SEQ_WINDOW))
    driver = run(*history, *history)
    assert (driver.readings, driver.repeats, driver.reasons) == (len(history), len(history), [])


def test_a_restarted_counter_is_recognised_and_the_old_ones_stragglers_still_count_once():
    old, new = numbered(range(1, 51)), numbered([2, 1, 3], from_day=1)
    driver = run(*old[:-1], *new, old[3], old[-1], old[-1], *new, tick(2))
    assert (driver.last["shocks"], driver.repeats, driver.reasons) == (53, 5, [])


def test_without_its_own_time_a_resend_is_no_restart():
    driver = Driver()
    for day, number in enumerate([*range(1, 31), 30, 29, 1, 2]):
        driver.send({"component": "a", "damage": 1, "seq": number}, stamp=at(day))
    assert (driver.readings, driver.repeats) == (32, 2)


def test_an_older_history_with_the_same_numbers_is_no_repeat():
    assert run(*numbered([1, 2], from_day=3), *numbered([1, 2]), tick(4)).last["shocks"] == 4


@pytest.mark.parametrize("count", [20, 500])
def test_a_device_that_restarts_its_counter_with_its_clock_set_back_loses_no_shock(count):
    old = [shock(number / count, 0.001, seq=number) for number in range(count)]
    new = [shock(0.5 + (number + 0.5) / count, 0.001, seq=number) for number in range(count)]
    driver = run(*old, *new, CRASH, *old[-5:], *new[:5], *new[-5:], tick(2))
    assert (driver.last["shocks"], driver.repeats, driver.reasons) == (2 * count, 15, [])


def test_a_rejected_reading_may_be_sent_again_under_its_number():
    driver = run(event(9, "installed"), shock(0, 1, seq=1), shock(10, 1, seq=1), tick(11))
    assert (driver.last["damage"], driver.reasons) == (1, ["before_life"])
