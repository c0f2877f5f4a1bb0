"""Which lives of a history count, and for how long."""

import polars as pl
import pytest

from schemas.component_type import ComponentType
from schemas.config import Config
from schemas.messages import Kind
from solver.downtimes.recorded import Downtimes
from stream_app.history.by_type import of_type
from stream_app.history.checks.measures import measured_lives
from stream_app.history.history import MEASURE, SCHEMA, History
from stream_app.history.trace import trace
from stream_app.history.watching import as_watched
from tests.stream_app.history.test_history import advisories


def watched(rows, *, is_log):
    """From (component, time, what), where a reading is its value."""
    name = "alarm=hot" if is_log else "heat"
    kinds = [Kind[what.upper()] if isinstance(what, str) else Kind.MEASURES for *_, what in rows]
    frame = pl.DataFrame(
        [(*row[:2], kind, None, 1) for row, kind in zip(rows, kinds, strict=True)], SCHEMA, orient="row"
    )
    values = pl.Series(MEASURE + name, [None if isinstance(what, str) else what for *_, what in rows], pl.Float64)
    learned = {"memory": 1, "usual_life": 9, "longest_silence": 1, "measures": [{"name": name, "is_count": is_log}]}
    part_type = ComponentType.model_validate(
        {"interval": 1, "cost_failure": 5, "policy": "learned", "learned": learned}
    )
    return History(frame.with_columns(values), False, counts=frozenset([name] * is_log)), part_type


def endings(history, part_type):
    found = Downtimes.of(trace(history, part_type), part_type).endings
    return list(zip(found.failed.tolist(), found.intervals.tolist(), strict=True))


def test_a_life_that_began_before_the_first_reading_has_its_true_age_and_serves_only_from_then():
    before = [("A", 0, "replaced"), ("A", 30, "failed"), ("A", 50, "replaced")]
    history, part_type = watched(
        [*before, *(("A", day, day) for day in range(100, 105)), ("A", 105, "failed")], is_log=False
    )
    assert endings(history, part_type) == [(True, 5)]
    assert trace(history, part_type).downtime_wear.age.tolist() == [50, 51, 52, 53, 54]


def test_the_usual_wait_for_a_first_reading_is_time_that_was_watched():
    rows = [("A", 0, "installed"), *(("A", day, day) for day in (4, 8, 12)), ("A", 13, "failed")]
    assert endings(*watched(rows, is_log=False)) == [(True, 13)]


@pytest.mark.parametrize("order", [1, -1])
def test_a_failure_and_its_replacement_are_one_failure_in_either_order(order):
    job = [("A", 3, "replaced"), ("A", 3, "failed")][::order]
    history, part_type = watched([("A", 0, 1), ("A", 2, 2), *job, ("A", 4, 1), ("A", 5, 2)], is_log=False)
    assert endings(history, part_type) == [(True, 3), (False, 2)]
    assert measured_lives(as_watched(history), part_type)["failed"].to_list() == [True, True, False, False]


LOG = [
    *[("A", 0, "replaced"), ("A", 4, "replaced"), ("A", 10, 1), ("A", 12, "failed"), ("A", 15, "failed")],
    *[("B", 14, "failed"), ("B", 20, 1), ("C", 13, "installed"), ("C", 17, "retired")],
]


def test_under_a_log_quiet_lives_count_and_all_are_watched_from_its_start_to_its_end():
    history, part_type = watched(LOG, is_log=True)
    assert endings(history, part_type) == [(True, 2), (True, 3), (False, 5), (True, 4), (False, 6), (False, 3)]
    lives = measured_lives(as_watched(history), part_type).unique("life", keep="first", maintain_order=True)
    assert lives.select("failed", "left").rows() == [
        (True, 2),
        (True, 3),
        (False, 5),
        (True, 4),
        (False, 6),
        (False, 4),
    ]


def test_one_type_of_a_log_is_watched_for_as_long_as_the_whole_history():
    history, part_type = watched(LOG, is_log=True)
    typed = history.with_rows(history.rows.with_columns(type=pl.col("component")))
    assert endings(of_type(typed, "A"), part_type)[-1] == (False, 5)
    assert endings(of_type(typed, "B"), part_type)[0] == (True, 4)


@pytest.mark.parametrize(("is_log", "last_of_a"), [(True, 20), (False, 15)])
def test_under_a_log_a_part_is_advised_until_the_history_ends_or_it_is_retired(is_log, last_of_a):
    history, part_type = watched(LOG, is_log=is_log)
    said = advisories(history, Config(types={"part": part_type}))
    assert {one["component"]: one["time"] for one in said} == {"A": last_of_a, "B": 20, "C": 16}
