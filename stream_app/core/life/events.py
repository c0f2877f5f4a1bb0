"""What an event does to a life."""

from schemas.messages import Kind
from schemas.state import Entry, LifeState
from solver.compiled import inner
from stream_app.core.life.clock import read_meter
from stream_app.core.life.wear import (
    begin_life,
    contradicts,
    end_life,
    forget_pace,
    has_failed,
    is_alive,
    set_damage,
    set_level,
)
from stream_app.core.settings import Settings


@inner
def bounds_a_life(entry: Entry) -> bool:
    return Kind.INSTALLED <= entry.kind <= Kind.RETIRED


@inner
def is_shared(entry: Entry) -> bool:
    """Whether it is a reading of the part's machine."""
    return entry.kind == Kind.MEASURES and entry.of_id != 0


@inner
def take_event(row: LifeState, settings: Settings, entry: Entry) -> None:
    row.doubts = 0  # readings are not judged across an event
    if entry.kind == Kind.CORRECTED:
        _correct(row, settings, entry.value, entry.time)
    elif entry.kind == Kind.RETIRED:
        if settings.goes_by_age and entry.has_meter:
            read_meter(row, entry.meter)
        end_life(row, settings, entry.time)
        row.retired, row.dated, row.metered, row.event_time = True, True, False, entry.time
    else:
        _change_part(row, settings, entry)


@inner
def _change_part(row: LifeState, settings: Settings, entry: Entry) -> None:
    when, is_failure, crossed = entry.time, entry.kind == Kind.FAILED, has_failed(row, settings)
    if entry.has_meter:
        read_meter(row, entry.meter)
    if is_alive(row) and row.dated and when == row.event_time:  # one job, logged in two ways
        row.failures_logged += is_failure and not (row.began_failed or row.broken_crossed)
        row.began_failed |= is_failure
        return
    row.failures_logged += is_failure and not crossed
    if is_alive(row) and row.readings == 0 and not (row.corrected or _was_quiet(row, settings, entry)):
        row.start = row.last = row.event_time = when
        row.dated, row.joined, row.still_broken = True, False, False
    else:
        level, is_worn = row.level, row.has_level and contradicts(row, settings, row.level, row.base)
        begin_life(row, settings, when, True)
        row.awaits_part, row.broken_level, row.broken_crossed = is_worn, level, crossed
    row.began_failed, row.split = is_failure, entry.splits
    if entry.has_meter:
        row.meter_start = entry.meter


@inner
def _was_quiet(row: LifeState, settings: Settings, entry: Entry) -> bool:
    """Whether a life without a reading was one all the same. `installed` may only be the end of a standstill."""
    if entry.kind != Kind.INSTALLED:
        return settings.has_counts or settings.goes_by_age
    return settings.goes_by_age and not row.began_failed and entry.time - row.start > settings.interval


@inner
def _correct(row: LifeState, settings: Settings, level: float, when: float) -> None:
    if settings.from_first and not row.has_level:
        row.base = 0.0
    damage, has_level = settings.direction * (level - row.base), row.has_level
    set_level(row, settings, level, when)
    if damage < row.damage:
        row.shocks = max(row.shocks - 1, 0.0)
    set_damage(row, damage)
    row.joined_damage, row.has_level = min(row.joined_damage, row.damage), has_level
    row.corrected, row.corrected_time = True, when
    row.dropped = row.unconfirmed = row.awaits_part = row.still_broken = False
    forget_pace(row)  # what a false reading taught cannot be picked out again
