import pytest
from hypothesis import given
from hypothesis import strategies as st

from schemas.messages import Advisory
from schemas.notes import Note
from tests.driver import DAY, NOW, Driver, at, event, level, part, run, shock, state, tick


def test_shocks_add_up_and_count_even_when_identical_or_harmless():
    assert state(shock(0, 2), shock(0, 2), shock(1, 0), tick(2)) == (1, 4, 3)


def test_an_advisory_has_the_published_form_and_the_papers_limit():
    shocks = [shock(1 + number, 1 if number else 12, group="hall") for number in range(28)]
    advisory = run(event(0, "installed"), *shocks, tick(31, "week-11")).last
    assert Advisory.model_validate(advisory).model_dump(exclude={"machine"}) == advisory  # it is in none
    expected = {"tick": "week-11", "time": "2026-02-01T00:00:00Z", "group": "hall", "action": "replace", "age": 31}
    assert advisory | expected == advisory
    assert advisory["summary"] == (
        "Replace a: damage 39 of 50; 1.2% risk before the next downtime; waiting costs about 0.05."
    )


def test_only_a_level_above_the_highest_so_far_is_a_shock():
    assert state(level(0, 0), level(1, 3), level(2, 2), level(3, 3), level(4, 4.5), tick(5)) == (1, 4.5, 2)


def test_small_shocks_add_damage_but_do_not_count():
    assert state(shock(0, 0.25), shock(1, 0.5), tick(2), min_damage=0.5) == (1, 0.75, 1)
    assert state(level(0, 0), level(1, 0.1), level(2, 0.3), tick(3), min_damage=0.2) == (1, 0.3, 1)


def test_a_falling_level_is_damage_counted_from_new():
    assert state(level(0, 100), level(1, 93), level(2, 95), tick(3), new_level=100, threshold=50) == (1, 7, 1)


def test_levels_can_be_measured_from_each_lifes_first():
    first_life = level(0, 1.9), level(1, 1.7), tick(2)
    settings = {"new_level": "first", "threshold": -0.5, "resolution": 0.01}
    assert state(*first_life, **settings) == (1, 0.2, 1)
    assert state(*first_life, event(3, "replaced"), level(4, 2.0), level(5, 1.9), tick(6), **settings) == (2, 0.1, 1)


def test_decimals_that_sum_to_the_threshold_reach_it():
    assert run(shock(0, 0.1), shock(1, 0.7), threshold=0.8, resolution=0.02).last["action"] == "failed"


@given(
    st.lists(st.integers(0, 10**6).map(lambda n: n / 1e5), min_size=1, max_size=30),
    st.randoms(),
    st.sampled_from([shock, level]),
    st.sampled_from([0, "first"]),
)
def test_damage_is_the_same_in_any_order(amounts, random, reading, new_level):
    amounts = sorted(amounts) if reading is level else amounts  # levels that fall may be withdrawn
    readings = [reading(day, amount) for day, amount in enumerate(amounts)]
    base = amounts[0] if new_level == "first" else 0
    expected = sum(amounts) if reading is shock else max(amounts) - base
    random.shuffle(readings)
    advisory = run(*readings, tick(40), new_level=new_level).last
    assert advisory["damage"] == round(expected, 5)
    assert advisory["notes"].count(Note.IMPUTED) == (reading is level and base != amounts[0])


@pytest.mark.parametrize("order", [(0, 1, 2), (1, 0, 2), (2, 1, 0), (1, 2, 0)])
def test_shocks_go_on_from_an_opening_level(order):
    readings = level(0, 10), shock(1, 2), shock(2, 3)
    assert run(*(readings[place] for place in order), tick(3)).last["damage"] == 15


def test_a_late_shock_that_a_level_already_holds_adds_nothing():
    assert run(level(0, 0), level(2, 10), shock(1, 4), tick(3)).last["damage"] == 10


def test_a_part_first_seen_worn_is_given_a_past_and_a_note():
    advisory = run(level(0, 20), tick(1)).last
    assert advisory["notes"] == [Note.IMPUTED]
    assert 14 <= advisory["shocks"] <= 23  # a shock does about 1.1, and 1.4 come a day
    assert 11 <= advisory["age"] <= 18


