"""What an event does to a component. Events get logged late and sent twice."""

from schemas.messages import Kind
from schemas.state import MARKS
from solver.compiled import Struct, inner
from stream_app.core.clock import move_start, read_meter
from stream_app.core.outcomes import Outcome
from stream_app.core.rows import begin_life, end_life, forget_pace, is_alive, set_damage
from stream_app.core.withdrawal import contradicts


@inner
def judge_event(row: Struct, settings: Struct, item: Struct, when: float) -> Outcome:
    if item.kind != Kind.CORRECTED:
        ends_at_once = item.kind == Kind.RETIRED and not row.retired and when == row.event_time
        return Outcome.REPEAT if row.dated and when <= row.event_time and not ends_at_once else Outcome.APPLIED
    if not settings.has_threshold:
        return Outcome.NOTHING_TO_CORRECT
    if not is_alive(row):
        return Outcome.RETIRED if row.retired else Outcome.UNKNOWN_COMPONENT
    if row.dated and when < row.event_time:
        return Outcome.BEFORE_LIFE
    if row.corrected and (when < row.corrected_time or (when == row.corrected_time and item.value == row.level)):
        return Outcome.REPEAT
    return Outcome.APPLIED


@inner
def take_event(row: Struct, settings: Struct, item: Struct, when: float) -> None:
    """One that `judge_event` has allowed."""
    row.held = 0  # what was learnt before the event cannot simply be restored
    if item.kind == Kind.CORRECTED:
        _correct(row, settings, item.value, when)
    elif item.kind == Kind.RETIRED:
        end_life(row, settings, when)
        row.retired, row.dated, row.metered, row.event_time, row.last = True, True, False, when, when
    else:
        row.failures_logged += item.kind == Kind.FAILED and not row.failed
        _change_part(row, settings, item, when)


@inner
def _change_part(row: Struct, settings: Struct, item: Struct, when: float) -> None:
    if item.has_meter:
        read_meter(row, item.meter, when >= row.last)
    if is_alive(row) and _precedes_readings(row, item, when):
        _date_start(row, settings, when)
    elif is_alive(row) and when < row.last:
        _split(row, settings, when)
    else:
        # A broken part may stay in place until the downtime, and go on reporting its level.
        level, is_worn = row.level, row.has_level and contradicts(row, settings, row.level, row.base)
        row.broken_crossed = row.failed
        begin_life(row, settings, when, True)
        row.awaits_part, row.broken_level = item.kind == Kind.FAILED and is_worn, level
    if item.has_meter:
        row.meter_start = item.meter


@inner
def _precedes_readings(row: Struct, item: Struct, when: float) -> bool:
    if row.readings == 0:
        return not row.corrected or when < row.corrected_time
    return when < row.first or (when == row.first and (item.kind == Kind.INSTALLED or when < row.last))


@inner
def _date_start(row: Struct, settings: Struct, when: float) -> None:
    move_start(row, settings, when)
    row.awaits_part = row.still_broken = False
    row.shocks += row.joined_damage > 0
    row.dated, row.event_time, row.joined, row.joined_damage = True, when, False, 0.0


@inner
def _split(row: Struct, settings: Struct, when: float) -> None:
    """Begin a life in the past, with the part of the wear that seems to be its own."""
    has_level, level, level_time, last = row.has_level, row.level, row.level_time, row.last
    share = (last - when) / (last - row.start)
    readings, idle, metered = row.readings * share, row.idle * share, (row.meter - row.meter_start) * share
    damage, shocks = _since(row, settings, when)
    begin_life(row, settings, when, True)
    row.ended_age *= 1 - share
    row.split, row.first, row.last, row.readings, row.idle = True, last, last, max(int(readings), 1), idle
    row.meter_start -= metered
    if has_level and level_time > when:
        row.has_level, row.level, row.level_time = True, level, level_time
        row.base = level if settings.from_first else row.base
        damage = settings.direction * (level - row.base)
        shocks = 1.0 if damage > settings.tolerance else 0.0
    set_damage(row, damage)
    row.shocks = shocks


@inner
def _since(row: Struct, settings: Struct, when: float) -> tuple[float, float]:
    """Damage and shocks since the downtime at `when`. If no recent tick is so near, wear is taken to have been even."""
    early, early_damage, early_shocks = row.start, 0.0, 0.0
    late, late_damage, late_shocks = row.last, row.damage, row.shocks
    nearest = 0
    for mark in range(min(row.marks, MARKS)):
        time = row.mark_times[mark]
        if abs(time - when) < abs(row.mark_times[nearest] - when):
            nearest = mark
        if early <= time <= when:
            early, early_damage, early_shocks = time, row.mark_damages[mark], row.mark_shocks[mark]
        elif when < time < late:
            late, late_damage, late_shocks = time, row.mark_damages[mark], row.mark_shocks[mark]
    if row.marks and abs(row.mark_times[nearest] - when) <= settings.interval:
        return row.damage - row.mark_damages[nearest], max(row.shocks - row.mark_shocks[nearest], 0.0)
    share = (late - when) / (late - early)
    shocks = row.shocks - late_shocks + (late_shocks - early_shocks) * share
    return row.damage - late_damage + (late_damage - early_damage) * share, max(float(round(shocks)), 0.0)


@inner
def _correct(row: Struct, settings: Struct, level: float, when: float) -> None:
    if settings.from_first and not row.has_level:
        row.base = 0.0
    damage = settings.direction * (level - row.base)
    if row.has_level and row.level_time > when:
        damage = max(damage, settings.direction * (row.level - row.base))
    else:
        row.level, row.level_time = level, when
    if damage < row.damage:
        row.shocks = max(row.shocks - 1, 0.0)
    set_damage(row, damage)
    row.joined_damage = min(row.joined_damage, row.damage)
    row.corrected, row.corrected_time, row.dropped = True, when, False
    forget_pace(row)  # what the false reading taught cannot be picked out again
    for mark in range(MARKS):
        row.mark_damages[mark] = min(row.mark_damages[mark], row.damage)
