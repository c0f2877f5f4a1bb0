"""The fold: a life, and then each entry in turn."""

import math

from numpy.typing import NDArray

from schemas.messages import Kind
from solver.compiled import inner
from stream_app.core.journal.false_measures import judge_measures, withdrawn_places
from stream_app.core.journal.false_readings import judge_reading
from stream_app.core.journal.layout import BASE, CHECKPOINT, Journal, load, save, take_type
from stream_app.core.life.clock import advance, read_meter, start_of
from stream_app.core.life.events import bounds_a_life, is_shared, take_event
from stream_app.core.life.measures import follow_life, recall, take_measures
from stream_app.core.life.readings import learn_from
from stream_app.core.life.wear import begin_life, has_failed, is_alive
from stream_app.core.outcomes import Fate
from stream_app.core.settings import Settings
from stream_app.core.state.rows import Row


@inner
def fold(row: Row, journal: Journal, types: NDArray, verdicts: NDArray, start: int, stop: int) -> float:
    """Gives the time of the earliest entry whose fate the last of these may change, or infinity."""
    since = math.inf
    for place in range(start, stop):
        entry = journal.entries[place]
        is_passed_over = entry.kind == Kind.REVERTED or entry.fate == Fate.UNDONE
        since = (
            math.inf
            if is_passed_over or (entry.is_carried and entry.kind > Kind.MEASURES)
            else _step(row, journal, types, place)
        )
        if entry.ticket and len(verdicts) and verdicts[(entry.ticket - 1) % len(verdicts)].ticket == entry.ticket:
            verdict = verdicts[(entry.ticket - 1) % len(verdicts)]
            verdict.fate, verdict.life, verdict.failed = entry.fate, row.life, has_failed(row, types[row.type])
            verdict.withdrawn = withdrawn_places(entry, types[row.type]) if entry.withdrawn else 0
    return since


@inner
def fold_again(row: Row, journal: Journal, types: NDArray, verdicts: NDArray, place: int) -> None:
    """After a change at this place."""
    settled, start = journal.settled, min(place + 1, journal.count)
    is_deep, journal.is_rewritten = place < settled, True
    if not is_deep:
        load(row, journal, types, CHECKPOINT)
        since = fold(row, journal, types, verdicts, settled, start)
        is_deep = settled > 0 and since <= journal.entries[settled - 1].time
    if is_deep:
        load(row, journal, types, BASE)
        fold(row, journal, types, verdicts, 0, settled)
        save(row, journal, CHECKPOINT)
    fold(row, journal, types, verdicts, settled if is_deep else start, journal.count)


@inner
def _step(row: Row, journal: Journal, types: NDArray, place: int) -> float:
    entry, since = journal.entries[place], math.inf
    if (entry.kind == Kind.CORRECTED and not is_alive(row)) or (is_shared(entry) and row.retired):
        entry.fate = Fate.WAITING
        return since
    if entry.fate == Fate.WAITING:
        entry.fate = Fate.COUNTED
    if entry.kind > Kind.MEASURES:  # it ends the life before it by that life's clock, whatever the new type's is
        take_event(row, types[row.type], entry)
    if bounds_a_life(entry) or not is_alive(row):
        _change_type(row, journal, types, entry.type_code)
    settings = types[row.type]
    if entry.has_threshold:
        row.has_threshold, row.threshold_level = True, entry.threshold
    row.group_code = entry.group_code or row.group_code
    if entry.kind <= Kind.MEASURES:
        since = _read(row, journal, settings, place)
    if settings.has_measures and entry.kind <= Kind.INSTALLED:  # beside other events they come too late
        follow_life(journal.memory, journal.trends, row, settings)
        since = min(since, judge_measures(journal, settings, place))
        if not row.still_broken:
            take_measures(journal.memory, journal.trends, row, settings, entry)
    return since


@inner
def _change_type(row: Row, journal: Journal, types: NDArray, code: int) -> None:
    before = row.type
    take_type(row, types, code)
    row.type_code = types[row.type].code
    if row.type != before:
        row.base = types[row.type].origin
        recall(journal.blank, journal.memory, journal.trends, types[row.type].measuring)


@inner
def _read(row: Row, journal: Journal, settings: Settings, place: int) -> float:
    entry = journal.entries[place]
    if not is_alive(row):
        begin_life(row, settings, start_of(entry), False)
    if settings.has_threshold and entry.kind == Kind.MEASURES:
        return math.inf  # they say nothing of the wear, so for that this is no reading
    since = judge_reading(row, journal, settings, place)
    has_meter = entry.has_meter and entry.fate == Fate.COUNTED
    if entry.fate == Fate.WITHDRAWN or entry.fate == Fate.STILL_BROKEN:
        pass
    elif settings.has_threshold:
        learn_from(row, settings, entry, has_meter)
    elif entry.measures or entry.kind != Kind.MEASURES or (has_meter and settings.goes_by_age):
        advance(row, settings, entry, has_meter)
    elif has_meter:  # a message with no known value is no sign that the sensors work
        read_meter(row, entry.meter)
    return since
