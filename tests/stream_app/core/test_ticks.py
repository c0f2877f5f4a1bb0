import pytest

from schemas.notes import Note
from tests.driver import CRASH, Driver, at, level, part, run, shock, tick

FLEET = shock(0, 1, "a", group="north"), shock(0, 1, "b", group="north"), shock(0, 1, "c")
SCOPES = [{}, {"group": "north"}, {"component": "a"}]


@pytest.mark.parametrize(("scope", "covered"), [*zip(SCOPES, ["abc", "ab", "a"], strict=True), ({"group": "x"}, "")])
def test_a_tick_covers_its_scope(scope, covered):
    assert "".join(one["component"] for one in run(*FLEET, tick(1, **scope)).advisories) == covered


@pytest.mark.parametrize("scope", SCOPES)
def test_a_repeated_tick_is_ignored_and_a_forgotten_one_rejected(scope):
    driver = run(*FLEET, *(tick(day, **scope) for day in range(1, 30)), CRASH)
    said = len(driver.advisories)
    driver.send(tick(28, **scope), tick(2, **scope), tick(3, replayed=True, **scope))
    assert (len(driver.advisories), driver.repeats, driver.reasons) == (said, 2, ["stale_tick"])


def test_groups_may_use_the_same_tick_id():
    driver = run(shock(0, 1, "a", group="x"), shock(0, 1, "b", group="y"), tick(1, group="x"), tick(1, group="y"))
    assert len({one["id"] for one in driver.advisories}) == 2


def test_only_the_first_partition_rejects_its_copy_of_a_tick():
    assert [Driver(partition=number, partitions=2).send(tick(9999)).reasons for number in (0, 1)] == [
        ["future_time"],
        [],
    ]


def test_a_tick_older_than_the_newest_reading_is_answered_at_that_readings_age():
    advisory = run(shock(0, 1), shock(5, 1), tick(3)).last
    assert (advisory["time"], advisory["age"], advisory["damage"]) == ("2026-01-04T00:00:00Z", 5, 2)


@pytest.mark.parametrize("scope", SCOPES)
def test_a_longer_wait_for_the_next_downtime_raises_the_risk_and_lowers_the_limit(scope):
    shocks = [shock(day, 1, group="north") for day in range(30)]
    soon, usual, late = (run(*shocks, tick(30, next=at(30 + days), **scope)).last for days in (0.25, 1, 10))
    assert usual == run(*shocks, tick(30, **scope)).last
    assert soon["limit"] > usual["limit"] > late["limit"]
    assert soon["failure_risk"] <= usual["failure_risk"] < late["failure_risk"]
    assert run(*shocks, tick(30, next=at(29), **scope)).reasons == ["bad_time"]


def test_a_tick_for_an_unknown_component_is_rejected():
    assert run(tick(1, component="nobody")).reasons == ["unknown_component"]


def test_a_calendar_tick_takes_the_latest_of_parts_that_count_cycles():
    driver = Driver({"days": part(), "cycles": part(interval=100)})
    driver.send(shock(0, 1, "a", type="days"), {"component": "b", "type": "cycles", "time": 700, "damage": 1}, tick(2))
    assert [one["time"] for one in driver.advisories] == ["2026-01-03T00:00:00Z", 700]


@pytest.mark.parametrize("scope", SCOPES)
@pytest.mark.parametrize("sent_at", [4, 6.999, 7, 7.5])
def test_a_tick_sent_early_for_a_look_does_not_cost_the_real_one(scope, sent_at):
    driver = Driver().send(shock(0, 1, group="north"), tick(7, **scope), tick(7, **scope), stamp=at(2))
    driver.send(CRASH, shock(3, 40), tick(7, **scope), tick(7, **scope), stamp=at(sent_at))
    assert ([one["damage"] for one in driver.advisories], driver.repeats) == ([1, 41], 2)
    assert len({one["id"] for one in driver.advisories}) == 2


@pytest.mark.parametrize("scope", SCOPES)
def test_an_id_is_answered_again_for_a_later_time_but_not_for_a_retry(scope):
    driver = run(shock(0, 1, group="north"), *(tick(day, "week", **scope) for day in (2, 2.001, 1, 5, 2)))
    assert [one["time"][:10] for one in driver.advisories] == ["2026-01-03", "2026-01-06"]


def test_looks_far_ahead_do_not_make_the_real_ticks_seem_old():
    driver = Driver().send(shock(0, 1), *(tick(20 + number, component="a") for number in range(6)), stamp=at(1))
    assert driver.send(tick(2, component="a"), stamp=at(2)).reasons == []


def test_a_look_leaves_the_note_of_a_withdrawn_reading_for_the_real_downtime():
    driver = Driver().send(level(0, 5), level(1, 40), level(2, 6), level(3, 7), tick(7), stamp=at(4))
    driver.send(tick(7), tick(8), stamp=at(8))
    assert [Note.WITHDRAWN in one["notes"] for one in driver.advisories] == [True, True, False]
