"""Whether an input is a copy of one that has come. The journal knows; only behind it does the counter decide."""

from schemas.messages import Kind
from schemas.state import Entry
from solver.compiled import Struct, inner
from stream_app.core.inputs import Form
from stream_app.core.journal.layout import NONE, Journal, OpenEntry
from stream_app.core.journal.sequence import judge_seq
from stream_app.core.life.clock import start_of
from stream_app.core.life.measures import COUNTED
from stream_app.core.outcomes import Fate, Outcome
from stream_app.core.settings import Settings
from stream_app.core.state.rows import Row


@inner
def twin_of(journal: Journal, entry: OpenEntry, is_dated: bool, is_seen: bool) -> int:
    """The place of an entry that says the same. A shock can truly happen twice, so its number must have been seen."""
    for place in range(journal.count):
        other = journal.entries[place]
        if (
            entry.event_id
            and other.event_id == entry.event_id
            and (other.kind == Kind.REVERTED) == (entry.kind == Kind.REVERTED)
        ):
            return place
        if other.kind != entry.kind or other.readings or _own_time(other) != _own_time(entry):
            continue
        if entry.kind == Kind.REVERTED:
            is_same = (
                is_dated
                and other.of_id == entry.of_id
                and other.event_id == entry.event_id
                and not _differs_in_seq(other, entry)
            )
        elif entry.kind == Kind.DAMAGE:
            is_same = entry.seq > 0 and (other.seq == entry.seq or is_seen) and _says_the_same(other, entry)
        else:
            is_same = (
                _says_the_same(other, entry)
                and (entry.event_id == 0 or other.fate != Fate.UNDONE)
                and other.event_id * entry.event_id == 0
            )
        # Without a time of its own, an event after its undo is no copy: it is logged again.
        if is_same and (is_dated or other.fate != Fate.UNDONE):
            return place
    return NONE


@inner
def judge_number(row: Row, journal: Journal, item: Struct, when: float, is_newest: bool) -> tuple[Outcome, bool]:
    """For an input with a `seq` and no twin. Also tells whether the counter should note it.

    A number that has been seen, on a message that has not, is of a sender that began again with its clock set back.
    """
    outcome = judge_seq(row, item, when)
    if outcome == Outcome.APPLIED or item.time_form == Form.ABSENT or when == row.claimed != 0:
        return outcome, True
    if is_newest:
        return Outcome.APPLIED, False
    if journal.has_floor and when <= journal.floor:
        return outcome, True
    for place in range(journal.count):
        bucket = journal.entries[place]
        is_around = bucket.readings > 0 and bucket.since <= when <= bucket.time
        if (is_around and bucket.low_seq <= item.seq + 1 <= bucket.seq) or (bucket.is_carried and when <= bucket.time):
            return outcome, True
    return Outcome.APPLIED, False


@inner
def is_absorbed(journal: Journal, settings: Settings, entry: OpenEntry) -> bool:
    """Whether it is a level or measures that may be in a bucket already, and that would add no wear to it."""
    for place in range(
        journal.settled if entry.kind in (Kind.LEVEL.value, Kind.MEASURES.value) and not entry.seq else 0
    ):
        bucket = journal.entries[place]
        if bucket.readings and start_of(bucket) <= entry.time <= bucket.time and not bucket.is_carried:
            is_lower = settings.noise > 0 or settings.direction * (bucket.value - entry.value) >= 0
            if (entry.kind == Kind.MEASURES or (bucket.kind == Kind.LEVEL and is_lower)) and _adds_no_name(
                bucket, entry
            ):
                return True
    return False


@inner
def _own_time(entry: Entry) -> float:
    return entry.since if entry.is_moved or entry.kind == Kind.REVERTED else entry.time


@inner
def _differs_in_seq(one: Entry, other: Entry) -> bool:
    return one.seq > 0 and other.seq > 0 and one.seq != other.seq


@inner
def _says_the_same(one: OpenEntry, other: OpenEntry) -> bool:
    is_same = one.value == other.value and one.meter == other.meter and one.threshold == other.threshold
    is_same &= one.group_code == other.group_code and one.measures == other.measures
    is_same &= one.kind <= Kind.MEASURES or one.type_code == other.type_code
    for word in range(2 * one.measures if is_same else 0):
        is_same &= one.pairs[word] == other.pairs[word]
    return is_same


@inner
def _adds_no_name(bucket: OpenEntry, entry: OpenEntry) -> bool:
    """A code that comes in mid-bucket may as well be a new one, like a shock, and is counted."""
    found, is_inside = 0, bucket.since < entry.time < bucket.time
    for pair in range(entry.measures):
        for own in range(bucket.measures):
            found += bucket.pairs[2 * own] == entry.pairs[2 * pair] and not (
                is_inside and entry.pairs[2 * pair] & COUNTED
            )
    return (
        found == entry.measures
        and (entry.group_code in (0, bucket.group_code))
        and entry.threshold in (0.0, bucket.threshold)
    )
