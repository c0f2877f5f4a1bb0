"""Entering one reading or event in its component's journal, and bringing the head up to date."""

import math

from numpy.typing import NDArray

from schemas.messages import Kind
from solver.compiled import Struct, inner
from stream_app.core.decoding.measures import read_measures
from stream_app.core.hashing import code_of_span
from stream_app.core.inputs import Form
from stream_app.core.journal import undo
from stream_app.core.journal.folding import fold, fold_again
from stream_app.core.journal.gathering import append_gathered, can_gather, fits_gathered, gather
from stream_app.core.journal.layout import NONE, Journal, clear_entry, insert
from stream_app.core.journal.packing import Shelves, make_whole
from stream_app.core.journal.placing import (
    is_in_a_bucket,
    join_around,
    move_back,
    move_mistyped,
    place_for,
    split_around,
    standing_before,
)
from stream_app.core.journal.repeats import is_absorbed, judge_number, twin_of
from stream_app.core.journal.sequence import judge_seq, note_seq
from stream_app.core.journal.tidying import EVERY, tidy
from stream_app.core.life.clock import calendar_time, idle_in
from stream_app.core.life.events import is_shared
from stream_app.core.life.measures import key_of
from stream_app.core.life.wear import is_alive
from stream_app.core.outcomes import Fate, Outcome
from stream_app.core.records import Bytes
from stream_app.core.settings import Settings
from stream_app.core.state.rows import Row


@inner
def write_arrival(journal: Journal, settings: Settings, data: Bytes, item: Struct, when: float) -> bool:
    """The input as `journal.arrival`. False if its measures cannot be read."""
    entry = journal.arrival
    clear_entry(entry)
    entry.time, entry.kind, entry.value, entry.event_id = when, item.kind, item.value, item.event_id
    entry.has_meter, entry.meter = item.has_meter, item.meter if item.has_meter else 0.0
    entry.has_threshold, entry.threshold = item.has_threshold, item.threshold if item.has_threshold else 0.0
    entry.seq, entry.group_code = (
        item.seq + 1 if item.has_seq else 0,
        code_of_span(data, item.group_at, item.group_size),
    )
    entry.of_id = code_of_span(data, item.machine_at, item.machine_size * item.shared)
    if item.kind == Kind.REVERTED:
        is_time = item.of_form == Form.NUMBER or (item.of_form == Form.ISO and settings.on_calendar)
        of = calendar_time(item.of, item.of_form, 0.0) if settings.on_calendar else item.of
        entry.since, entry.of_id, entry.value = when, item.of_id, of if is_time else math.nan
    if settings.has_measures and item.kind <= Kind.INSTALLED:
        if not read_measures(journal.given, settings.measuring, settings.has_counts, data, item):
            return False
        for place in range(settings.measuring.count):
            if not math.isnan(journal.given[place]):
                entry.pairs[2 * entry.measures] = key_of(settings.measuring.measures[place])
                entry.values[2 * entry.measures + 1] = journal.given[place]
                entry.measures += 1
    return True


@inner
def enter(
    row: Row, journal: Journal, shelves: Shelves, owner: int, types: NDArray, verdicts: NDArray, item: Struct
) -> Outcome:
    """Of `journal.arrival`."""
    entry, settings = journal.arrival, types[row.type]
    when, is_reading = entry.time, entry.kind <= Kind.MEASURES
    is_plain_shock = entry.kind == Kind.DAMAGE and not item.has_seq and not row.retired
    is_in_order = not row.has_entries or when > row.newest or (when == row.newest and is_plain_shock)
    catches_up = row.mistyped and when >= row.claimed - settings.late_limit and item.kind != Kind.REVERTED
    gathers = is_in_order and not catches_up and can_gather(row, settings, entry)
    if row.gathered and not (gathers and fits_gathered(row, settings, entry)):
        append_gathered(row, journal)
    if not (is_in_order and is_reading) or catches_up:
        make_whole(journal, shelves, owner)
    outcome = _admit(row, journal, settings, item, is_in_order and is_reading)
    if outcome != Outcome.PENDING:
        return outcome
    place, outcome = journal.count, Outcome.APPLIED
    if entry.kind == Kind.REVERTED:
        place, outcome = _take_back(journal, item, verdicts)
    elif is_in_order and is_reading:
        insert(journal, place, entry)
        row.strays = 0
    else:
        place = _put_in_place(row, journal, settings, item)
    if outcome not in (Outcome.APPLIED, Outcome.NO_SUCH_EVENT):
        return outcome
    is_last = place == journal.count - 1 and item.kind != Kind.REVERTED
    if is_last:
        row.is_vouched = settings.on_calendar and abs(item.stamp - when) <= settings.late_limit
    if catches_up:
        place, is_last = min(place, move_back(row, journal)), False
    if not is_last or fold(row, journal, types, verdicts, place, place + 1) < math.inf:
        make_whole(journal, shelves, owner)
        fold_again(row, journal, types, verdicts, journal.count - 1 if is_last else place)
    if item.kind == Kind.CORRECTED:
        outcome = _outcome_of(row, journal, twin_of(journal, entry, True, False), outcome)
    if gathers:
        journal.count -= 1
        gather(row, settings, entry)
    else:
        row.has_entries, row.newest, row.fresh = True, journal.entries[journal.count - 1].time, row.fresh + 1
    if row.fresh >= EVERY:
        if row.gathered:  # the head and the entries must agree
            append_gathered(row, journal)
        make_whole(journal, shelves, owner)
        tidy(row, journal, types, verdicts)
    return outcome


