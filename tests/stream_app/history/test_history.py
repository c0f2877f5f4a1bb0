import orjson
import polars as pl
import pytest

from schemas.columns import Columns
from schemas.config import Config
from schemas.errors import WearcastError
from stream_app.history.advise import RejectionCounts, advise, fleet_after
from stream_app.history.files.reading import read_history
from stream_app.history.replay import messages
from stream_app.history.timeline import numbered, timeline
from stream_app.history.trace import component_names, trace
from tests.driver import NOW, Driver, part

KIND = part(interval=10)
CONFIG = Config(types={"part": KIND})


def history(*rows):
    schema = {"component": pl.String, "time": pl.Float64, "level": pl.Float64, "event": pl.String}
    frame = pl.DataFrame([(*row, None)[:4] for row in rows], schema, orient="row")
    return read_history([], Columns(), on_calendar=False, frame=frame)[0]


def advisories(recorded, config=CONFIG):
    return [orjson.loads(value) for output in advise(recorded, config, NOW) for _, value in output.advisories]


LIVES = history(
    *[("a", 5, 0), ("a", 15, 20), ("a", 27, 55), ("a", 29, 60), ("a", 38, None, "replaced"), ("a", 50, 4)],
    *[("b", 0, 10), ("b", 12, 11), ("b", 24, None, "failed")],
)


def test_ticks_run_from_each_first_row_to_the_first_at_or_after_its_last_and_see_no_later_row():
    said = advisories(history(("a", 15, 2), ("a", 5, 0), ("a", 15.5, 3), ("b", 0, 0), ("b", 10, 1), ("c", 1, 0)))
    expected = [("b", 10, 1), ("c", 11, 0), ("a", 15, 2), ("a", 25, 3)]
    assert [(one["component"], one["time"], one["damage"]) for one in said] == expected


def test_a_decimal_interval_meets_the_rows_that_fall_on_it():
    said = advisories(history(("a", 0.7, 0), ("a", 0.8, 1), ("a", 1.0, 2)), Config(types={"part": part(interval=0.1)}))
    assert [(one["time"], one["damage"]) for one in said] == [(0.8, 1), (0.9, 1), (1.0, 2)]


def test_an_interval_in_the_wrong_unit_is_refused_before_any_tick_is_made():
    with pytest.raises(WearcastError, match="unit of the file's times"):
        advisories(history(("a", 0, 0), ("a", 1e12, 1)))


def test_rejected_rows_are_reported_with_their_line():
    rows = history(("a", 0, 0), ("a", 5, None, "retired"), ("a", 5, 1), ("a", 6, 1, "corrected"))
    refusals = RejectionCounts(rows)
    for output in advise(rows, CONFIG, NOW):
        refusals.add(output)
    [remark] = refusals.remarks()
    assert "Rejected 1 " in remark
    assert "retired" in remark


def test_the_messages_of_a_replay_give_the_same_advisories_and_count_once_when_sent_twice():
    sent = [message for _, message in messages(numbered(timeline(LIVES, CONFIG.types)), on_calendar=False)]
    driver = Driver(CONFIG.types).send(*sent, *sent)
    assert (driver.advisories, driver.reasons, driver.repeats) == (advisories(LIVES), [], len(sent))


def test_a_traced_life_ends_at_its_crossing_its_event_or_its_last_row():
    lives = trace(LIVES, KIND)
    assert [component_names(LIVES)[number] for number in lives.component] == ["a", "a", "b"]
    assert (lives.failed.tolist(), lives.joined_damage.tolist()) == ([True, False, True], [0, 0, 10])
    assert lives.end_age.tolist() == pytest.approx([2.2, 1.2, 2.4])
    assert lives.paths.damage.tolist() == [0, 20, 55, 4, 10, 11]
    assert (lives.downtime_life.tolist(), lives.downtime_wear.damage.tolist()) == ([0, 0, 1, 2, 2], [20, 20, 0, 10, 11])


def test_the_fleet_at_the_end_of_a_history_holds_each_current_life():
    assert fleet_after(LIVES, CONFIG, None, print).latest()["part"].damage.tolist() == [0, 4]


def test_an_undo_of_an_old_event_is_honoured_by_fits_and_a_bare_one_goes_by_the_files_order(tmp_path):
    jobs = [{"component": "a", "time": 10 * day, "event": "replaced", "event_id": day} for day in range(1, 41)]
    undo = {"component": "a", "time": 500, "event": "reverted"}
    redone = [undo | {"time": 450, "event": "failed"}, undo, undo | {"time": 460, "event": "failed"}]
    log = [
        {"component": "a", "time": 0, "level": 1},
        *jobs,
        jobs[1],
        undo | {"of": 2},
        undo | {"of": "30"},
        undo | {"of": 70},
        *redone,
    ]
    (path := tmp_path / "export.jsonl").write_bytes(b"\n".join(map(orjson.dumps, log)))
    history, _ = read_history([path], Columns())
    assert history.rows["time"].to_list() == [0, *(10 * day for day in range(1, 41) if day not in (2, 30, 7)), 460]
