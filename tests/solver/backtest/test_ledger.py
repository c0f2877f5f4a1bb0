"""Backtests of histories in which the plant replaced parts by a plan of its own."""

import numpy as np
import polars as pl
import pytest

from schemas.messages import Kind
from schemas.register import Asset, Register
from solver.backtest.ledger import Ledger
from solver.downtimes.recorded import Downtimes
from solver.model.ratios import OwnCosts
from stream_app.history.history import SCHEMA, History
from stream_app.history.registered import own_costs
from stream_app.history.trace import trace
from tests.wear_paths import plain_kind

PART = plain_kind(arrivals={"shape": 80.0, "rate": 40.0}, signal="intermittent")  # wears as `history` has it


def history(plan, lives=1500, delay=0.0):
    """Two components that wear by random steps. The plant replaces at a downtime with the chance `plan(damage)`."""
    wear, crew, rows, time = np.random.default_rng(0), np.random.default_rng(1), [], 0.0
    for life in range(lives):
        name, time = "AB"[2 * life // lives], time * (2 * life != lives)
        rows += [(name, time, Kind.INSTALLED, None)] * (time == 0)
        for damage in wear.gamma(4, 0.025, 40).cumsum():
            rows.append((name, (time := time + 1) - 0.5, Kind.LEVEL, damage))
            if damage >= 1 or crew.random() < plan(damage):
                rows.append((name, time + delay, Kind.REPLACED, None))
                break
    return History(pl.DataFrame([(*row, 1) for row in rows], SCHEMA, orient="row"), False)


def ledger_of(recorded, costs=None):
    lives = trace(recorded, PART)
    costs = OwnCosts.of(PART, len(lives)) if costs is None else costs[lives.component]
    return Ledger.of(lives, Downtimes.of(lives, PART), PART, costs)


def rate(paid):
    return paid.cost.sum() / paid.intervals.sum()


def rates(ledger):
    limit = ledger.under(ledger.downtimes.wear.damage >= 0.75)
    return [rate(paid) for paid in (ledger.to_the_end(foreseen=False), ledger.to_the_end(foreseen=True), limit)]


@pytest.fixture(scope="module")
def untouched():
    return ledger_of(history(lambda damage: 0))


def test_without_planned_replacements_running_to_failure_is_the_history_as_it_was(untouched):
    assert np.array_equal(untouched.as_it_was(), untouched.to_the_end(foreseen=False))


PLANS = {
    "at random": lambda damage: 0.1,
    "by wear": lambda damage: 0.3 * damage,
    "mostly, past a limit": lambda damage: 0.5 * (damage > 0.8),
}


@pytest.mark.parametrize("delay", [0, 0.001], ids=["before the advice", "after it"])
@pytest.mark.parametrize("plan", PLANS.values(), ids=PLANS)
def test_a_rule_costs_what_it_would_have_had_the_plant_left_the_parts_alone(untouched, plan, delay):
    ledger = ledger_of(history(plan, delay=delay))
    assert rates(ledger) == pytest.approx(rates(untouched), rel=0.04)
    assert rate(ledger.as_it_was()) < 0.85 * rates(untouched)[0]


@pytest.mark.parametrize(("delay", "limit"), [(0, 0.55), (0.001, 0.8)])
def test_a_rule_that_acts_before_the_plant_ever_does_costs_just_what_the_history_shows(delay, limit):
    ledger = ledger_of(history(PLANS["mostly, past a limit"], lives=60, delay=delay))
    replace = ledger.downtimes.wear.damage >= limit
    endings = ledger.downtimes.under(replace)
    assert rate(ledger.under(replace)) == pytest.approx(endings.costs(PART).sum() / endings.intervals.sum(), rel=0.005)


def test_where_no_part_was_ever_left_to_fail_running_to_failure_is_not_free(untouched):
    ledger = ledger_of(history(lambda damage: damage > 0.5))
    assert ledger.downtimes.failures < 3 and ledger.unseen.any()
    assert rates(ledger)[0] == pytest.approx(rates(untouched)[0], rel=0.15)


def test_each_life_is_paid_for_at_its_components_own_costs():
    recorded = history(lambda damage: 0, lives=20)
    recorded = History(recorded.rows, False, register=Register({"B": Asset(cost_failure=50)}))
    assert ledger_of(recorded, own_costs(recorded, PART)).as_it_was().cost.tolist() == [5] * 10 + [50] * 10