@inner
def _admit(row: Row, journal: Journal, settings: Settings, item: Struct, is_newest: bool) -> Outcome:
    """PENDING if it is to be entered."""
    entry, outcome, is_numbered = journal.arrival, Outcome.APPLIED, item.has_seq
    if not is_newest:
        is_seen = item.has_seq and judge_seq(row, item, entry.time) != Outcome.APPLIED
        twin = twin_of(journal, entry, item.time_form != Form.ABSENT, is_seen)
        if twin != NONE:
            return _outcome_of(row, journal, twin, Outcome.REPEAT)
    if item.has_seq:
        outcome, is_numbered = judge_number(row, journal, item, entry.time, is_newest)
    if outcome != Outcome.APPLIED:
        return outcome
    if not is_newest and entry.kind != Kind.REVERTED and _is_too_early(row, journal, settings):
        return Outcome.RETIRED if row.retired else Outcome.BEFORE_LIFE
    if is_numbered:
        note_seq(row, item, entry.time)
    return Outcome.APPLIED if not is_newest and is_absorbed(journal, settings, entry) else Outcome.PENDING


@inner
def _is_too_early(row: Row, journal: Journal, settings: Settings) -> bool:
    """Before what the journal has forgotten, only a reading of the present life can still be used."""
    entry, first = journal.arrival, journal.entries[0]
    is_reading = entry.kind <= Kind.MEASURES
    if journal.has_floor:
        is_of_this_life = is_reading and is_alive(row) and (not row.dated or entry.time >= row.event_time)
        is_tied = entry.time == journal.floor and not (is_reading and row.retired)
        return entry.time <= journal.floor and not (is_of_this_life or is_tied)
    # A reading long before the first known part was fitted has a mistyped time, and must not make up an earlier life.
    is_long_before = journal.count > 0 and first.kind == Kind.INSTALLED and first.fate != Fate.UNDONE
    return (
        is_reading and is_long_before and entry.time < first.time - (0.0 if is_shared(entry) else settings.late_limit)
    )


@inner
def _put_in_place(row: Row, journal: Journal, settings: Settings, item: Struct) -> int:
    """Gives the earliest place that has changed."""
    entry, last = journal.arrival, standing_before(journal, journal.count)
    # Of a late shock of this life, only the pace can be inexact.
    is_harmless = entry.kind == Kind.DAMAGE and entry.time >= row.start and not settings.reads_pace
    is_harmless |= is_shared(entry) and entry.time < row.start  # they come by way of another partition
    row.too_late |= last != NONE and journal.entries[last].time - entry.time > settings.late_limit and not is_harmless
    if entry.kind > Kind.MEASURES:
        undo.meet_waiting_undos(journal, entry)
    place = place_for(journal, entry, item.time_form != Form.ABSENT)
    insert(journal, place, entry)
    if not is_in_a_bucket(journal, place):
        return place if entry.fate == Fate.UNDONE else move_mistyped(row, journal, settings, place)
    if entry.kind <= Kind.MEASURES and place:  # the bucket knows the silences within it
        last = max(standing_before(journal, place), 0)
        gap, own_gap = (
            journal.entries[place + 1].since - journal.entries[last].time,
            entry.time - journal.entries[last].time,
        )
        journal.entries[place].idle = idle_in(settings, gap) - idle_in(settings, own_gap)
    elif entry.kind > Kind.MEASURES and entry.fate != Fate.UNDONE:
        split_around(journal, place)
    return place


@inner
def _take_back(journal: Journal, item: Struct, verdicts: NDArray) -> tuple[int, Outcome]:
    """The undo is entered too, so that its copy is known, and so that it can wait for its event."""
    entry = journal.arrival
    target = undo.target_of(journal, entry, item.time_form != Form.ABSENT)
    if target == undo.ALREADY or (target == NONE and not entry.of_id):
        return 0, Outcome.REPEAT if target == undo.ALREADY else Outcome.NOTHING_TO_REVERT
    if target == NONE:
        entry.fate, entry.time = Fate.WAITING, journal.entries[journal.count - 1].time if journal.count else entry.time
        insert(journal, journal.count, entry)
        return journal.count - 1, Outcome.NO_SUCH_EVENT
    entry.time = journal.entries[target].time
    if entry.ticket:
        verdicts[(entry.ticket - 1) % len(verdicts)].undid = journal.entries[target].ticket
    join_around(journal, target)
    undo.take_back(journal, target)
    insert(journal, target + 1, entry)
    return target, Outcome.APPLIED


@inner
def _outcome_of(row: Row, journal: Journal, place: int, otherwise: Outcome) -> Outcome:
    """An entry that waits has changed nothing so far, and its sender is told so."""
    if place == NONE or journal.entries[place].fate != Fate.WAITING:
        return otherwise
    if journal.entries[place].kind == Kind.REVERTED:
        return Outcome.NO_SUCH_EVENT
    return Outcome.RETIRED if row.retired else Outcome.UNKNOWN_COMPONENT
