"""A journal for a component of state version 3 or older, which had none.

Such a row remembered its wear at three ticks, and that gives buckets. Its held readings become exact entries. If its
latest event could be undone, an entry stands for that event, beside a snapshot of the life without it.
"""

import numpy as np
from numpy.typing import NDArray

from schemas.messages import Kind
from solver.compiled import Struct, compiled, inner
from stream_app.core.journal.layout import BASE, CHECKPOINT, UNDONE, Journal, clear_entry, clear_snapshot, save
from stream_app.core.journal.packing import Shelves, close_journal, open_journal, shelves_of
from stream_app.core.life.clock import idle_in
from stream_app.core.life.measures import recall
from stream_app.core.life.wear import forget_readings, is_alive, set_level
from stream_app.core.settings import Settings
from stream_app.core.state.blobs import has_room
from stream_app.core.state.memories import Slots
from stream_app.core.state.rows import ROW, Row
from stream_app.core.state.table import StateTable

_EVERY_NUMBER = 1 << 62
_AT_ONCE = 4096
_OPAQUE = f"V{ROW.itemsize}"  # numpy copies these whole


def carry_over_all(table: StateTable, types: NDArray, journals: NDArray) -> None:
    """Components of a type that is not configured stay as they were stored."""
    own_types = table.rows.get("type")
    waiting = table.leftovers.take_waiting((own_types > 0) & (own_types < len(types)))
    for start in range(0, len(waiting), _AT_ONCE):
        numbers, done = waiting[start : start + _AT_ONCE], 0
        rows, olds, undone = (
            store.take(numbers) for store in (table.rows, table.leftovers.olds, table.leftovers.undone)
        )
        rows["group_code"], undone["group_code"] = (
            table.groups.codes(rows["group"]),
            table.groups.codes(undone["group"]),
        )
        others = np.zeros((len(numbers), 2), ROW)
        others.view(_OPAQUE)[:] = np.c_[rows.view(_OPAQUE), undone.view(_OPAQUE)]
        is_held = olds["held"] > 0
        for name in set(olds.dtype["before"].names or ()) - {"spare"}:
            others[name][is_held, 0] = olds["before"][name][is_held]
        slots = [memories.make_room(numbers, 0) for memories in (table.memories, table.undo_memories)]
        while done < len(numbers):
            done = _carry_over(
                rows, olds, others, numbers, types, journals, shelves_of(table), slots[0], slots[1], done
            )
        table.rows.put(numbers, rows)
    table.leftovers.forget()


@compiled
def _carry_over(
    rows: NDArray,
    olds: NDArray,
    others: NDArray,
    numbers: NDArray,
    types: NDArray,
    journals: NDArray,
    shelves: Shelves,
    slots: Slots,
    undo_slots: Slots,
    start: int,
) -> int:
    """`olds` are the rows as they were stored. `others` has each one before its held readings, and without its event.

    Stops where the shelves need more room, and gives how far it came.
    """
    journal = journals[0]
    for place in range(start, len(rows)):
        if not (has_room(shelves.bodies) and has_room(shelves.tails)):
            return place
        row, old, owner, before, undone = rows[place], olds[place], numbers[place], others[place, 0], others[place, 1]
        open_journal(journal)
        clear_snapshot(journal, UNDONE)
        if 0 < undone.type < len(types):
            recall(
                undo_slots.words[undo_slots.of_row[owner]], journal.memory, journal.trends, types[undone.type].measuring
            )
            _complete(undone, types[undone.type])
            save(undone, journal, UNDONE)
            _add(
                journal,
                Kind.CORRECTED if row.corrected else Kind.REPLACED,
                row.corrected_time if row.corrected else row.event_time,
                0.0,
            )
        settings = types[row.type]
        recall(slots.words[slots.of_row[owner]], journal.memory, journal.trends, settings.measuring)
        _complete(row, settings)
        _complete(before, settings)
        _write(row, old, before, journal, settings)
        journal.is_rewritten = True
        close_journal(journal, shelves, owner)
    return len(rows)


