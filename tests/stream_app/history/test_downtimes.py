from dataclasses import replace
from datetime import datetime

import numpy as np
import orjson
import polars as pl
import pytest

from schemas.columns import Columns
from schemas.config import Config
from schemas.errors import WearcastError
from schemas.register import Asset, Register
from schemas.schedule import Schedule
from solver.downtimes.recorded import Downtimes
from stream_app.history.advise import advise
from stream_app.history.files.reading import read_history
from stream_app.history.replay import messages
from stream_app.history.timeline import as_announced, numbered
from stream_app.history.trace import trace
from tests.driver import DAY, NOW, Driver, at, part

LINE = {"stops": [{"group": "L", "dates": [f"2026-01-{day + 1:02}T00:00" for day in (2, 3, 7, 12, 20)]}]}


def history(*rows):
    """Each row is a component, a day, a level, and perhaps a group and an event."""
    names = ("component", "time", "level", "group", "event")
    frame = pl.DataFrame([dict(zip(names, (*row, None, None), strict=False)) for row in rows])
    frame = frame.with_columns(time=pl.from_epoch(at(pl.col("time")).cast(pl.Int64)).dt.replace_time_zone("UTC"))
    frame = frame.select(column for column in frame if column.null_count() < len(frame))
    return read_history([], Columns(), on_calendar=True, frame=frame)[0]


def advisories(recorded, schedule, now=NOW):
    config = Config(types={"part": part()}, schedule=schedule)
    return [orjson.loads(value) for output in advise(recorded, config, now) for _, value in output.advisories]


def days(said, component):
    times = (datetime.fromisoformat(one["time"]).timestamp() for one in said if one["component"] == component)
    return [(time - at(0)) / DAY for time in times]


def test_a_group_is_advised_at_its_stops_and_other_parts_every_interval():
    said = advisories(history(("a", 0, 0, "L"), ("a", 8, 9), ("b", 0, 0, "other"), ("b", 2, 1)), LINE)
    assert (days(said, "a"), days(said, "b")) == ([2, 3, 7, 12], [1, 2])


def test_a_part_goes_by_the_group_that_it_is_in_at_the_time():
    said = advisories(history(("a", 0, 0, "other"), ("a", 5, 2, "L"), ("a", 9, 3, "other"), ("a", 10, 4)), LINE)
    assert days(said, "a") == [1, 2, 3, 4, 7, 9, 10]


def test_the_register_says_which_group_a_part_is_in():
    register = Register({"a": Asset(machine="M")}, {"M": Asset(group="L")})
    assert days(advisories(replace(history(("a", 0, 0), ("a", 4, 1)), register=register), LINE), "a") == [2, 3, 7]


def test_a_stop_too_far_ahead_to_be_announced_is_left_out():
    schedule = {"stops": [{"dates": ["2026-01-03T00:00", "2026-06-01T00:00"]}]}
    assert days(advisories(history(("a", 0, 0), ("a", 4, 1)), schedule, now=at(5)), "a") == [2]


def test_a_schedule_with_too_many_stops_is_refused(monkeypatch):
    monkeypatch.setattr("stream_app.history.downtimes.MOST_STOPS", 100)
    with pytest.raises(WearcastError, match="Check the schedule's `cron`"):
        advisories(history(("a", 0, 0), ("a", 4, 1)), {"cron": "* * * * *"})


def test_replay_sends_one_tick_for_each_stop_and_gives_what_advise_does():
    schedule = LINE | {"cron": "0 0 4,6 * *"}
    recorded = history(("a", 0, 0, "L"), ("a", 6, 40), ("b", 0, 0, "L"), ("b", 6, 9), ("c", 0, 0), ("c", 4, 30))
    rows = numbered(as_announced(recorded, Config(types={"part": part()}, schedule=schedule), NOW))
    sent = [message for _, message in messages(rows, on_calendar=True)]
    assert [(one["time"][8:10], one.get("group"), one.get("component")) for one in sent if "tick" in one] == [
        *(("03", "L", None), ("04", None, None), ("06", None, None), ("08", "L", None))
    ]
    assert Driver(schedule=schedule).send(*sent).advisories == advisories(recorded, schedule)


def test_traced_lives_have_the_schedules_waits_and_a_failed_one_lasts_until_the_next_stop():
    rows = [("a", day, 6 * day, "L") for day in range(10)] + [("b", 0, 0, "L"), ("b", 1, None, "L", "failed")]
    lives = trace(history(*rows), part(), schedule=Schedule.model_validate(LINE))
    downtimes = Downtimes.of(lives, part())
    assert lives.dates.downtime.tolist() == [at(2), at(3), at(7)]
    assert lives.dates.end.tolist() == [at(9), at(1)]
    assert downtimes.wear.horizon.tolist() == downtimes.wait.tolist() == [1, 4, 5]
    assert (downtimes.added.tolist(), downtimes.worn.tolist()) == ([6, 6, 6], [6, 24, 12])
    assert downtimes.endings.intervals.tolist() == [12, 2]
    assert downtimes.failing_at(40)[0].endings.intervals.tolist() == [7, 2]


def test_without_a_schedule_every_wait_is_an_interval():
    lives = trace(history(("a", 0, 0, "L"), ("a", 3, 9)), part())
    assert lives.dates.wait.tolist() == [1, 1, 1]
    assert np.isnan(lives.dates.overrun).all()
