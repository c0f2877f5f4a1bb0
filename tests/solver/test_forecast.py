import numpy as np
import pytest

from solver.backtest.validation import tuned
from solver.forecast import forecast
from solver.optimal.evaluation import evaluate
from solver.policies import build_policy
from tests.solver.models import new_wear
from tests.wear_paths import accelerating, fleet, plain_kind, record_of


def test_the_long_run_cost_is_the_solved_cost_rate():
    part_type = plain_kind(threshold=0.4)
    late = forecast(new_wear(5), part_type, 80).intervals[30:]
    rate = np.mean([one.cost.mean for one in late]) / 5
    assert rate == pytest.approx(evaluate(part_type, build_policy(part_type)).cost_rate, rel=0.03)


@pytest.mark.slow
def test_the_replacements_of_accelerating_parts_come_when_they_were_forecast():
    downtimes = record_of(fleet(accelerating, 200), plain_kind())
    part_type = tuned(downtimes.take(np.arange(100)), plain_kind(policy="adaptive"), ["adaptive"])
    held = downtimes.take(np.arange(100, 200))
    came = held.under(build_policy(part_type).decide(held.wear).replace).intervals
    found = forecast(held.wear[held.served == 8], part_type, 10)
    expected = np.cumsum([one.replacements.mean for one in found.intervals])
    assert expected == pytest.approx([(came <= downtime).sum() for downtime in range(8, 18)], abs=10)


def test_a_large_fleet_is_sampled_but_what_is_due_now_is_counted_exactly():
    part_type, wear = plain_kind(policy="limit", limit=0.8), new_wear(20_000)
    wear.damage[:1234] = 0.9
    wear.damage[1234:5000] = 0.7
    first, second = forecast(wear, part_type, 2).intervals
    assert (first.replacements.p10, first.replacements.mean, first.replacements.p90) == (1234, 1234, 1234)
    few = forecast(wear[::20], part_type, 2).intervals[1].replacements
    assert second.replacements.mean == pytest.approx(20 * few.mean, rel=0.05)
    assert second.replacements.p90 - second.replacements.p10 < 10 * (few.p90 - few.p10)


def test_an_empty_fleet_costs_nothing():
    assert forecast(new_wear(0), plain_kind(), 3).total.cost.p90 == 0
