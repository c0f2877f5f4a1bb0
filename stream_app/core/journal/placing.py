"""Where in time order an input belongs."""

from schemas.messages import Kind
from schemas.state import Entry
from solver.compiled import inner
from stream_app.core.journal.layout import NONE, Journal, copy_entry, insert, remove
from stream_app.core.life.events import bounds_a_life, is_shared
from stream_app.core.outcomes import Fate
from stream_app.core.settings import Settings
from stream_app.core.state.rows import Row

_STRAYS = 2  # inputs in a row that are far too late for one entry alone, before that one is taken for mistyped


@inner
def place_for(journal: Journal, entry: Entry, is_dated: bool) -> int:
    place = journal.count
    while place and journal.entries[place - 1].time > entry.time:
        place -= 1
    tied = place
    while tied and journal.entries[tied - 1].time == entry.time:
        tied -= 1
    opens = entry.kind == Kind.INSTALLED and is_dated and _is_first_reading(journal, tied)
    for other in range(tied, place):
        if not journal.entries[other].is_carried and _goes_before(entry, journal.entries[other], opens):
            return other
    return place


@inner
def _goes_before(entry: Entry, other: Entry, opens: bool) -> bool:
    """Of two at one time. Where neither their kinds nor their numbers tell, the first to come is first."""
    if entry.kind <= Kind.MEASURES and other.kind == Kind.RETIRED:
        return True
    if is_shared(entry) and other.kind > Kind.MEASURES:  # these two never come by the same way
        return Kind.REPLACED <= other.kind <= Kind.RETIRED
    if is_shared(other) and entry.kind > Kind.MEASURES:
        return entry.kind == Kind.INSTALLED
    if entry.seq and other.seq:
        return entry.seq < other.seq
    return opens and other.kind <= Kind.MEASURES


@inner
def _is_first_reading(journal: Journal, place: int) -> bool:
    before = standing_before(journal, place)
    return not journal.has_floor if before == NONE else bounds_a_life(journal.entries[before])


@inner
def standing_before(journal: Journal, place: int) -> int:
    """The nearest entry that is neither an undo nor undone."""
    for before in range(place - 1, -1, -1):
        if journal.entries[before].kind != Kind.REVERTED and journal.entries[before].fate != Fate.UNDONE:
            return before
    return NONE


@inner
def is_in_a_bucket(journal: Journal, place: int) -> bool:
    """Of a late entry, which lies just before the bucket whose span it falls in."""
    following = journal.entries[place + 1]
    return place + 1 < journal.count and following.readings > 0 and following.since <= journal.entries[place].time


@inner
def split_around(journal: Journal, place: int) -> None:
    """An event inside a bucket of shocks gets those before it, taken to have come evenly."""
    event, bucket, early = journal.entries[place], journal.entries[place + 1], journal.arrival
    event.splits, passed = True, (event.time - bucket.since) / (bucket.time - bucket.since)
    # The span of a carried bucket begins at a tick, and any other's at its first reading.
    count = round(bucket.readings * passed) if bucket.is_carried else 1 + int((bucket.readings - 1) * passed)
    count = min(count, bucket.readings - 1) if bucket.kind == Kind.DAMAGE else 0
    copy_entry(bucket, early)
    early.time, early.readings, early.has_meter, early.measures = event.time, count, False, 0
    early.value, early.idle = bucket.value * count / bucket.readings, bucket.idle * passed
    early.shocks = float(round(bucket.shocks * count / bucket.readings))
    bucket.since, bucket.idle, bucket.readings = event.time, bucket.idle - early.idle, bucket.readings - count
    bucket.value, bucket.shocks = bucket.value - early.value, bucket.shocks - early.shocks
    if count:
        insert(journal, place, early)
    else:
        event.since, event.idle = early.since, early.idle


@inner
def join_around(journal: Journal, place: int) -> None:
    """When that event is undone, a bucket that gave it no reading has its whole span again."""
    event = journal.entries[place]
    if event.splits and event.since and place + 1 < journal.count and journal.entries[place + 1].since == event.time:
        journal.entries[place + 1].since = event.since
        journal.entries[place + 1].idle += event.idle


@inner
def move_mistyped(row: Row, journal: Journal, settings: Settings, place: int) -> int:
    """After a late entry has been put at this place. Gives the earliest place that has changed.

    When input after input is far too late for the newest entry alone, that one goes back to where it came. A level that
    is higher than they are contradicts nothing, and stays.
    """
    entry, last = journal.entries[place], standing_before(journal, journal.count)
    odd = journal.entries[last]
    is_stray = standing_before(journal, last) == place and odd.time - entry.time > settings.late_limit
    is_stray &= is_shared(entry) == is_shared(odd)  # a machine's backlog says nothing of a part's own messages
    row.strays = min(row.strays + 1, 200) if is_stray and not (row.is_vouched or odd.readings or odd.is_carried) else 0
    is_higher = (
        odd.kind == Kind.LEVEL
        and settings.has_threshold
        and not (entry.kind == Kind.LEVEL and settings.direction * (entry.value - odd.value) >= 0)
    )
    if row.strays < _STRAYS or is_higher:
        return place
    first = max(place + 1 - row.strays, min(journal.settled, place))
    row.strays, row.mistyped, row.claimed = 0, True, odd.time
    odd.is_moved, odd.since = True, odd.time
    return _move(journal, last, journal.entries[first].time, first)


@inner
def move_back(row: Row, journal: Journal) -> int:
    """The inputs have caught up with the time that seemed mistyped, so they were a backlog. Gives the place it left."""
    row.mistyped = False
    for place in range(journal.count):
        odd = journal.entries[place]
        if odd.is_moved and odd.since == row.claimed:
            odd.is_moved, odd.since = False, 0.0
            _move(journal, place, row.claimed, NONE)
            return place
    return journal.count


@inner
def _move(journal: Journal, source: int, time: float, target: int) -> int:
    copy_entry(journal.entries[source], journal.arrival)
    remove(journal, source, source + 1)
    journal.arrival.time = time
    target = target if target != NONE else place_for(journal, journal.arrival, False)
    insert(journal, target, journal.arrival)
    return target
