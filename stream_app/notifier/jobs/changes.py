"""What a receiver must hear next of a job, given what it was told last. Pure: no clock and no I/O."""

from dataclasses import dataclass
from itertools import count
from typing import Any

from schemas.jobs import Cause, Change, Told
from stream_app.core.hashing import code_of_text
from stream_app.core.work.work_list import job_id
from stream_app.notifier.messages import Advisory


@dataclass(frozen=True)
class Part:
    """A component as the workers have it now."""

    life: int
    is_retired: bool
    events: dict[int, bool]  # by the code of each recent `event_id`, whether that event stands

    def is_in(self, life: int) -> bool:
        return self.life == life and not self.is_retired

    def stands(self, event_id: str) -> bool | None:
        """None if no such event has come."""
        return self.events.get(code_of_text(event_id))

    def unused_id(self, job: str) -> str:
        """An event with the id of an undone one would be dropped as its repeat."""
        ids = (f"{job}-{number}" if number > 1 else job for number in count(1))
        return next(one for one in ids if self.stands(one) is None)


@dataclass(frozen=True)
class JobListing:
    """What a downtime or a failure says of a component, and where that lay among the advisories."""

    fields: Advisory
    topic: str
    offset: int
    is_wanted: bool  # whether it calls for work by this receiver

    @property
    def job(self) -> str:
        return job_id(self.fields["component"], self.fields["life"])


def after_listing(receiver: str, told: Told | None, listing: JobListing, part: Part) -> Told | None:
    """None if there is nothing to tell."""
    fields, job = listing.fields, listing.job
    # Failures and downtimes come by two topics, so the older of two may come last.
    is_outdated = told and told.topic == listing.topic and listing.offset < told.offset
    if is_outdated or not part.is_in(fields["life"]):
        return None
    place: dict[str, Any] = {"topic": listing.topic, "offset": listing.offset + _is_failure(fields)}
    if not listing.is_wanted:
        return _next(told, "cancelled", "unlisted", **place) if told and told.is_open else None
    if not told:
        event_id = part.unused_id(job)
        return Told(receiver=receiver, job=job, serial=1, change="new", event_id=event_id, listing=fields, **place)
    if not told.is_open:
        return _next(told, "reopened", event_id=part.unused_id(job), listing=fields, **place)
    return _next(told, "moved", listing=fields, **place) if _has_moved(told.listing, fields) else None


def after_events(told: Told, part: Part) -> Told | None:
    """None if there is nothing to tell."""
    life, stands = told.listing["life"], part.stands(told.event_id)
    if part.is_in(life):
        # Its closing event may have come and been undone since we last looked.
        is_back = stands is False if told.is_open else told.cause in ("ended", "retired") and not stands
        return _next(told, "reopened", event_id=part.unused_id(told.job)) if is_back else None
    if not told.is_open:
        return None
    if part.life < life:
        return _next(told, "cancelled", "undone")
    return _next(told, "done" if stands else "cancelled", "retired" if part.is_retired else "ended")


def _next(told: Told, change: Change, cause: Cause | None = None, **others: Any) -> Told:
    changed = {"serial": told.serial + 1, "change": change, "cause": cause, "is_delivered": False}
    return told.model_copy(update=changed | others)


def _has_moved(before: Advisory, now: Advisory) -> bool:
    return not _has_failed(before) if _is_failure(now) else _standing(before) != _standing(now)


def _standing(fields: Advisory) -> tuple:
    """A job that waits is where it is expected, whichever downtime says so."""
    when = fields.get("due") if fields["action"] == "deferred" else (_is_failure(fields), fields["time"])
    return fields["action"], _has_failed(fields), when


def _is_failure(fields: Advisory) -> bool:
    """Whether it is the advisory that a failure gives between downtimes."""
    return fields.get("tick") is None


def _has_failed(fields: Advisory) -> bool:
    return fields.get("advice", fields["action"]) == "failed"
