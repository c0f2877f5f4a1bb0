"""Logging against the real core, with no broker: a worker is a Driver, and it runs only when it is told to."""

import orjson
import pytest

from schemas.errors import WearcastError
from stream_app.core.work.work_list import job_id
from stream_app.logbook.book import Book
from stream_app.logbook.drafts import LogRequest, drafts
from stream_app.logbook.sent import SentEvents
from tests.driver import DAY, NOW, Driver, at, event, level, tick

TODAY = 300


class Desk:
    def __init__(self, *messages):
        self.driver, self.sent, self.now = Driver(), SentEvents(), NOW
        self.send(*messages or [level(TODAY - 3 + day, 10 + 15 * day) for day in range(3)]).work()

    @property
    def book(self):
        return Book(self.driver.processor.fleet, self.sent)

    def send(self, *messages):
        for value in (one if isinstance(one, bytes) else orjson.dumps(one) for one in messages):
            self.sent.take_record(0, len(self.driver.log), self.now * 1000, value)
            self.driver.log.append((value, self.now * 1000))
        return self

    def work(self):
        self.sent.take_progress({0: self.driver.send().processor.offset})
        return self

    def draft(self, event="replaced", **fields):
        [draft] = drafts(self.book, LogRequest(["a"], event, **fields), self.now)
        return draft

    def log(self, event="replaced", **fields):
        draft, self.now = self.draft(event, **fields), self.now + 5
        return self if draft.is_repeat else self.send(draft.record)

    def lines(self):
        return [(line.kind.name.lower(), line.fate) for line in self.book.lines("a")]

    def state(self):
        last = self.send(tick(TODAY + 1, str(len(self.driver.log)))).work().driver.last
        return last["life"], last["damage"]


@pytest.mark.parametrize("is_worked", [False, True])
@pytest.mark.parametrize("lives", [{}, {"a": 1}, {"a": 2}])
def test_a_second_press_logs_one_job_and_one_undo_brings_the_worn_part_back(lives, is_worked):
    desk = Desk().log(lives={"a": 1})
    (desk.work() if is_worked else desk).log(lives=lives).work()
    assert desk.lines() == [("replaced", "counted")]
    assert desk.log("reverted").state() == (1, 40)


def test_two_desks_that_do_not_see_each_other_log_one_job():
    desk = Desk()
    first, second = desk.draft(by="Kim"), desk.draft(time=NOW + 60, ref="WO-1", lives={"a": 1})
    [line] = desk.send(first.record, level(TODAY + 1e-4, 2), second.record).work().book.lines("a")
    assert (line.fields["by"], line.fields["ref"], desk.state()) == ("Kim", "WO-1", (2, 2))


def test_an_old_page_and_a_closed_order_cannot_end_the_next_life():
    desk = Desk().send(event(TODAY - 0.5, "replaced"), level(TODAY - 0.2, 3)).work()
    assert desk.draft(lives={"a": 1}).is_repeat and desk.draft(event_id=job_id("a", 1), time=NOW).is_repeat
    assert not desk.draft(lives={"a": 2}).is_repeat and not desk.draft().is_repeat


def test_a_failure_after_its_replacement_is_recorded_as_the_same_job_and_only_once():
    desk = Desk().log().work().log("failed", lives={"a": 1}).work().log("failed", lives={"a": 1}).work()
    assert desk.lines() == [("replaced", "counted"), ("failed", "counted")]
    assert desk.state() == (2, 0) and desk.book.fleet.table.row_of("a")["failures_logged"] == 1


def test_an_undo_takes_back_the_event_that_it_names_and_that_can_be_put_back():
    desk = Desk().log(event_id="mine").work().log("retired").work()
    assert "a replaced on" in desk.draft("reverted", of="mine").name
    assert desk.log("reverted", of="mine", by="Kim").work().lines() == [("replaced", "undone"), ("retired", "counted")]
    assert desk.draft("reverted", of="mine").is_repeat and desk.book.lines("a")[0].as_json()["undone_by"] == "Kim"
    assert desk.log("reverted").log(time=desk.book.lines("a")[0].time).state() == (2, 0)


def test_waiting_events_show_as_waiting_and_are_undone_one_by_one():
    desk = Desk().log().log("retired")
    assert desk.lines() == [("replaced", "waiting"), ("retired", "waiting")]
    assert [line.stands for line in desk.log("reverted").book.lines("a")] == [True, False]
    with pytest.raises(WearcastError, match="no event to undo"):
        desk.log("reverted").log("reverted")
    assert desk.state() == (1, 40) and desk.lines() == [("replaced", "undone"), ("retired", "undone")]


def test_a_correction_moves_an_event_that_has_no_id():
    desk = Desk().send(event(TODAY - 2.5, "replaced")).work()
    desk.log(time=at(TODAY - 0.5), instead_of=at(TODAY - 2.5)).work()
    assert desk.lines() == [("replaced", "undone"), ("replaced", "counted")] and desk.state() == (2, 0)
    with pytest.raises(WearcastError, match="still stands"):
        desk.draft(time=NOW, instead_of=at(TODAY - 2.5))


def test_an_event_that_kafka_has_deleted_keeps_its_line():
    desk = Desk().log(by="Kim").work()
    desk.sent = SentEvents()
    desk.sent.take_progress({0: len(desk.driver.log)})
    assert desk.lines() == [("replaced", "counted")] and desk.log("reverted").state() == (1, 40)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"time": NOW + 20 * 3600}, "20 hours ahead"),
        ({"time": NOW - 1.5 * DAY}, "a read 40 on"),
        ({"event": "repaired", "to": 500}, "fails at 50"),
        ({"event": "repaired", "to": -5}, "better than new"),
        ({"event": "repaired", "to": 45}, "more worn"),
        ({"time": NOW - 0.5 * DAY}, None),
        ({"event": "repaired", "to": 20}, None),
        ({}, None),
    ],
)
def test_a_likely_slip_and_nothing_else_gets_a_warning(fields, words):
    assert [words in warning for warning in Desk().draft(**fields).warnings] == [True] * bool(words)


def test_a_job_that_was_logged_by_mistake_and_undone_is_closed_once_when_it_has_been_done():
    desk = Desk().log().work().log("reverted").work()
    for _ in range(2):
        desk.log(event_id=job_id("a", 1), time=NOW + 600).work()
    assert desk.lines() == [("replaced", "undone"), ("replaced", "counted")]


@pytest.mark.parametrize(
    "fields", [{"instead_of": "first"}, {"time": at(TODAY - 0.3)}, {"event": "failed", "lives": {"a": 1}}]
)
def test_no_event_but_its_end_uses_up_the_id_of_the_present_job(fields):
    desk = Desk().log(time=at(TODAY - 0.6), event_id="first").work().log(**fields).work()
    desk.send(level(TODAY + 0.1, 3), event(TODAY + 0.2, "replaced", event_id=job_id("a", 2)))
    assert desk.state() == (3, 0)
