"""Measures in the core, seen through a model that is written by hand, and through the trends themselves."""

import math

import numpy as np
import orjson
import pytest
from hypothesis import given
from hypothesis import strategies as st

from schemas.component_type import ComponentType
from schemas.errors import WearcastError
from schemas.notes import Note
from schemas.state import MEASURES_PREFIX
from solver.learned.features import CONTEXT, of_each_measure
from solver.model.trends import FIRST_MEAN, NOW, OPENING, REGIME, VALUE
from tests.driver import CRASH, Driver, at, event, level, part, run, shock, tick

HEAT, LOAD, MAKE = (
    {"name": "heat", "usual": 40},
    {"name": "load", "optional": True},
    {"name": "make", "words": ["A", 'é"']},
)
# The nearness is 0.9 once the first measure is over 10 above its usual value.
LEARNED = {
    **{"memory": 0.5, "usual_life": 20, "longest_silence": 2, "patience": 0.4, "measures": [HEAT, LOAD, MAKE]},
    **{"soon": [f"{len(CONTEXT)}:10:0.1 0 0.9"], "risk": [-6, 0, 0, 0, 0, 6], "life": [3, 0, 0, 0, 0, -3]},
}


def measured(learned=None, **keys):
    settings = {"interval": "1d", "cost_failure": 5, "policy": "learned", "learned": LEARNED | (learned or {})}
    return {"part": ComponentType.model_validate(settings | keys)}


def read(day, component="a", **measures):
    return {"component": component, "time": at(day), "measures": measures}


def sent(*messages, **learned):
    return Driver(measured(learned)).send(*messages)


def trend(driver, number, component=0):
    count = len(driver.types["part"].learned.measures)
    return of_each_measure(driver.processor.fleet.latest()["part"].trends, count, number)[component].tolist()


def test_an_advisory_has_the_risk_its_drivers_and_no_damage():
    cool, hot = sent(read(0, heat=41, make="A"), tick(1), read(1.5, heat=55.5), tick(2)).advisories
    assert (cool["action"], cool["failure_risk"], cool["drivers"]) == ("continue", round(1 / (1 + math.exp(6)), 6), [])
    assert (hot["action"], hot["failure_risk"]) == ("replace", round(1 / (1 + math.exp(0.6)), 6))
    assert [hot[name] for name in ("damage", "limit", "threshold", "notes")] == [None, None, None, []]
    assert hot["drivers"] == [{"measure": "heat", "value": 55.5, "usual": 40}]
    assert hot["summary"] == (
        "Replace a: 35% risk before the next downtime; heat is 55.5, where 40 is usual; waiting costs about 1.42."
    )


def test_a_longer_wait_is_riskier():
    risks = [sent(read(0, heat=55), tick(1, next=at(1 + wait))).last["failure_risk"] for wait in (0.2, 1, 4)]
    assert risks[0] < risks[1] < risks[2]


def test_a_mean_weighs_each_value_by_how_long_it_held():
    driver = sent(read(0, heat=40), read(3, heat=50), tick(4))
    # The newest value also counts for the shortest memory, at once.
    expected = [10 * math.expm1(-1.5 / memory) / math.expm1(-4.5 / memory) for memory in (0.5, 2, 8, 32)]
    assert [trend(driver, FIRST_MEAN + mean)[0] for mean in range(4)] == pytest.approx(expected, rel=1e-6)


def test_a_dead_sensor_does_not_make_a_part_look_calm():
    rising = [read(day, heat=40 + day) for day in range(9)]
    soon, late = sent(*rising, tick(10)), sent(*rising, tick(60))
    assert trend(soon, FIRST_MEAN + 1) == trend(late, FIRST_MEAN + 1)
    assert (Note.SILENT in soon.last["notes"], Note.SILENT in late.last["notes"]) == (False, True)


def test_a_measure_is_judged_against_its_regime():
    regimes = {"regimes": [{"measure": "load", "above": 5}], "measures": [HEAT | {"by_regime": [40, 70]}, LOAD]}
    driver = sent(
        read(0, heat=72, load=9),
        tick(1),
        read(1, heat=52, load=1),
        tick(2),
        read(2, heat=83, load=6),
        tick(3),
        **regimes,
    )
    assert [(one["action"], [each["usual"] for each in one["drivers"]]) for one in driver.advisories] == [
        ("continue", []),
        ("replace", [40]),
        ("replace", [70]),
    ]
    assert driver.processor.fleet.latest()["part"].trends[0, REGIME] == 1


