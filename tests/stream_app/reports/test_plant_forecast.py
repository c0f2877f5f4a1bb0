"""Forecasts by the schedule's stops, and under the work list."""

import numpy as np
import pytest

from schemas.config import Config
from schemas.errors import WearcastError
from stream_app.core.plan import Plan, PlannedDowntime
from stream_app.core.trials import forecast
from stream_app.reports.forecasts import forecasts_of
from tests.driver import PART, Driver, at, event, shock

pytestmark = pytest.mark.slow
TYPE = PART | {"threshold": 20, "hours": 2}


def fleet_of(config, machines=12):
    """Three parts in each, of all ages, on 21 January."""
    rng, messages = np.random.default_rng(0), []
    for number in range(3 * machines):
        name, age = f"p{number}", int(rng.integers(1, 12))
        messages.append(event(20 - age, "installed", name, machine=f"m{number // 3}", group=f"g{number // 3 % 2}"))
        messages += [shock(20 - day, int(rng.integers(1, 3)), name) for day in reversed(range(age))]
    return Driver(config.types).send(*messages).processor.fleet


def forecast_of(machines=12, intervals=12, **keys):
    config = Config(types={"part": TYPE}, **keys)
    return forecasts_of(fleet_of(config, machines), config, intervals, 0, lambda share: None)["part"]


def test_a_daily_schedule_changes_the_forecast_only_by_its_dates():
    plain, daily = forecast_of(), forecast_of(schedule={"cron": "1 0 * * *"})
    assert daily.times[:2] == ["2026-01-21T00:01:00Z", "2026-01-22T00:01:00Z"]
    assert daily.plant is None
    assert daily.total.cost.mean == pytest.approx(plain.total.cost.mean, rel=0.04)


def test_parts_wear_until_the_schedules_stops_and_there_are_no_others():
    found = forecast_of(schedule={"stops": [{"dates": ["2026-06-01T06:00", "2026-12-01T06:00"]}]})
    assert found.times == ["2026-06-01T06:00:00Z", "2026-12-01T06:00:00Z"]
    assert found.intervals[0].replacements.mean < 1
    assert found.intervals[1].failures.mean == pytest.approx(36, abs=1)


def test_a_schedule_that_has_ended_is_refused():
    with pytest.raises(WearcastError, match="no stop after 2026-01-21"):
        forecast_of(schedule={"stops": [{"dates": ["2025-06-01T06:00"]}]})


def test_a_group_that_stops_seldom_is_worked_on_only_then():
    stops = [{"group": "g0", "cron": "0 6 * * *", "crew_hours": 0}, {"group": "g1", "dates": ["2026-01-23T12:00"]}]
    found = forecast_of(intervals=5, schedule={"stops": stops})
    assert [one.replacements.mean > 0 for one in found.intervals] == [False, False, True, False, False]


@pytest.mark.parametrize("sample", [400, 9])
def test_the_coming_downtime_is_the_plans(monkeypatch, sample):
    monkeypatch.setattr(forecast, "_MOST_PARTS", sample)
    config = Config(types={"part": TYPE}, work={"setup_cost": 3})
    plan = Plan(fleet_of(config), config, PlannedDowntime(at(20), True, at(20)), 4)
    totals, first = plan.jobs(plan.order).totals(), forecast_of(intervals=2, work={"setup_cost": 3}).plant.intervals[0]
    assert first.openings.p10 == first.openings.p90 == len(totals["machines"]) > 0
    assert first.hours.mean == totals["hours"]


def test_a_set_up_cost_is_counted_and_makes_for_fewer_openings():
    free, dear = (forecast_of(work={"setup_cost": cost}) for cost in (0, 3))
    total = dear.plant.total
    assert total.setup_cost.mean == pytest.approx(3 * total.openings.mean)
    assert total.cost.mean == pytest.approx(dear.total.cost.mean + total.setup_cost.mean)
    assert total.openings.mean < 0.75 * free.plant.total.openings.mean


def test_a_sample_of_machines_with_its_share_of_the_crew_stands_for_the_plant(monkeypatch):
    work = {"setup_cost": 2, "crew_hours": 24}
    monkeypatch.setattr(forecast, "_STEPS", 1)
    monkeypatch.setattr(forecast, "_FEWEST_PARTS", 240)
    whole = forecast_of(80, 8, work=work).plant.total
    monkeypatch.setattr(forecast, "_MOST_PARTS", 120)
    sampled = forecast_of(80, 8, work=work).plant.total
    assert sampled.cost.mean == pytest.approx(whole.cost.mean, rel=0.05)
    assert sampled.hours.mean == pytest.approx(whole.hours.mean, rel=0.05)
