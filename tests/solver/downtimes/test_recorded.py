import numpy as np
import polars as pl
import pytest

from schemas.messages import Kind
from solver.backtest.validation import folds, resamples
from solver.downtimes.recorded import Downtimes
from solver.downtimes.tuning import cost_rates
from stream_app.history.history import History
from stream_app.history.trace import trace
from tests.wear_paths import bursting, fleet, history_of, plain_kind, record_of

FAILS = np.array([0, 1, 2, 3.5]), np.array([0, 0.2, 0.7, 1.2])
RUNS_ON = np.array([0, 1, 2.5]), np.array([0, 0.1, 0.3])


def test_a_failure_is_paid_at_the_next_downtime_and_a_running_part_adds_only_its_time():
    downtimes = record_of([FAILS, RUNS_ON], plain_kind())
    assert downtimes.endings.costs(plain_kind()).tolist() == [5, 0]
    assert downtimes.endings.intervals.tolist() == [4, 2]
    assert downtimes.added == pytest.approx([0.5, 0, 0.5, 0, np.nan], nan_ok=True)
    assert downtimes.fails_next.tolist() == [False, False, True, False, False]


def test_a_life_ends_at_the_first_downtime_that_replaces_it():
    downtimes = record_of([FAILS, RUNS_ON], plain_kind())
    endings = downtimes.under(downtimes.wear.damage >= 0.5)
    assert (endings.costs(plain_kind()).tolist(), endings.intervals.tolist()) == ([1, 0], [2, 2])


def test_a_replacement_in_the_history_is_paid_by_a_rule_that_would_have_waited():
    rows = history_of([(np.arange(7.0), np.array([0, 0.2, 0.4, 0, 0.1, 0.2, 0.3]))]).rows
    event = pl.when(pl.col("time") == 3).then(Kind.REPLACED.value).otherwise("kind").cast(pl.UInt8)
    downtimes = Downtimes.of(trace(History(rows.with_columns(kind=event), False), plain_kind()), plain_kind())
    assert (downtimes.endings.costs(plain_kind()).tolist(), downtimes.endings.intervals.tolist()) == ([1, 0], [3, 3])


def test_lives_cut_at_a_lower_threshold_end_as_if_they_had_been_traced_with_it():
    paths = [path for path in fleet(bursting, 40) if path[1][-1] >= 1]
    cut, _ = record_of(paths, plain_kind()).failing_at(0.8)
    traced = record_of(paths, plain_kind(threshold=0.8))
    assert cut.endings.intervals.tolist() == traced.endings.intervals.tolist()
    assert cut.served.tolist() == traced.served.tolist()


def test_the_cost_of_every_cut_at_once_is_that_of_each_in_turn():
    part_type, downtimes, cuts = plain_kind(), record_of(fleet(bursting, 30), plain_kind()), np.linspace(0, 4, 9)
    scores = np.random.default_rng(0).normal(size=len(downtimes.life))
    each = [downtimes.under(scores >= cut) for cut in cuts]
    rates = [endings.costs(part_type).sum() / endings.intervals.sum() for endings in each]
    assert cost_rates(downtimes, part_type, scores, cuts, smoothing=0.01) == pytest.approx(rates)


def test_no_life_is_judged_by_a_fit_that_saw_it():
    for train, test in [*folds(13, 2), *resamples(13, 5, 20)]:
        assert not set(train) & set(test) and set(train) | set(test) == set(range(13))