@pytest.mark.parametrize(("given", "taken"), [("41.5", 41.5), (True, 1), (None, 7), ("", 7), (-1e15, -1e15)])
def test_what_a_number_may_be(given, taken):
    assert trend(sent(read(0, heat=7), read(1, heat=given, unknown="x")), VALUE)[0] == np.float32(taken)


@pytest.mark.parametrize(("given", "place"), [("A", 0), ('é"', 1), ("Z", -1), (7, -1)])
def test_a_word_is_known_however_it_is_escaped(given, place):
    escaped = orjson.dumps(read(0, make=given)).replace("é".encode(), rb"\u00e9").replace(b"make", rb"m\u0061ke")
    assert trend(sent(read(0, make=given)), VALUE)[2] == trend(sent(escaped), VALUE)[2] == place


@pytest.mark.parametrize("measures", [{"heat": "n/a"}, {"heat": 1e16}, {"x": [1]}, {"x": "y" * 70_000}, [1], "hot"])
def test_bad_measures_are_refused_whole_by_a_type_that_has_some_and_ignored_by_any_other(measures):
    message = shock(1, 3, measures={"load": 5} | measures if isinstance(measures, dict) else measures)
    driver = sent(read(0, load=1), message)
    assert (driver.reasons, trend(driver, VALUE)[1]) == (["bad_value"], 1)
    assert run(message, tick(2)).last["damage"] == 3


def test_measures_alone_are_a_missing_field_to_a_type_without_any():
    driver = run(read(0, heat=1), tick(1))
    assert (driver.reasons, driver.advisories) == (["missing_field"], [])


def test_a_missing_measure_is_noted_unless_it_is_optional():
    assert Note.UNMEASURED in sent(read(0, heat=40), tick(1)).last["notes"]
    assert sent(read(0, heat=40, make="A"), tick(1)).last["notes"] == []


def test_a_late_value_does_not_overwrite_a_newer_one():
    assert trend(sent(read(2, heat=50), read(1, heat=45, load=3)), VALUE)[:2] == [50, 3]


def test_a_new_life_forgets_the_old_ones_measures_even_if_it_is_logged_late():
    log = read(0, heat=60, load=1), read(1, heat=70), read(3, heat=41)
    on_time, late = sent(*log[:2], event(2, "failed"), log[2], tick(4)), sent(*log, event(2, "failed"), tick(4))
    for driver in (on_time, late):
        assert (driver.last["life"], trend(driver, OPENING)[0], math.isnan(trend(driver, VALUE)[1])) == (2, 1, True)


def test_measures_beside_installed_are_the_new_parts():
    assert trend(sent(read(0, make="A"), event(1, "installed", measures={"make": 'é"'})), VALUE)[2] == 1


def test_without_a_threshold_a_level_is_the_measure_of_that_name_and_never_a_failure():
    driver = sent(level(0, 1e6, threshold_level=3), tick(1), event(2, "corrected", to=1), measures=[{"name": "level"}])
    assert ([one["action"] for one in driver.advisories], driver.reasons) == (["replace"], ["unknown_event"])


def test_measures_change_nothing_of_the_wear():
    log = [level(0, 0), level(2, 9), level(5, 20), tick(7)]
    both = Driver({"part": part(learned=LEARNED)}).send(*log[:2], read(3, heat=60), log[2], read(6, heat=70), log[3])
    assert both.last | {"model": ""} == run(*log).last | {"model": ""}


def test_the_simple_rules_work_without_a_threshold():
    log = read(0, heat=44), tick(1), read(1, heat=45), tick(2), tick(3)
    for keys, first in (
        ({"policy": "limit", "measure_limit": {"measure": "heat", "above": 45}}, 1),
        ({"policy": "age", "age_limit": 3}, 2),
    ):
        advisories = Driver(measured(**keys)).send(*log).advisories
        assert [one["action"] for one in advisories] == ["continue"] * first + ["replace"] * (3 - first)
        assert "limit of" in advisories[-1]["summary"]


def test_age_may_count_from_the_zero_of_the_parts_own_clock():
    log = {"component": "a", "time": 500, "measures": {"heat": 1}}, {"tick": "t", "time": 600, "placed": True}
    ages = [Driver(measured(interval=100, age_from=start)).send(*log).last["age"] for start in ("first", "zero")]
    assert ages == [1, 6]


