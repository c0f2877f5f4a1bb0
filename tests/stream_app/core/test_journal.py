"""What the journal does at its limits: fast sensors, very late messages, mistyped times, and its size."""

import random

import pytest

from schemas.notes import Note
from schemas.state import JOURNAL_PREFIX
from stream_app.core.journal.tidying import OLD_EVENTS
from tests.driver import CRASH, Driver, at, event, level, run, shock, tick
from tests.stream_app.core.test_measures import measured, read


def plain(time, **fields):
    return {"component": "a", "time": time, **fields}


@pytest.mark.parametrize("reading", ["damage", "level"])
def test_a_fast_sensor_puts_at_most_a_sixteenth_of_an_intervals_wear_on_the_wrong_side(reading):
    rng, driver, errors = random.Random(0), Driver(new_level="first"), []
    changes = {f"c{number}": rng.uniform(2.1, 5.9) for number in range(20)}
    for name, changed in changes.items():
        days = [number / 200 for number in range(1201)]
        worn = (level(day, 8 * (day if day < changed else day - changed), name) for day in days)
        driver.send(
            [*worn] if reading == "level" else [shock(day, 0.04, name) for day in days],
            event(changed, "replaced", name),
        )
    for advisory in driver.send(tick(6)).advisories:
        errors.append(abs(advisory["damage"] - 8 * (6 - changes[advisory["component"]])))
        assert advisory["life"] == 2
    assert len(errors) == 20 and max(errors) <= 8 / 16


def test_a_fast_sensors_false_level_leaves_no_trace():
    levels = [level(number / 200, number / 50) for number in range(1000)]
    dirty = [*levels[:990], levels[990] | {"level": 113}, *levels[991:]]
    found, expected = (run(*log, tick(5), policy="adaptive").last for log in (dirty, levels[:990] + levels[991:]))
    assert found == expected | {"notes": [*expected["notes"], Note.WITHDRAWN]}


def test_levels_that_are_sent_again_long_after_add_no_shock():
    levels = [level(number / 20, number / 50) for number in range(600)]
    assert run(*levels, *levels, tick(30)).last == run(*levels, tick(30)).last


def test_a_message_past_the_limit_is_applied_with_a_note_at_the_next_tick():
    days = [shock(number / 4, 0.25) for number in range(160)]
    first, second = run(*days, event(10.1, "replaced"), tick(40), tick(41), policy="age", age_limit=99).advisories
    assert (first["life"], first["damage"]) == (2, pytest.approx(29.75, abs=0.25))
    assert (Note.TOO_LATE in first["notes"], Note.TOO_LATE in second["notes"]) == (True, False)
    exact = run(*days[::4], event(10.1, "replaced"), tick(40), late_limit="30d").last
    assert (exact["damage"], Note.TOO_LATE in exact["notes"]) == (29 * 0.25, False)


@pytest.mark.parametrize(
    ("odd", "life", "damage"), [({"damage": 5}, 1, 9), ({"level": 2}, 1, 5), ({"event": "replaced"}, 2, 3)]
)
def test_a_time_that_is_mistyped_far_ahead_counts_from_when_it_came(odd, life, damage):
    before = plain(1000, event="installed"), plain(1100, damage=1), plain(12_000, **odd)
    after = [
        plain(time, level=level) if "level" in odd else plain(time, damage=1)
        for time, level in ((1300, 3), (1400, 4), (1450, 5))
    ]
    last = run(*before, *after[:1], CRASH, *after[1:], {"tick": "t", "time": 1500, "placed": True}, interval=250).last
    assert (last["life"], last["damage"], last["age"] <= 2, Note.MISTYPED in last["notes"]) == (
        life,
        damage,
        True,
        True,
    )


def test_a_backlog_that_catches_up_with_an_event_does_not_move_it():
    days = [shock(day, 1) for day in range(30)]
    late, ordered = (
        run(event(20.5, "replaced"), *days, tick(30)).last,
        run(*days[:21], event(20.5, "replaced"), *days[21:], tick(30)).last,
    )
    assert late == ordered | {"notes": [Note.TOO_LATE]}


def test_an_event_that_kafkas_timestamp_bears_out_is_never_taken_for_mistyped():
    driver = Driver().send(event(20, "replaced"), *(shock(day, 1) for day in range(5)), tick(20), stamp=at(20))
    assert (driver.last["life"], driver.last["damage"]) == (2, 0)


def test_before_the_oldest_event_that_is_kept_an_input_is_rejected():
    lives = [one for day in range(3 * OLD_EVENTS) for one in (shock(2 * day, 1), event(2 * day + 1, "replaced"))]
    driver = run(*lives, event(1.5, "failed"), shock(0.5, 1), tick(100))
    assert (driver.reasons, driver.last["life"]) == (["before_life"] * 2, 3 * OLD_EVENTS + 1)


@pytest.mark.parametrize(
    "make",
    [
        lambda rng, day: shock(day, 0),
        lambda rng, day: level(day, rng.uniform(0, 49)),
        lambda rng, day: rng.choice([shock(day, 0), level(day, 1), event(day, "replaced"), event(day, "reverted")]),
        lambda rng, day: shock(day, 0, seq=rng.randrange(99), meter=rng.randrange(9999)),
        lambda rng, day: event(day, "reverted", of=f"job {day}"),
    ],
    ids=["steady", "wild", "events", "counters", "undos"],
)
@pytest.mark.parametrize("span", [0, 3, 250])
def test_a_journal_stays_bounded_whatever_comes(make, span):
    rng = random.Random(0)
    driver = run(shock(0, 1), *(make(rng, rng.uniform(0, span)) for _ in range(3000)), CRASH, shock(260, 1), tick(261))
    assert len(driver.processor.fleet.entries("a")) < 320
    assert driver.readings + driver.repeats + len(driver.rejections) <= 3002 and driver.last["tick"] == "day-261"


def test_a_reading_in_order_seldom_writes_the_older_entries_again():
    driver, written = run(*(shock(number / 20, 0) for number in range(200))), 0
    for number in range(200, 264):
        driver.stored.pop(JOURNAL_PREFIX + b"a", None)
        written += JOURNAL_PREFIX + b"a" in driver.send(shock(number / 20, 0)).stored
    assert 1 <= written <= 4


def test_an_undo_after_a_restart_brings_back_a_group_that_nothing_else_names():
    driver = run(shock(0, 1, group="old"), event(1, "replaced", group="new"), CRASH, event(2, "reverted"), CRASH)
    assert driver.send(tick(3, group="old")).last["group"] == "old"


def test_late_measures_are_folded_by_name_after_a_refit():
    before, after = (
        measured({"measures": [{"name": name} for name in names]}) for names in (["heat", "load"], ["flow", "heat"])
    )
    driver = (
        Driver(before).send(read(0, heat=41, load=1), read(2, heat=43, load=2)).restart(after).send(read(1, heat=50))
    )
    ordered = Driver(after).send(read(0, heat=41), read(1, heat=50), read(2, heat=43))
    assert (
        driver.processor.fleet.latest()["part"].trends.tobytes()
        == ordered.processor.fleet.latest()["part"].trends.tobytes()
    )
