import numpy as np
import orjson
import pytest

from schemas.config import Config
from stream_app.core.ahead import PlannedDowntime
from stream_app.core.plan import Plan
from tests.driver import NOW, Driver, at, event, level, part, shock, tick
from tests.stream_app.core.test_measures import measured, read


def planned(driver, day, horizon=4, capacity=None, following=None, **known):
    config = Config(types=driver.types, schedule=driver.schedule)
    plan = Plan(driver.processor.fleet, config, PlannedDowntime(at(day), True, NOW, following, **known), horizon)
    jobs = plan.jobs(plan.order, capacity)
    return orjson.loads(orjson.dumps([*jobs.entries()])), jobs.totals()


def worn(name, pace, days=10, **fields):
    return [level(day, pace * day, name, **fields) for day in range(days + 1)]


@pytest.mark.parametrize(
    "types",
    [*({"part": part(policy=name)} for name in ("bayes", "adaptive", "limit", "age")), measured()],
    ids=lambda types: types["part"].policy,
)
@pytest.mark.parametrize("following", [None, at(14)])
def test_a_plan_says_what_a_tick_then_would_and_changes_nothing(types, following):
    readings = [one for number in range(8) for one in worn(f"c{number}", number * 0.8)]
    readings += [read(10, f"c{number}", heat=40 + 3 * number) for number in range(8)]
    driver = Driver(types).send(*readings, event(10, "replaced", "c1"), event(10, "retired", "c2"))
    rows = driver.rows()
    entries, _ = planned(driver, 11, following=following)
    assert driver.rows() == rows

    driver.send(tick(11, next=following))
    advised = {one["component"]: one for one in driver.advisories if one["tick"]}
    assert len(entries) == len(advised) == 7
    for entry in entries:
        entry.pop("due")
        assert entry.items() <= advised[entry["component"]].items()


def test_capacity_keeps_the_failed_and_then_what_costs_most_to_leave():
    driver = Driver({"cheap": part(), "dear": part(cost_failure=500)})
    driver.send(*worn("broken", 6, type="cheap"), *worn("risky", 4.8, type="cheap"), *worn("less", 4.4, type="cheap"))
    driver.send(*worn("dear", 4, type="dear"), *worn("fine", 0.1, type="cheap"))
    entries, totals = planned(driver, 10, capacity=2)

    assert [(one["component"], one["action"], one["due"]) for one in entries] == [
        ("broken", "failed", "2026-01-11T00:00:00Z"),
        ("dear", "replace", "2026-01-11T00:00:00Z"),
        ("risky", "deferred", "2026-01-12T00:00:00Z"),
        ("less", "deferred", "2026-01-12T00:00:00Z"),
        ("fine", "continue", None),
    ]
    dear, risky, less = entries[1:4]
    assert dear["failure_risk"] < less["failure_risk"]
    assert dear["cost_of_waiting"] == pytest.approx(499 * dear["failure_risk"], abs=0.001)
    risk = risky["failure_risk"] + less["failure_risk"]
    assert totals["deferred"] == pytest.approx(
        {"already_failed": 0, "failures_expected": risk, "cost_of_waiting": 4 * risk}, abs=1e-4
    )
    assert [(one["due"][:10], one["type"], one["count"]) for one in totals["spares"]] == [
        ("2026-01-11", "cheap", 1),
        ("2026-01-11", "dear", 1),
        ("2026-01-12", "cheap", 2),
    ]


@pytest.mark.parametrize("policy", ["bayes", "adaptive", "limit", "age"])
def test_a_part_that_keeps_its_pace_is_replaced_about_when_the_plan_said(policy):
    paces = {f"c{number}": 1.2 + number / 10 for number in range(8)}
    driver = Driver(policy=policy, age_limit=20)
    driver.send(*(shock(day, pace, name) for day in range(13) for name, pace in paces.items()))
    entries, _ = planned(driver, 12, horizon=30)
    for day in range(13, 45):
        driver.send(*(shock(day, pace, name) for name, pace in paces.items()), tick(day))
    first = {one["component"]: one["time"] for one in reversed(driver.advisories) if one["action"] != "continue"}
    errors = [np.datetime64(one["due"][:10]) - np.datetime64(first[one["component"]][:10]) for one in entries]
    assert np.abs(np.array(errors).astype(int)).mean() <= 3


def test_later_dates_follow_the_schedule_and_then_keep_its_last_gap():
    schedule = {"stops": [{"dates": ["2026-01-12T00:00", "2026-01-13T01:00"]}]}
    driver = Driver(policy="age", age_limit=10, schedule=schedule)
    entries, _ = planned(driver.send(*(event(day, "installed", f"c{day}") for day in range(4))), 10)
    assert [one["due"][8:13] for one in entries] == ["11T00", "12T00", "13T01", "14T02"]


@pytest.mark.parametrize(
    ("keys", "levels", "reason"),
    [
        ({}, (0, 20, 41.38142), "it last read 41.4, and fails at 50"),
        ({"new_level": 12, "threshold": 11.5, "resolution": 0.01}, (12, 11.8, 11.58619), "11.586, and fails at 11.5"),
        (
            {"new_level": "first", "threshold": 5e4, "resolution": 1e3},
            (1e6, 1.02e6, 1041381.4),
            "1,041,381, and fails at 1,050,000",
        ),
    ],
)
def test_a_reason_gives_the_last_reading_in_the_users_units_the_risk_and_the_cost(keys, levels, reason):
    driver = Driver(cost_preventive=400, cost_failure=3000, **keys)
    advisory = driver.send(*(level(10 * day, one) for day, one in enumerate(levels)), tick(20)).last
    risk, cost = advisory["failure_risk"], advisory["cost_of_waiting"]
    assert advisory["summary"].endswith(
        f"{reason}; {risk:.0%} risk before the next downtime; waiting costs about {cost:,.0f}."
    )
