import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.driver import CRASH, Driver, at, event, level, part, run, shock, tick
from tests.stream_app.core.test_measures import measured, read

amounts = st.integers(0, 80).map(lambda n: n / 4)
# Each is made for a day.
readings = st.one_of(
    st.builds(lambda size: lambda day: shock(day, size), amounts),
    st.builds(lambda size: lambda day: level(day, 3 * size), amounts),
    st.builds(lambda heat: lambda day: read(day, heat=40 + heat, make="A"), amounts),
    st.just(tick),
    st.just(lambda day: tick(day, component="a")),
    st.just(lambda day: CRASH),
)
events = st.sampled_from(["installed", "replaced", "failed", "retired", "corrected"]).map(
    lambda name: lambda day: event(day, name, to=1)
)
types = st.sampled_from(
    [
        *({"part": part(**keys)} for keys in ({}, {"noise": 1.0}, {"policy": "adaptive"}, {"new_level": "first"})),
        measured(),
    ]
)


def last_word(types, *messages):
    """The advisories of two more downtimes, with a replacement logged late between them."""
    driver = Driver(types).send(*messages, tick(50), event(24.5, "replaced"), tick(51))
    said = [one for one in driver.advisories if one["tick"] in ("day-50", "day-51")]
    # Whether it was ever told `replace` rests on advice that really went out.
    return [one | {"notes": [note for note in one["notes"] if "earlier" not in note]} for one in said]


@pytest.mark.slow
@given(types, st.lists(readings | events, max_size=8), events, st.lists(readings, max_size=8), st.booleans())
def test_after_an_undo_all_is_as_if_the_event_had_never_come(types, before, wrong, after, is_late):
    before = [shock(0, 1), *(make(day) for day, make in enumerate(before, 1))]
    after = [make(day) for day, make in enumerate(after, 20)]
    mistake = wrong(10) if not is_late else wrong(max(len(before) - 1.5, 0.5))
    undo = event(30, "reverted", of=mistake["time"])
    plain = Driver(types).send(*before)
    counts = len(plain.rejections), plain.repeats
    if (len(plain.send(mistake).rejections), plain.repeats) == counts:
        undone = last_word(types, *before, mistake, *after, CRASH, undo, CRASH)
        assert undone == last_word(types, *before, *after)


def test_an_undo_brings_back_the_old_life_with_the_shocks_since():
    driver = run(shock(0, 30), event(1, "replaced"), shock(2, 5), tick(3), event(4, "reverted"), tick(5))
    assert [(one["life"], one["damage"], one["shocks"]) for one in driver.advisories] == [(2, 5, 1), (1, 35, 2)]


def test_a_life_that_has_meanwhile_crossed_the_threshold_fails_at_the_undo():
    driver = run(shock(0, 45), event(1, "replaced"), shock(2, 10), event(3, "reverted"))
    assert [(one["action"], one["tick"], one["damage"]) for one in driver.advisories] == [("failed", None, 55)]


def test_the_right_event_can_follow_with_an_earlier_date():
    driver = run(shock(0, 30), event(5, "replaced"), event(5, "reverted"), event(3, "replaced"), tick(6))
    assert (driver.last["life"], driver.last["age"], driver.repeats) == (2, 3, 0)


@pytest.mark.parametrize("before", [[], [shock(0, 1)], [event(0, "replaced"), event(1, "reverted"), CRASH]])
def test_with_nothing_to_undo_it_is_rejected(before):
    assert run(*before, event(2, "reverted")).reasons == ["nothing_to_revert"]


def test_a_repeated_event_does_not_spoil_the_undo():
    driver = run(shock(0, 30), event(1, "replaced"), event(1, "replaced"), event(2, "reverted"), tick(3))
    assert (driver.last["life"], driver.last["damage"]) == (1, 30)


def test_an_undo_keeps_the_counter_and_the_ticks_that_have_been_seen():
    own, second = tick(3, component="a"), shock(2, 5, seq=2)
    driver = run(shock(0, 1, seq=1), event(1, "replaced"), second, own, event(4, "reverted"), second, own, tick(5))
    assert (driver.last["damage"], driver.repeats, len(driver.advisories)) == (6, 2, 2)


def test_undoing_a_mistyped_new_component_removes_it_and_a_change_of_type_restores_the_old():
    driver = Driver({"old": part(), "new": part(threshold=20)})
    driver.send(shock(0, 7, type="old"), event(1, "replaced", type="new"), event(1, "installed", "typo", type="old"))
    driver.send(shock(2, 1), CRASH, event(3, "reverted"), event(3, "reverted", "typo"), tick(4))
    assert [(one["component"], one["type"], one["damage"]) for one in driver.advisories] == [("a", "old", 8)]
    assert driver.processor.table.census() == {"old": 1}


def test_the_right_event_can_follow_an_undo_with_a_date_before_it():
    driver = run(shock(0, 30), event(3, "replaced"), event(6, "reverted"), event(5, "replaced"), tick(7))
    assert (driver.last["life"], driver.last["age"]) == (2, 2)


@pytest.mark.parametrize("of", ["first", at(1), at(1) * 1000, "2026-01-02T00:00:00Z"])
def test_an_undo_names_its_event_and_does_no_harm_when_it_comes_again(of):
    log = shock(0, 30), event(1, "replaced", event_id="first"), shock(2, 5), event(3, "corrected", to=33), shock(4, 1)
    driver = run(*log, event(5, "reverted", of=of), CRASH, event(6, "reverted", of=of), log[1], tick(7))
    assert (driver.last["life"], driver.last["damage"], driver.repeats, driver.reasons) == (1, 34, 2, [])


def test_an_undo_of_an_unknown_event_is_refused_and_takes_it_back_if_it_comes():
    driver = run(shock(0, 30), event(2, "reverted", of="job"), CRASH, event(1, "replaced", event_id="job"), tick(3))
    assert (driver.last["life"], driver.last["damage"], driver.reasons) == (1, 30, ["nothing_to_revert"])


def test_levels_that_a_wrong_failure_had_shut_out_count_again():
    log = level(0, 0), level(1, 30), event(2, "failed"), level(3, 30.5), level(4, 31), tick(5)
    assert [one["damage"] for one in run(*log, event(5, "reverted"), tick(6)).advisories] == [0, 31]


@pytest.mark.parametrize("reading", ["damage", "level"])
@pytest.mark.parametrize("gap", [0.01, 0.5])
def test_the_latest_event_can_be_undone_at_any_age(reading, gap):
    days = [number * gap for number in range(int(200 / gap))]
    log = [shock(day, gap / 5) if reading == "damage" else level(day, day / 5) for day in days]
    wrong = [*log[:50], event(days[49] + gap / 2, "replaced"), *log[50:], CRASH, event(200, "reverted")]
    undone, plain = (run(*messages, tick(200), policy="adaptive").last for messages in (wrong, log))
    assert [undone[name] for name in ("life", "damage", "shocks", "age")] == [
        plain[name] for name in ("life", "damage", "shocks", "age")
    ]
    assert undone["remaining_life"]["p50"] == pytest.approx(plain["remaining_life"]["p50"], rel=0.02)


def test_an_event_without_a_time_can_be_logged_again_after_its_undo():
    replaced, undo = ({"component": "a", "event": name} for name in ("replaced", "reverted"))
    log = {"component": "a", "time": 100, "damage": 9}, replaced, undo, replaced, {"tick": "t", "placed": True}
    assert run(*log, interval=10).last["life"] == 2
