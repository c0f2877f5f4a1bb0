"""Plans under a schedule, and for dates that are still ahead."""

import numpy as np
import pytest

from solver.model.sampling import draw_parts, draw_shocks, draw_totals
from tests.driver import Driver, at, event, level, part, shock, tick
from tests.stream_app.core.test_measures import measured, read
from tests.stream_app.core.test_plan import planned, worn

SCHEDULE = {"groups": {"often": {"cron": "0 0 */2 * *"}, "seldom": {"cron": "0 0 13 * *"}}}
WEARING = ("bayes", "feedback", "offline", "adaptive", "limit", "age")


def by_name(entries, *fields):
    return {one["component"]: one[fields[0]] if len(fields) == 1 else [one[key] for key in fields] for one in entries}


def plant(**keys):
    return Driver(**keys).send(*(one for name in (*SCHEDULE["groups"], "other") for one in worn(name, 3, group=name)))


@pytest.mark.parametrize("key", [None, "group", "component"])
def test_a_tick_without_next_goes_by_each_groups_next_stop_as_a_plan_does(key):
    driver = plant(schedule=SCHEDULE)
    entries, _ = planned(driver, 12)
    driver.send(*(tick(12, **{key: name} if key else {}) for name in (*SCHEDULE["groups"], "other")))
    told = plant().send(
        *(tick(12, group=name, next=at(day)) for name, day in (("often", 14), ("seldom", 43), ("other", 13)))
    )
    fields = "action", "failure_risk", "limit"
    assert by_name(driver.advisories, *fields) == by_name(told.advisories, *fields) == by_name(entries, *fields)


def test_a_ticks_own_next_stands_and_one_sent_just_before_a_stop_is_that_stop():
    scheduled, plain = plant(schedule=SCHEDULE), plant()
    assert scheduled.send(tick(11, next=at(15))).advisories == plain.send(tick(11, next=at(15))).advisories
    assert scheduled.send(tick(11.99, group="often")).last == plain.send(tick(11.99, group="often", next=at(14))).last


def test_each_group_is_planned_for_its_own_next_stop_and_is_due_at_its_own_stops():
    driver = Driver(schedule=SCHEDULE, policy="age", age_limit=15)
    driver.send(*(event(0, "installed", name, group=name) for name in (*SCHEDULE["groups"], "other")))
    entries, totals = planned(driver, 9, horizon=8, stops_from=at(9), known_until=at(9))
    assert {name: (time[5:10], due[5:10]) for name, (time, due) in by_name(entries, "time", "due").items()} == {
        "often": ("01-11", "01-15"),
        "seldom": ("01-13", "01-13"),
        "other": ("01-10", "01-16"),
    }
    assert [one["due"][5:10] for one in totals["spares"]] == ["01-13", "01-15", "01-16"]
    assert totals["time"] is None


@pytest.mark.parametrize("policy", WEARING)
def test_days_ahead_bring_wear_and_no_quiet_spell(policy):
    driver = Driver(policy=policy, age_limit=24)
    driver.send(*(shock(day, pace, name) for day in range(11) for name, pace in (("fast", 2), ("slow", 0.3))))
    driver.send(event(9, "replaced", "slow"))
    now, later = (planned(driver, day, known_until=at(10))[0] for day in (10, 27))
    assert by_name(now, "action") == {"fast": "continue", "slow": "continue"}
    assert by_name(later, "action") == {"fast": "replace", "slow": "continue"}
    assert by_name(later, "damage", "notes") == by_name(now, "damage", "notes")
    assert by_name(later, "failure_risk") == by_name(planned(driver, 10, following=at(28))[0], "failure_risk")


@pytest.mark.parametrize(
    "keys",
    [{}, {"policy": "age", "age_limit": 15}, {"policy": "limit", "measure_limit": {"measure": "heat", "above": 60}}],
    ids=str,
)
def test_a_part_without_a_threshold_comes_due_as_its_date_moves_out(keys):
    driver = Driver(measured(**keys)).send(*(read(day, "a", heat=40) for day in range(11)))
    now, soon, late = (planned(driver, day, known_until=at(10))[0][0] for day in (10, 10.2, 400))
    assert [one["action"] for one in (now, soon, late)] == ["continue", "continue", "replace"]
    assert now["failure_risk"] < soon["failure_risk"] < late["failure_risk"]
    assert late["notes"] == now["notes"]


