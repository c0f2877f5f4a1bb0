"""From what somebody says was done to the messages that log it, once, however often and by whomever it is said.

A replacement's id is its job's, so two dashboards and a maintenance system that log one job at once make one event.
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, count
from typing import Any

import orjson

from schemas.errors import WearcastError
from schemas.messages import EVENTS, Kind
from schemas.rejections import RejectedError
from stream_app.core.decoding.parse import label, parse
from stream_app.core.hashing import code_of_text
from stream_app.core.inputs import Form
from stream_app.core.life.clock import DAY, READING_LEAD, calendar_time
from stream_app.core.work.work_list import job_id
from stream_app.logbook.book import BEGINS_A_LIFE, Book, Line
from stream_app.logbook.slips import slips
from stream_app.worker.live import check_known

MOST_COMPONENTS = 1000
UNDO = "reverted"
SAME_JOB_SECONDS = 3600
_ALIASES = {"repaired": "corrected"}
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_CHANGES = (Kind.REPLACED, Kind.FAILED)
_LIVES_BACK = 64
Event = dict[str, Any]


@dataclass(frozen=True)
class LogRequest:
    """One thing that was done, to one or more components."""

    components: Sequence[str]
    event: str
    time: str | float | None = None
    to: float | None = None
    type: str | None = None
    event_id: str | float | None = None
    of: str | float | None = None
    by: str | None = None
    ref: str | float | None = None
    instead_of: str | float | None = None  # as `of`: the event that this one corrects
    lives: Mapping[str, int] = field(default_factory=dict)  # the life that the person had before them

    def events(self) -> list[Event]:
        name = _ALIASES.get(self.event.lower(), self.event.lower())
        if name not in EVENTS:
            raise WearcastError(f'"{self.event}" is no event. Give replaced, failed, repaired, retired or installed.')
        if (name == "corrected") != (self.to is not None):
            raise WearcastError("A repair needs `to`, the level that it left the part at, and no other event has one.")
        if (self.instead_of if name == UNDO else self.of) is not None:
            raise WearcastError("`of` names the event that an undo takes back, and `instead_of` one that is corrected.")
        if len(self.components) > MOST_COMPONENTS:
            raise WearcastError(f"At most {MOST_COMPONENTS:,} components at once. For more, `wearcast replay` a file.")
        given = {key: getattr(self, key) for key in ("time", "to", "type", "event_id", "of", "by", "ref")}
        shared = {"event": name} | {key: value for key, value in given.items() if value not in (None, "")}
        events = [{"component": component} | shared for component in dict.fromkeys(self.components)]
        try:
            for event in events:
                parse(orjson.loads(orjson.dumps(event)))
        except (RejectedError, orjson.JSONEncodeError) as error:
            raise WearcastError(str(error)) from None
        return events


@dataclass(frozen=True)
class Draft:
    event: Event
    name: str  # of what it logs or takes back
    is_repeat: bool = False
    warnings: Sequence[str] = ()
    undo: Event | None = None  # of the event that it corrects

    @property
    def record(self) -> bytes:
        """In one record, no tick can come between the two."""
        return orjson.dumps([self.undo, self.event] if self.undo else self.event)


def drafts(book: Book, entry: LogRequest, now: float) -> list[Draft]:
    return [_Drafting(book, event["component"], now).draft(event, entry) for event in entry.events()]


class _Drafting:
    def __init__(self, book: Book, component: str, now: float) -> None:
        self._book, self._component, self._now = book, component, now
        self._row, self._lines = book.fleet.table.row_of(component), book.lines(component)
        self._standing = [line for line in self._lines if line.stands]

    def draft(self, event: Event, entry: LogRequest) -> Draft:
        if event["event"] == UNDO:
            return self._undo(event)
        known = self._with_id(event_id := label(event.get("event_id")))
        if known and not known.stands and "time" in event and self._dated(event, False).time != known.time:
            # The job was logged by mistake and taken back, and now it has really been done.
            known = self._with_id(again := f"{event_id} {event['time']}")
            event = event | {"event_id": again}
        if known:
            return Draft(event, known.name + ", and undone" * (not known.stands), is_repeat=True)
        is_listed = self._component in self._book.fleet.listing.register.parts
        if self._book.is_current and not (self._lines or is_listed or event["event"] == "installed"):
            check_known(self._book.fleet.table, self._component, "For a new one, log `installed`.")
        undo = None if entry.instead_of is None else self._corrected(label(entry.instead_of), event)
        life = entry.lives.get(self._component) or self._life_of_job(event_id)
        new = self._dated(event, is_seen=self._component in entry.lives)
        if not undo and (same := self._same_job(new, life, is_now=not event.keys() & {"time", "event_id"})):
            if not (new.kind == Kind.FAILED and same.kind == Kind.REPLACED and self._is_alone(same)):
                return Draft(event, same.name, is_repeat=True)
            new = replace(new, time=same.time, fields=new.fields | ({} if same.time is None else {"time": same.time}))
        event = (
            new.fields | {"event_id": self._free_id(new, corrects=bool(undo))}
            if "event_id" not in event
            else new.fields
        )
        warnings = [*slips(self._book, new, self._standing, self._now)] if undo or not same else []
        return Draft(event, new.name, warnings=warnings, undo=undo)

    def _undo(self, event: Event) -> Draft:
        of, own_id = label(event.get("of")), label(event.get("event_id"))
        undos = (sent.fields for sent in self._book.sent.of(self._component))
        if own_id and any(one["event"].lower() == UNDO and one.get("event_id") == own_id for one in undos):
            return Draft(event, f"the undo {own_id} of {self._component}", is_repeat=True)
        named = [line for line in self._lines if not of or line.is_named(of)]
        if target := next((line for line in named[::-1] if line.stands), None):
            names = {"event_id": f"undo {target.key}"} | ({} if target.of is None else {"of": target.of})
            return Draft(names | event, target.name)
        if not of:
            raise WearcastError(f"{self._component} has no event to undo.")
        undone = [line for line in named if line.fate != "rejected"]
        return Draft(event, undone[-1].name if undone else f"the event {of} of {self._component}", bool(undone))

    def _corrected(self, of: str, event: Event) -> Event:
        if not (targets := [line for line in self._standing if line.is_named(of)]):
            raise WearcastError(f"{self._component} has no event {of} that still stands. Look at its logbook again.")
        undo = self._undo(
            {name: event[name] for name in ("component", "by") if name in event} | {"event": UNDO, "of": of}
        )
        self._standing.remove(targets[-1])
        return undo.event

    def _dated(self, event: Event, is_seen: bool) -> Line:
        """With the time that it is meant to have."""
        message, row = parse(event), self._row
        is_dated, newest = message.time_form != Form.ABSENT, float(row["last"])
        on_calendar = self._book.on_calendar(self._component, message.time if is_dated else self._now)
        time = calendar_time(message.time, message.time_form, self._now) if on_calendar else message.time
        is_that_day = _DATE.fullmatch(str(event.get("time"))) and time <= newest < time + DAY and not row["dropped"]
        if on_calendar and time > self._now + READING_LEAD:
            raise WearcastError("That time is over a day ahead. Log work once it is done.")
        if on_calendar and row["readings"] and (is_that_day or (not is_dated and newest > time)):
            event = event | {"time": (time := newest + 1)}  # or the old part's last reading would be the new one's
        elif not (on_calendar or is_dated) and is_seen and row["has_ticked"]:
            event = event | {"time": (time := max(newest, float(row["ticked"])))}
        to, known = message.value if message.kind == Kind.CORRECTED else None, on_calendar or "time" in event
        return Line(self._component, message.kind, time if known else None, on_calendar, "waiting", "", to, 0, event)

    def _same_job(self, new: Line, life: int | None, is_now: bool) -> Line | None:
        """The line that has logged this very job."""
        kinds = (*_CHANGES, Kind.RETIRED) if new.kind in _CHANGES else (new.kind,)
        alike = [line for line in self._standing if line.kind in kinds and line.to == new.to]
        if copies := [line for line in alike if line.kind == new.kind and line.time == new.time is not None]:
            return copies[-1]
        waiting = [line for line in alike if line.fate == "waiting"]
        if life and new.kind in _CHANGES and life != self._row["life"] + bool(waiting) and self._row["life"]:
            return self._end_of(life, waiting)
        if life and waiting and not self._row["life"]:
            return waiting[-1]
        if not (is_now and alike and alike[-1] is self._standing[-1]):
            return None
        last, is_untouched = alike[-1], new.kind == Kind.CORRECTED or not self._row["readings"]
        if last.kind == Kind.RETIRED:
            return last if new.kind == Kind.RETIRED and (waiting or self._row["retired"]) else None
        then = (last.time if new.on_calendar else last.sent) or 0
        is_untouched &= new.on_calendar or self._row["last"] <= (last.time or 0) >= self._row["ticked"]
        return last if (waiting or is_untouched) and abs(self._now - then) < SAME_JOB_SECONDS else None

    def _end_of(self, life: int, waiting: list[Line]) -> Line | None:
        """Of a life that somebody takes to be the present one."""
        if life >= self._row["life"]:
            return waiting[-1] if waiting else None
        starts = {line.time: line for line in self._lines if line.kind in BEGINS_A_LIFE and line.fate == "counted"}
        since = [*starts.values()][life - int(self._row["life"]) :]
        if since and not any(line.stands for line in since):
            return waiting[-1] if waiting else None
        began = float(self._row["start"])
        seen = Line(self._component, Kind.REPLACED, began, self._book.on_calendar(self._component), "counted", "")
        return next((line for line in since if line.stands), seen)

    def _is_alone(self, replacement: Line) -> bool:
        """No failure has been logged beside it."""
        return not any(line.kind == Kind.FAILED and line.time == replacement.time for line in self._standing)

    def _life_of_job(self, event_id: str) -> int | None:
        lives = range(int(self._row["life"]), 0, -1)[: _LIVES_BACK * bool(event_id)]
        return next((life for life in lives if job_id(self._component, life) == event_id), None)

    def _with_id(self, event_id: str) -> Line | None:
        own = (line for line in self._lines if line.fate != "rejected" and line.code == code_of_text(event_id) != 0)
        return next(own, None)

    def _free_id(self, new: Line, corrects: bool) -> str:
        """The same for whoever drafts it from the same logbook, so that a retry is a repeat.

        Only the event that ends the present life may take its job's id, or that job's closed order would be a repeat.
        """
        row, time, settings = self._row, new.fields.get("time"), self._book.settings_of(self._component)
        job, is_past = job_id(self._component, max(int(row["life"]), 1)), (new.time or math.inf) <= row["start"]
        is_a_life = row["readings"] or row["corrected"] or settings["goes_by_age"] or settings["has_counts"]
        is_the_job = new.kind in _CHANGES and is_a_life and not (is_past or corrects)
        stem = job if is_the_job else "-".join(str(one) for one in (job, new.fields["event"], new.to, time) if one)
        taken = {line.code for line in self._lines}
        return next(one for one in chain([stem], (f"{stem}-{n}" for n in count(2))) if code_of_text(one) not in taken)
