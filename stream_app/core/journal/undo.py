"""Taking an event back. Its entry is marked, and so is passed over by the fold."""

from schemas.messages import Kind
from schemas.state import Entry
from solver.compiled import inner
from stream_app.core.journal.layout import BASE, NONE, UNDONE, Journal, remove
from stream_app.core.outcomes import Fate
from stream_app.core.records import copy_words

ALREADY = NONE - 1


@inner
def is_event(entry: Entry) -> bool:
    return Kind.INSTALLED <= entry.kind <= Kind.CORRECTED


@inner
def target_of(journal: Journal, undo: Entry, is_dated: bool) -> int:
    """The place of the event that it takes back: by id, else by time, or without `of` the latest that stands."""
    by_time = latest = later = NONE
    for place in range(journal.count):
        event = journal.entries[place]
        if not is_event(event):
            continue
        stands = event.fate != Fate.UNDONE
        if undo.of_id and event.event_id == undo.of_id:
            return place if stands else ALREADY
        if _is_at(event, undo):
            by_time = place if stands else by_time if by_time >= 0 else ALREADY
        if event.fate == Fate.COUNTED:
            latest, later = (latest, place) if is_dated and event.time > undo.since else (place, later)
    return by_time if undo.of_id else latest if latest != NONE else later


@inner
def take_back(journal: Journal, place: int) -> None:
    journal.entries[place].fate, journal.is_rewritten = Fate.UNDONE, True
    if journal.entries[place].is_carried:  # its snapshot holds the carried readings already
        copy_words(journal.snapshots[UNDONE], journal.snapshots[BASE], journal.snapshots.shape[1])
        for later in range(journal.count - 1, place, -1):
            if journal.entries[later].is_carried:
                remove(journal, later, later + 1)


@inner
def meet_waiting_undos(journal: Journal, event: Entry) -> None:
    """An undo may overtake its event."""
    for place in range(journal.count):
        undo = journal.entries[place]
        is_waiting = undo.kind == Kind.REVERTED and undo.fate == Fate.WAITING
        if is_waiting and (undo.of_id == event.event_id or _is_at(event, undo)):
            undo.fate, event.fate, journal.is_rewritten = Fate.COUNTED, Fate.UNDONE, True


@inner
def _is_at(event: Entry, undo: Entry) -> bool:
    """To the microsecond, as times are written."""
    return abs((event.since if event.is_moved else event.time) - undo.value) <= min(1e-6, 1e-12 * abs(undo.value))