names = ["heat", "load", "flow", "volts", "dust"]


@pytest.mark.slow
@given(st.lists(st.lists(st.sampled_from(names), min_size=1, unique=True), min_size=2, max_size=4))
def test_a_refit_keeps_the_life_and_the_trends_of_the_measures_that_stay(fits):
    def reading(day):
        return read(day, **{name: day * day + place for place, name in enumerate(names)})

    def types(chosen):
        return measured({"measures": [{"name": name} for name in chosen]})

    refitted = Driver(types(fits[0]))
    for day, chosen in enumerate(fits):
        refitted.restart(types(chosen)).send(reading(day))
    refitted.send(tick(9))
    assert (refitted.last["life"], refitted.last["age"], refitted.reasons) == (1, 9, [])
    for place, name in enumerate(fits[-1]):
        since = max((day + 1 for day, chosen in enumerate(fits) if name not in chosen), default=0)
        steady = Driver(types([name])).send(*map(reading, range(len(fits))), tick(9))
        assert trend(refitted, NOW)[place] == trend(steady, NOW)[0]
        if not since:
            assert trend(refitted, FIRST_MEAN + 2)[place] == trend(steady, FIRST_MEAN + 2)[0]
        else:  # nothing from before it was dropped
            assert trend(refitted, OPENING)[place] >= since * since + names.index(name) - 1e-3


def test_a_type_may_gain_and_lose_its_threshold():
    driver = run(level(0, 0), level(1, 49)).restart(measured()).send(read(2, heat=41), tick(3))
    assert [driver.last[name] for name in ("life", "age", "action", "damage")] == [1, 3, "continue", None]
    assert driver.restart({"part": part()}).send(tick(4)).last["damage"] == 49


values = st.fixed_dictionaries(
    {}, optional={"heat": st.integers(30, 60), "load": st.none() | st.integers(0, 9), "make": st.sampled_from("AZ")}
)
days, ids = st.integers(0, 12), st.sampled_from("ab")
logs = st.lists(
    st.builds(lambda day, name, given: read(day, name, **given), days, ids, values)
    | st.builds(event, days, st.sampled_from(["installed", "failed", "retired"]), ids)
    | st.builds(tick, days, component=st.none() | ids),
    max_size=20,
)


def outcome(driver):
    return (
        driver.advisories,
        driver.reasons,
        np.nan_to_num(driver.processor.fleet.latest()["part"].trends, nan=-9).tolist(),
    )


@pytest.mark.slow
@given(logs)
def test_a_crash_after_every_message_changes_nothing(log):
    log = [read(0, "a"), read(0, "b"), *log]
    assert outcome(sent(*(step for message in log for step in (message, CRASH)))) == outcome(sent(*log))


@given(st.lists(values, max_size=8))
def test_measures_of_one_time_count_alike_in_one_message_or_in_several(rows):
    together = [read(day, **{"heat": 40} | row) for day, row in enumerate(rows)]
    apart = [one | {"measures": {name: value}} for one in together for name, value in one["measures"].items()]
    assert outcome(sent(*apart, tick(9))) == outcome(sent(*together, tick(9)))


def test_stored_measures_have_one_size_and_a_tick_does_not_write_them():
    driver = sent(read(0, heat=1))
    size = len(driver.stored.pop(MEASURES_PREFIX + b"a"))
    assert MEASURES_PREFIX + b"a" not in driver.send(tick(1)).stored
    assert (
        len(
            driver.send(*(read(day, heat=day, make="A", other=1) for day in range(2, 99))).stored[
                MEASURES_PREFIX + b"a"
            ]
        )
        == size
    )


def test_a_bulky_message_is_forwarded_with_its_measures():
    driver = Driver(measured(), 0, 64).send(read(0, heat=55) | {"padding": "x" * 20_000})
    assert [orjson.loads(value) for _, (_, value) in driver.forwards] == [read(0, heat=55)]


@pytest.mark.parametrize("tree", ["3:1:0 0", "3:1:0 0 0 0", "9999:1:0 0 0", "3:1 0 0", "nan", "1e300", ""])
@pytest.mark.parametrize("keys", [{}, {"policy": "age", "age_limit": 3}])
def test_a_damaged_tree_stops_the_start(tree, keys):
    with pytest.raises(WearcastError, match="run calibrate"):
        Driver(measured({"soon": [tree]}, **keys))