def test_crossing_the_threshold_is_told_once_at_once_and_again_at_each_tick():
    said = run(shock(0, 30), shock(1, 20), shock(2, 1), tick(3)).advisories
    assert [(one["tick"], one["action"], one["damage"]) for one in said] == [
        (None, "failed", 50),
        ("day-3", "failed", 51),
    ]
    assert (said[0]["time"], said[0]["failure_risk"], said[0]["notes"]) == ("2026-01-02T00:00:00Z", 1, [])


def test_advice_ends_no_life_and_a_later_failure_mentions_it():
    said = run(shock(0, 48), tick(1), tick(2, component="a"), shock(3, 5)).advisories
    assert [(one["life"], one["action"]) for one in said] == [(1, "replace"), (1, "replace"), (1, "failed")]
    assert said[-1]["notes"] == [Note.MAYBE_REPLACED]


def test_a_noisy_level_neither_ratchets_nor_fails_on_one_reading():
    steady = [level(day, 10 + (-1) ** day * 2) for day in range(1, 40)]
    assert run(level(0, 10), *steady, tick(40), noise=2).last["damage"] < 11.9
    assert run(level(0, 45), level(0.1, 45), level(0.2, 51), noise=2).advisories == []


def test_a_level_back_at_new_is_noted_or_taken_as_a_replacement():
    history = level(0, 0), level(0.5, 20), level(1, 30), level(2, 1), level(3, 2), tick(4)
    assert state(*history) == (1, 30, 2)
    assert Note.LEVEL_DROPPED in run(*history).last["notes"]
    assert state(*history, detect_replacements=True) == (2, 2, 2)


def test_a_sensor_is_called_silent_only_well_past_its_habit():
    daily = [shock(day, 1) for day in range(20)]
    assert [Note.SILENT in one["notes"] for one in run(*daily, tick(22), tick(30)).advisories] == [False, True]
    assert Note.SILENT in run(*daily, tick(21), silent_after="36h").last["notes"]


@pytest.mark.parametrize(
    "time", ["2026-01-03T01:00:00+01:00", "2026-01-03", at(2), at(2) * 10**3, at(2) * 10**6, at(2) * 10**9, None]
)
def test_every_form_of_a_calendar_time_means_the_same(time):
    driver = Driver().send({"component": "a", "time": time, "damage": 1}, stamp=at(2))
    assert driver.send(tick(5)).last["age"] == 3


def test_one_wild_time_neither_ages_a_part_nor_makes_later_readings_late():
    wild = shock(0, 5) | {"time": NOW + 2 * DAY}, shock(0, 5) | {"time": 0}, event(30_000, "replaced")
    driver = run(shock(0, 1), *wild, shock(1, 1), tick(2))
    assert driver.reasons == ["future_time", "bad_time", "future_time"]
    assert (driver.last["age"], driver.last["damage"]) == (2, 2)


def test_plain_number_times_are_needed_and_a_tick_without_one_takes_the_latest():
    readings = [
        {"component": "a", "damage": 1, "time": time} for time in (1000, 1250, None, "2026-01-01T00:00:00Z", 2e9)
    ]
    driver = run(*readings, {"tick": "t", "placed": True}, interval=100)
    assert driver.reasons == ["missing_field", "bad_time", "bad_time"]
    assert (driver.last["time"], driver.last["age"]) == (1250, 2.5)


def test_long_silences_do_not_age_a_part():
    driver = run(shock(0, 1), shock(1, 1), shock(11, 1), shock(12.5, 1), tick(13), tick(20), idle_after="2d")
    assert [one["age"] for one in driver.advisories] == [3, 2.5]


def test_a_meter_ages_a_part_across_a_reset_and_a_replacement():
    driver = Driver(clock="meter").send(shock(0, 1, meter=1000), shock(5, 1, meter=1048), shock(6, 1), tick(7))
    driver.send(shock(8, 1, meter=24), tick(9), event(10, "replaced", meter=30), shock(11, 1, meter=42), tick(12))
    assert [one["age"] for one in driver.advisories] == [2, 3, 0.5]
    assert driver.reasons == ["missing_field"]


def test_among_several_types_a_new_component_must_name_its_own():
    driver = Driver({"x": part(), "y": part(threshold=20)})
    driver.send(shock(0, 1), shock(0, 1, type="z"), shock(0, 1, type="y"), shock(1, 1), shock(1, 1, type="x"), tick(2))
    assert driver.reasons == ["missing_field", "unknown_type", "conflicting_fields"]
    assert (driver.last["type"], driver.last["damage"]) == ("y", 2)
    assert driver.send(event(3, "replaced", type="x"), tick(4)).last["type"] == "x"
