"""The loop that applies a batch of inputs, each about one component, to a partition's state."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from schemas.messages import Kind
from solver.compiled import Struct, compiled, inner
from solver.compiled.prefetching import prefetch
from stream_app.core.advice.ticks import has_bad_next, judge_tick, note_tick, pass_tick
from stream_app.core.advice.troubles import look_at_measures
from stream_app.core.advice.views import look
from stream_app.core.inputs import Form
from stream_app.core.journal.entering import enter, write_arrival
from stream_app.core.journal.layout import Journal
from stream_app.core.journal.packing import Shelves, close_journal, open_journal
from stream_app.core.life.clock import age, date, horizon
from stream_app.core.life.measures import keep, recall
from stream_app.core.life.wear import failure_damage, has_failed, is_alive
from stream_app.core.machines.listing import Listed, asset_of
from stream_app.core.machines.membership import join, passes_over
from stream_app.core.outcomes import Fate, Outcome
from stream_app.core.records import Bytes
from stream_app.core.reporting import is_bare, note_reporting
from stream_app.core.settings import Settings
from stream_app.core.state.blobs import Shelf, has_room, span
from stream_app.core.state.memories import Slots, slot_for
from stream_app.core.state.names import NONE, Index, number_of_code
from stream_app.core.state.rows import Row
from stream_app.core.state.table import MACHINE, TYPE, Opened

_WORDS_IN_A_LINE = 8  # of the cache
# A component just before and just after an input, for those who fit models to a history.
STEP = np.dtype(
    [
        *((name, "i4") for name in ("row", "life_before", "life")),
        *((name, "f8") for name in ("age_before", "ended_age", "age", "damage", "shocks", "joined_damage")),
        *((name, "?") for name in ("failed_before", "failed")),
    ]
)


class Batch(NamedTuple):
    """The inputs, and what is filled in of them. `steps` and `verdicts` may be empty."""

    data: Bytes
    items: NDArray
    numbers: NDArray  # as `StateTable.numbers` gives them
    views: NDArray  # one for each tick and each failure
    trends: NDArray
    steps: NDArray
    verdicts: NDArray  # a ring, by the items' `record`
    lacks_since: NDArray  # by place among the rows, as `membership.join` gives it
    ticked: float  # the time of the fleet's last tick, or NaN


@compiled
def apply(
    batch: Batch,
    opened: Opened,
    types: NDArray,
    journals: NDArray,
    shelves: Shelves,
    slots: Slots,
    groups: Index,
    listed: Listed,
    start: int,
    count: int,
) -> tuple[int, int]:
    """Sets the outcome of each pending item, a component at a time, from the one at `start` on.

    Stops where the shelves need more room. Gives how far it came, and the count of views.
    """
    journal, items = journals[0], batch.items
    first, following = np.full(len(opened.rows), -1), np.empty(len(items), np.int64)
    for position in range(len(items) - 1, -1, -1):
        following[position], first[opened.places[position]] = first[opened.places[position]], position
    for place in range(start, len(opened.rows)):
        if not (has_room(shelves.bodies) and has_room(shelves.tails)):
            return place, count
        if slots.used[0] > 1 and place + 3 < len(opened.rows):
            _read_ahead(opened.numbers[place + 1 :], slots, shelves.tails)
        row, owner, position, is_entered = opened.rows[place], opened.numbers[place], first[place], False
        group_code, own = row.group_code, types[row.type if row.type < len(types) else NONE]
        open_journal(journal)
        recall(slots.words[slots.of_row[owner]], journal.memory, journal.trends, own.measuring)
        while position >= 0:
            item = items[position]
            if item.outcome == Outcome.PENDING and is_bare(item):
                is_of_others = item.shared and row.type != NONE and not own.has_measures
                item.outcome = Outcome.PASSED_OVER if is_of_others else Outcome.APPLIED
                opened.changed[place] |= note_reporting(row, item)
            elif item.outcome == Outcome.PENDING:
                gathered, machine = row.gathered, batch.numbers[MACHINE, position]
                asset = asset_of(listed, owner, row.machine or machine)
                when, since = _apply_one(row, journal, shelves, owner, types, batch, position, asset)
                opened.changed[place] |= note_reporting(row, item)
                batch.lacks_since[place] = np.fmin(batch.lacks_since[place], since)
                is_entered |= journal.count > journal.stored or journal.is_rewritten or row.gathered != gathered
                if row.group_code != group_code:
                    group_code, row.group = row.group_code, number_of_code(groups, row.group_code)
                if item.outcome == Outcome.APPLIED:
                    opened.changed[place] = True
                    row.group = asset_of(listed, owner, row.machine).group or row.group
                    if _raises_alarm(row, types[row.type]) or item.kind == Kind.TICK:
                        _show(row, journal, types[row.type], batch, position, when, count)
                        batch.views[count].row, count = owner, count + 1
                    if len(batch.steps):
                        _note_step(batch.steps[position], row, types[row.type], owner, when)
            position = following[position]
        if is_entered:
            close_journal(journal, shelves, owner)
            opened.changed[place] = True
            if journal.memory.count or slots.of_row[owner]:
                keep(journal.memory, journal.trends, slots.words[slot_for(slots, owner)])
    return len(opened.rows), count


@inner
def _read_ahead(coming: NDArray, slots: Slots, tails: Shelf) -> None:
    """A large fleet's memories and tails are in no cache. Each step finds the address that the next one needs."""
    prefetch(slots.of_row, coming[2])
    prefetch(tails.at, coming[2])
    prefetch(tails.words, tails.at[coming[1]] - 1)
    end, memory = span(tails, coming[0])[1] // 8, slots.words[slots.of_row[coming[0]]]
    for word in range(0, len(memory), _WORDS_IN_A_LINE):
        prefetch(memory, word)
    for word in range(0, len(memory) // 6, _WORDS_IN_A_LINE):  # about an entry
        prefetch(tails.words, end + word)


@inner
def _apply_one(
    row: Row, journal: Journal, shelves: Shelves, owner: int, types: NDArray, batch: Batch, position: int, asset: Struct
) -> tuple[float, float]:
    """Gives the input's time, and what `join` gives."""
    item, given, machine = batch.items[position], batch.numbers[TYPE, position], batch.numbers[MACHINE, position]
    if given == NONE and (Kind.INSTALLED <= item.kind <= Kind.FAILED or not is_alive(row)):
        given = asset.type
    if not np.isnan(asset.threshold_level) and item.kind < Kind.REVERTED:
        item.has_threshold, item.threshold = True, asset.threshold_level
    number, outcome = _type_of(row, item, given, len(types))
    settings, when, is_new = types[number], 0.0, not NONE < row.type < len(types)
    if outcome == Outcome.APPLIED:
        when, outcome = date(row, settings, item)
    if item.shared and number != NONE and passes_over(row, settings, item, machine, when, asset.machine != NONE):
        outcome = Outcome.PASSED_OVER
    if outcome == Outcome.APPLIED:
        outcome = _judge(row, settings, batch.data, item, when, not is_new and number != row.type)
    if len(batch.steps) and outcome == Outcome.APPLIED and is_alive(row):
        step = batch.steps[position]
        step.life_before, step.age_before = row.life, age(row, settings, when)
        step.failed_before = has_failed(row, settings)
    ticket = item.record + 1 if len(batch.verdicts) else 0
    if ticket:
        verdict = batch.verdicts[item.record % len(batch.verdicts)]
        verdict.ticket, verdict.time, verdict.life, verdict.withdrawn = ticket, when, row.life, 0
        verdict.fate, verdict.failed = Fate.COUNTED, False
    if outcome == Outcome.APPLIED and item.kind != Kind.TICK:
        outcome = Outcome.BAD_MEASURES
        if write_arrival(journal, settings, batch.data, item, when):
            is_other = is_new or number != row.type or not is_alive(row)
            names_type = is_other if item.kind <= Kind.MEASURES else given != NONE
            journal.arrival.type_code, journal.arrival.ticket = settings.code if names_type else 0, ticket
            if is_new:
                row.type, row.type_code = number, settings.code
                recall(journal.blank, journal.memory, journal.trends, settings.measuring)
            was_alive, last = is_alive(row), row.last
            outcome = enter(row, journal, shelves, owner, types, batch.verdicts, item)
            if outcome == Outcome.APPLIED:
                _revise_what_was_said(row, settings, when, last, np.nan if was_alive else batch.ticked)
    if ticket and outcome != Outcome.APPLIED:
        is_implausible = outcome == Outcome.IMPLAUSIBLE_LEVEL
        batch.verdicts[item.record % len(batch.verdicts)].fate = Fate.IMPLAUSIBLE if is_implausible else Fate.REJECTED
    is_not_its_own = item.shared and outcome in (Outcome.BEFORE_LIFE, Outcome.RETIRED)
    item.outcome = Outcome.PASSED_OVER if is_not_its_own else outcome
    if item.kind == Kind.TICK:
        return when, np.nan
    return max(when, row.last), join(
        row, item, asset.machine or machine, when
    ) if outcome == Outcome.APPLIED else np.nan


@inner
def _revise_what_was_said(row: Row, settings: Settings, when: float, last: float, missed_tick: float) -> None:
    """A note on a false reading goes out at the first tick that is dated after it, whenever the reading came."""
    row.advised_life = row.advised_life if row.advised_life <= row.life else 0
    if not np.isnan(missed_tick):
        row.has_ticked, row.ticked = True, missed_tick
    if row.has_ticked and when < row.ticked - settings.late_limit:  # the ticks go by another clock, as in a replay
        row.ticked = min(when, last)


@inner
def _type_of(row: Row, item: Struct, given: int, type_count: int) -> tuple[int, Outcome]:
    """Numbers from 1 up to `type_count` are the configured ones."""
    known = NONE < row.type < type_count
    if item.kind == Kind.TICK and not is_alive(row):
        gone = Outcome.RETIRED if row.retired else Outcome.UNKNOWN_COMPONENT
        return NONE, Outcome.REPEAT if item.replayed else gone
    if item.kind == Kind.REVERTED and not (row.has_entries or item.of_id):
        return NONE, Outcome.NOTHING_TO_REVERT
    if given >= type_count:
        return NONE, Outcome.UNKNOWN_TYPE
    if given != NONE:
        return given, Outcome.APPLIED
    if known:
        return row.type, Outcome.APPLIED
    if is_alive(row):
        return NONE, Outcome.UNCONFIGURED_TYPE
    return (1, Outcome.APPLIED) if type_count == 2 else (NONE, Outcome.NEEDS_TYPE)


@inner
def _judge(row: Row, settings: Settings, data: Bytes, item: Struct, when: float, is_other_type: bool) -> Outcome:
    """What is wrong with an input whatever the others are."""
    if item.kind == Kind.TICK:
        if has_bad_next(item, settings.on_calendar, when):
            return Outcome.BAD_NEXT
        return judge_tick(row, data, item, _order(settings, item, when), settings.on_calendar)
    is_of_this_life = is_alive(row) and not (row.dated and when < row.event_time)
    if is_other_type and is_of_this_life and not Kind.INSTALLED <= item.kind <= Kind.FAILED:
        return Outcome.OTHER_TYPE
    if item.kind == Kind.MEASURES and not (settings.has_measures or settings.goes_by_age):
        return Outcome.HAS_NO_MEASURES
    if item.kind == Kind.CORRECTED and not settings.has_threshold:
        return Outcome.NOTHING_TO_CORRECT
    if item.kind == Kind.LEVEL and not settings.least_level <= item.value <= settings.most_level:
        return Outcome.IMPLAUSIBLE_LEVEL
    is_absolute = settings.has_threshold and not settings.from_first
    if item.has_threshold and is_absolute and settings.direction * (item.threshold - settings.origin) <= 0:
        return Outcome.BAD_THRESHOLD
    return Outcome.APPLIED


@inner
def _raises_alarm(row: Row, settings: Settings) -> bool:
    """Once for each time that a part crosses the threshold. A late event may renumber its life, or move its start."""
    is_same_part = row.alarmed_life > 0 and (row.alarmed_life == row.life or row.alarmed_event == row.event_time)
    if not has_failed(row, settings):
        row.alarmed_life *= not is_same_part
        return False
    row.alarmed_life, row.alarmed_event = row.life, row.event_time
    return not is_same_part


@inner
def _show(row: Row, journal: Journal, settings: Settings, batch: Batch, position: int, when: float, count: int) -> None:
    item, view = batch.items[position], batch.views[count]
    look(view, row, settings, when, horizon(settings, item, when))
    look_at_measures(view, batch.trends[count], journal.memory, journal.trends, row, settings)
    view.input, view.at_tick = position, item.kind == Kind.TICK
    if item.kind == Kind.TICK:
        note_tick(row, batch.data, item, _order(settings, item, when), settings.on_calendar)
        pass_tick(row, item, when, settings.on_calendar)


@inner
def _note_step(step: Struct, row: Row, settings: Settings, owner: int, when: float) -> None:
    step.row, step.life, step.failed, step.age = owner, row.life, has_failed(row, settings), age(row, settings, when)
    step.ended_age = row.ended_age
    scale = settings.failure_damage / failure_damage(row, settings)
    step.damage, step.shocks, step.joined_damage = row.damage * scale, row.shocks, row.joined_damage * scale


@inner
def _order(settings: Settings, tick: Struct, when: float) -> float:
    """By which a tick is ordered among the component's others."""
    return when if settings.on_calendar or tick.time_form == Form.NUMBER else np.nan