def test_a_gap_of_under_a_twentieth_of_an_interval_changes_nothing():
    driver = plant()
    assert planned(driver, 10.04, known_until=at(10)) == planned(driver, 10.04)
    assert planned(driver, 10.06, known_until=at(10)) != planned(driver, 10.06)


def test_a_part_that_will_not_be_inspected_by_then_is_advised_as_a_tick_would():
    driver = Driver(signal="intermittent").send(*(level(day, 1.7 * day) for day in (0, 10, 20)))
    [ahead], [ticked] = planned(driver, 25, known_until=at(20))[0], planned(driver, 25)[0]
    for field in ("action", "limit", "failure_risk", "age"):
        assert ahead[field] == pytest.approx(ticked[field])


def test_under_a_meter_a_plan_counts_how_much_each_machine_has_run_of_late():
    def run(name, hours):
        return [level(day, 30 * min(day, 10) / 10, name, meter=hours(day)) for day in range(17)]

    driver = Driver(clock="meter")
    driver.send(
        *run("duty", lambda day: 24 * max(day - 6, 0)),
        *run("standby", lambda day: 216 * min(day / 10, 1) + 4 * max(day - 10, 0)),
    )
    driver.send(level(16, 30, "unknown", meter=0))
    later = by_name(planned(driver, 22, following=at(28), known_until=at(16))[0], "failure_risk")
    for name, days in (("duty", 12), ("standby", 2), ("unknown", 12)):
        assert later[name] == pytest.approx(
            by_name(planned(driver, 16, following=at(16 + days))[0], "failure_risk")[name]
        )
    assert later["duty"] > 10 * later["standby"]


@pytest.mark.slow
@pytest.mark.parametrize("use", [None, 0.5])
def test_risks_and_actions_ahead_agree_with_the_true_process(use):
    """Parts are drawn from the model, read until day 14, and planned for day 20 with the following stop on day 22."""
    part_type, rng, count, share = part(clock="meter" if use else "calendar"), np.random.default_rng(0), 1500, use or 1
    parts = draw_parts(part_type, rng, count)
    names = [f"c{number}" for number in range(count)]
    start = 14 - 14 / share

    def day(run):
        return run / share + start

    shocks = draw_shocks(part_type, rng, parts, 14 + 6 * share)
    rows = sorted(zip(shocks.time.tolist(), shocks.part.tolist(), shocks.damage.tolist(), strict=True))
    sent = [(run, shock(day(run), damage, names[own], meter=24 * run)) for run, own, damage in rows]
    driver = Driver({"part": part_type}).send(*(event(start, "installed", name, meter=0) for name in names))
    driver.send(*(message for run, message in sent if run <= 14))
    entries = [one for one in planned(driver, 20, following=at(22), known_until=at(14))[0] if one["action"] != "failed"]
    driver.send(*(message for run, message in sent if run > 14), tick(20, next=at(20 + 2 * share)))

    damage = np.bincount(shocks.part, shocks.damage, count) + draw_totals(part_type, rng, parts, 2 * share)[0]
    fails = (damage >= 50)[[int(one["component"][1:]) for one in entries]]
    risk = np.array([one["failure_risk"] for one in entries])
    for band in (risk < 0.1, (risk >= 0.1) & (risk < 0.5), risk >= 0.5):
        assert fails[band].sum() == pytest.approx(risk[band].sum(), abs=3 * np.sqrt((risk * (1 - risk))[band].sum()))
    then = by_name(driver.advisories, "action")
    is_planned = np.array([one["action"] == "replace" for one in entries])
    is_due = np.array([then[one["component"]] != "continue" for one in entries])
    assert is_due[is_planned].mean() > 0.8
    assert (is_planned == is_due).mean() > 0.85
