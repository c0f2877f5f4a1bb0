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
    applied = {number for place, number in enumerate(numbers) if number > max(numbers[: place + 1]) - SEQ_WINDOW}
    assert driver.last["shocks"] == len(applied)
    assert set(numbers) == applied | refused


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


def test_an_older_history_with_the_same_numbers_is_refused_and_not_dropped():
    assert run(*numbered([1, 2], from_day=5), *numbered([1, 2])).reasons == ["stale_seq"] * 2


def test_a_rejected_reading_may_be_sent_again_under_its_number():
    assert run(event(1, "installed"), shock(0, 1, seq=1), shock(2, 1, seq=1), tick(3)).last["damage"] == 1
