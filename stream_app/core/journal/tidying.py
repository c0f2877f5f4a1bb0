"""Keeping a journal bounded: entries settle into the checkpoint, merge into buckets, and at last go into the base."""

from numpy.typing import NDArray

from schemas.messages import Kind
from solver.compiled import inner
from stream_app.core.journal.false_readings import OLD_PART_REACH
from stream_app.core.journal.folding import fold
from stream_app.core.journal.layout import BASE, CHECKPOINT, HEAD, UNDONE, Journal, clear_snapshot, load, remove, save
from stream_app.core.journal.merging import BUCKETS, merge
from stream_app.core.journal.placing import standing_before
from stream_app.core.life.events import bounds_a_life
from stream_app.core.outcomes import Fate
from stream_app.core.settings import Settings
from stream_app.core.state.rows import Row

EVERY = 16  # entries
# A sensor is fast with over 64 readings within `late_limit`. The margin holds the neighbours that judge the oldest.
_FAST, _MARGIN, _MOST_EXACT = 72, 8, 96
_MOST_SETTLED = 680
OLD_EVENTS = 16  # that are kept beyond `late_limit`


@inner
def tidy(row: Row, journal: Journal, types: NDArray, verdicts: NDArray) -> None:
    settings, own_type, now = types[row.type], row.type, _now(journal)
    row.fresh, journal.is_rewritten = 0, True
    row.is_fast, exact = _pace(journal, settings, now)
    stop = journal.count - exact
    if stop <= journal.settled and journal.settled <= _MOST_EXACT:
        return
    save(row, journal, HEAD)
    if stop > journal.settled:
        load(row, journal, types, CHECKPOINT)
        fold(row, journal, types, verdicts, journal.settled, stop)
        save(row, journal, CHECKPOINT)
        journal.settled = stop
    most, coarseness = min(1.25 * BUCKETS * settings.late_limit / settings.interval + _MOST_EXACT, _MOST_SETTLED), 1.0
    merge(journal, settings, now, coarseness)
    while journal.settled > most and coarseness < 1000:
        coarseness *= 2
        merge(journal, settings, now, coarseness)
    _forget(
        row, journal, types, verdicts, max(_too_old(journal, now - settings.late_limit), journal.settled - int(most))
    )
    row.type = own_type
    load(row, journal, types, HEAD)


@inner
def _now(journal: Journal) -> float:
    """Not the very newest time, which may be mistyped."""
    place = standing_before(journal, standing_before(journal, standing_before(journal, journal.count)))
    return journal.entries[max(place, 0)].time


@inner
def _pace(journal: Journal, settings: Settings, now: float) -> tuple[bool, int]:
    """Whether its sensor is fast, and how many entries are to stay exact."""
    within = near = 0
    for place in range(journal.count):
        entry = journal.entries[place]
        within += max(entry.readings, 1) * (entry.time >= now - settings.late_limit and entry.kind <= Kind.MEASURES)
        near += entry.time >= now - settings.late_limit - OLD_PART_REACH * settings.interval
    return within > _FAST, _MARGIN if within > _FAST else min(near + _MARGIN, _MOST_EXACT)


@inner
def _too_old(journal: Journal, before: float) -> int:
    """How many entries go with the oldest events. The event that began the present life always stays."""
    events, is_begun = 0, False
    for place in range(journal.count - 1, -1, -1):
        entry = journal.entries[place]
        events += entry.kind > Kind.MEASURES and entry.time < before and place < journal.settled
        if events > OLD_EVENTS and is_begun:
            return place + 1
        is_begun |= bounds_a_life(entry) and entry.fate != Fate.UNDONE
    return 0


@inner
def _forget(row: Row, journal: Journal, types: NDArray, verdicts: NDArray, count: int) -> None:
    if count > 0:
        load(row, journal, types, BASE)
        fold(row, journal, types, verdicts, 0, count)
        save(row, journal, BASE)
        journal.has_floor, journal.floor = 1, journal.entries[count - 1].time
        clear_snapshot(journal, UNDONE)
        remove(journal, 0, count)