@inner
def _complete(row: Row, settings: Settings) -> None:
    row.type_code, row.last_meter, row.began_failed = settings.code, row.meter, row.awaits_part
    if row.has_level:
        set_level(row, settings, row.level, row.level_time)


@inner
def _write(row: Row, old: Struct, before: Row, journal: Journal, settings: Settings) -> None:
    row.has_entries, row.newest = True, max(row.last, journal.entries[0].time if journal.count else row.last)
    row.newest = max(row.newest, journal.memory.last) if journal.memory.started else row.newest
    row.alarmed_life, row.alarmed_event = row.life * old.failed, row.event_time
    row.has_ticked, row.ticked = old.marks > 0 and not old.withdrawn, old.mark_times[(old.marks - 1) % 3]
    row.has_withdrawn, row.withdrawn_at, row.doubts, row.doubt_since = old.withdrawn, row.last, old.held // 2, row.last
    journal.has_floor, journal.floor = row.dated, row.event_time
    if row.corrected:
        journal.has_floor, journal.floor = 1, row.corrected_time
    save(before, journal, CHECKPOINT)
    if is_alive(before) and before.readings and not row.corrected:
        _add_buckets(before, old, journal, settings)
        forget_readings(before)
        before.last, before.meter, before.last_meter = before.start, before.meter_start, before.meter_start
    save(before, journal, BASE)
    journal.settled = journal.count
    for held in range(old.held):
        entry = _add(
            journal,
            Kind.LEVEL if old.held_are_levels[held] else Kind.DAMAGE,
            old.held_times[held],
            old.held_values[held],
        )
        entry.has_meter, entry.meter = old.held_meters[held] >= 0, max(old.held_meters[held], 0.0)


@inner
def _add_buckets(row: Row, old: Struct, journal: Journal, settings: Settings) -> None:
    kind, since, damage, shocks, readings = Kind.LEVEL if row.has_level else Kind.DAMAGE, row.first, 0.0, 0.0, 0
    if row.has_level:
        _add(journal, kind, row.first, row.base + settings.direction * row.joined_damage)
    idle = max(row.idle - idle_in(settings, row.first - row.start), 0.0)
    for mark in range(max(old.marks - 3, 0), old.marks + 1):
        is_last, own = mark == old.marks, mark % 3
        time = row.last if is_last else old.mark_times[own]
        if not is_last and not since <= time < row.last:
            continue
        reached = row.damage if is_last else max(min(old.mark_damages[own], row.damage), damage)
        counted = row.shocks if is_last else max(min(old.mark_shocks[own], row.shocks), shocks)
        entry = _add(
            journal, kind, time, row.base + settings.direction * reached if row.has_level else reached - damage
        )
        entry.since, entry.shocks, entry.low_seq, entry.seq = since, counted - shocks, 1, _EVERY_NUMBER
        entry.readings = max(row.readings - readings if is_last else round(entry.shocks), 1)
        # Nothing says when it stood idle or how its meter ran, so both are taken to have been even.
        entry.idle = idle * (time - since) / (row.last - row.first) if time > since else 0.0
        share = (time - row.start) / (row.last - row.start) if time < row.last else 1.0
        entry.has_meter, entry.meter = row.metered, row.meter_start + share * (row.meter - row.meter_start)
        since, damage, shocks, readings = time, reached, counted, readings + entry.readings
    if row.has_level and row.level != journal.entries[journal.count - 1].value and not settings.filtered:
        _add(journal, kind, row.last, row.level)


@inner
def _add(journal: Journal, kind: Kind, time: float, value: float) -> Struct:
    entry = journal.entries[journal.count]
    clear_entry(entry)
    entry.kind, entry.time, entry.value, entry.is_carried = kind, time, value, True
    journal.count += 1
    return entry
