"""The loop that applies a batch of inputs, each about one component, to a partition's rows."""

import numpy as np
from numpy.typing import NDArray

from schemas.fields import MOST_MEASURES
from schemas.messages import Kind
from solver.compiled import Struct, compiled_if_busy, inner
from solver.model.trends import Measuring
from stream_app.core.clock import age, date, horizon
from stream_app.core.events import judge_event, take_event
from stream_app.core.inputs import Form
from stream_app.core.measures import look_at_measures, read_measures, take_measures
from stream_app.core.memories import Slots
from stream_app.core.names import NONE
from stream_app.core.outcomes import Outcome
from stream_app.core.records import Bytes
from stream_app.core.rows import failure_damage, has_failed, is_alive
from stream_app.core.sequence import judge_seq, note_seq
from stream_app.core.ticks import has_bad_next, judge_tick, note_tick, pass_tick
from stream_app.core.undo import can_undo, revert, save_for_undo
from stream_app.core.views import look
from stream_app.core.withdrawal import take_reading

# A component just before and just after an input, for those who fit models to a history.
STEP = np.dtype(
    [
        *((name, "i4") for name in ("row", "life_before", "life", "withdrawals")),
        *(
            (name, "f8")
            for name in ("time", "age_before", "age", "damage", "shocks", "joined_damage", "withdrawn_time")
        ),
        *((name, "?") for name in ("failed_before", "failed", "withdrew_meter", "still_broken")),
    ]
)


@compiled_if_busy("items")
def apply(
    rows: NDArray,
    changed: NDArray,
    type_settings: NDArray,
    data: Bytes,
    items: NDArray,
    numbers: NDArray,
    views: NDArray,
    steps: NDArray,
    measuring: Measuring | None,
    slots: Slots,
    trends: NDArray,
) -> int:
    """Sets the outcome of each pending item. `numbers` holds the items' components, types and groups.

    Fills a view and a row of `trends` for each tick and each failure, and gives their count. Fills `steps` too, unless
    it is empty.
    """
    count, given = 0, np.empty(MOST_MEASURES)
    for position, item in enumerate(items):
        if item.outcome != Outcome.PENDING:
            continue
        number, given_type, group = numbers[0, position], numbers[1, position], numbers[2, position]
        row = rows[number]
        type_number, outcome = _type_of(row, item, given_type, len(type_settings))
        settings, when = type_settings[type_number], 0.0
        if outcome == Outcome.APPLIED:
            when, outcome = date(row, settings, item)
        if len(steps) and outcome == Outcome.APPLIED and is_alive(row):
            step = steps[position]
            step.life_before, step.age_before, step.failed_before = row.life, age(row, settings, when), row.failed
        is_measured = settings.has_measures and item.kind <= Kind.INSTALLED  # beside other events they come too late
        if measuring is not None and outcome == Outcome.APPLIED and is_measured:
            outcome = outcome if read_measures(given, measuring, type_number, data, item) else Outcome.BAD_MEASURES
        if outcome == Outcome.APPLIED:
            outcome = _judge(row, settings, data, item, when)
        if outcome == Outcome.APPLIED and item.kind == Kind.REVERTED:
            outcome = revert(rows, changed, slots, number, len(type_settings))
            settings, when = type_settings[row.type], max(when, row.last)
        elif outcome == Outcome.APPLIED:
            if Kind.INSTALLED <= item.kind <= Kind.CORRECTED:
                save_for_undo(rows, slots, number, type_number)
            outcome = _take(row, settings, item, when, type_number, group)
        item.outcome = outcome
        if outcome != Outcome.APPLIED:
            continue
        changed[number] = True
        if item.kind == Kind.TICK:
            note_tick(row, data, item, _order(settings, item, when), settings.on_calendar)
        elif item.has_seq:
            note_seq(row, item, when)
        if measuring is not None and is_measured and not row.still_broken:
            take_measures(given, slots, measuring, number, row, settings, when)
        failed = has_failed(row, settings)
        if item.kind == Kind.TICK or (failed and not row.failed):
            view = views[count]
            look(view, row, settings, when, horizon(settings, item, when))
            view.row, view.input, view.at_tick = number, position, item.kind == Kind.TICK
            if measuring is not None and settings.has_measures:
                look_at_measures(trends[count], slots, measuring, number, row, settings, when)
            count += 1
        row.failed = failed
        if item.kind == Kind.TICK:
            pass_tick(rows, row, item, when, settings.on_calendar)
        elif item.kind <= Kind.MEASURES and can_undo(rows, row) and rows[row.undo].type < len(type_settings):
            _take_for_undo(rows, row.undo, type_settings, data, item, group, given, measuring, slots)
        if len(steps):
            step = steps[position]
            step.row, step.life, step.failed, step.age = number, row.life, failed, age(row, settings, when)
            step.time = when
            scale = settings.failure_damage / failure_damage(row, settings)
            step.damage, step.shocks, step.joined_damage = row.damage * scale, row.shocks, row.joined_damage * scale
            step.withdrawals, step.withdrawn_time = row.withdrawals, row.withdrawn_time
            step.withdrew_meter, step.still_broken = row.withdrew_meter, row.still_broken
    return count


@inner
def _type_of(row: Struct, item: Struct, given: int, type_count: int) -> tuple[int, Outcome]:
    """Numbers from 1 up to `type_count` are the configured ones."""
    known = NONE < row.type < type_count
    if item.kind == Kind.TICK and not is_alive(row):
        gone = Outcome.RETIRED if row.retired else Outcome.UNKNOWN_COMPONENT
        return NONE, Outcome.REPEAT if item.replayed else gone
    if item.kind == Kind.REVERTED and row.life == 0:
        return NONE, Outcome.NOTHING_TO_REVERT
    if given >= type_count:
        return NONE, Outcome.UNKNOWN_TYPE
    if given != NONE:
        may_change = not (known and is_alive(row)) or Kind.INSTALLED <= item.kind <= Kind.FAILED
        return given, Outcome.APPLIED if given == row.type or may_change else Outcome.OTHER_TYPE
    if known:
        return row.type, Outcome.APPLIED
    if is_alive(row):
        return NONE, Outcome.UNCONFIGURED_TYPE
    return (1, Outcome.APPLIED) if type_count == 2 else (NONE, Outcome.NEEDS_TYPE)


@inner
def _judge(row: Struct, settings: Struct, data: Bytes, item: Struct, when: float) -> Outcome:
    if item.kind == Kind.TICK:
        if has_bad_next(item, settings.on_calendar, when):
            return Outcome.BAD_NEXT
        return judge_tick(row, data, item, _order(settings, item, when), settings.on_calendar)
    if item.kind == Kind.MEASURES and not settings.has_measures:
        return Outcome.HAS_NO_MEASURES
    is_absolute = settings.has_threshold and not settings.from_first
    if item.has_threshold and is_absolute and settings.direction * (item.threshold - settings.origin) <= 0:
        return Outcome.BAD_THRESHOLD
    outcome = judge_seq(row, item, when) if item.has_seq else Outcome.APPLIED
    if outcome == Outcome.APPLIED and Kind.INSTALLED <= item.kind <= Kind.CORRECTED:
        return judge_event(row, settings, item, when)
    return outcome


@inner
def _take(row: Struct, settings: Struct, item: Struct, when: float, type_number: int, group: int) -> Outcome:
    if item.kind <= Kind.MEASURES:
        outcome = take_reading(row, settings, item, when)
        if outcome != Outcome.APPLIED:
            return outcome
    elif item.kind != Kind.TICK:
        take_event(row, settings, item, when)
    row.type = type_number
    if item.has_threshold and when >= row.last:
        row.has_threshold, row.threshold_level = True, item.threshold
    if item.kind != Kind.TICK and group != NONE and (when >= row.last or row.group == NONE):
        row.group = group
    return Outcome.APPLIED


@inner
def _take_for_undo(
    rows: NDArray,
    number: int,
    type_settings: NDArray,
    data: Bytes,
    reading: Struct,
    group: int,
    given: NDArray,
    measuring: Measuring | None,
    slots: Slots,
) -> None:
    """The event may have changed the type, so the reading is read again."""
    row, settings = rows[number], type_settings[rows[number].type]
    when, outcome = date(row, settings, reading)
    if measuring is not None and settings.has_measures and not read_measures(given, measuring, row.type, data, reading):
        return
    if outcome == Outcome.APPLIED:
        outcome = _take(row, settings, reading, when, row.type, group)
    if measuring is not None and outcome == Outcome.APPLIED and settings.has_measures and not row.still_broken:
        take_measures(given, slots, measuring, number, row, settings, when)


@inner
def _order(settings: Struct, tick: Struct, when: float) -> float:
    """By which a tick is ordered among the component's others."""
    return when if settings.on_calendar or tick.time_form == Form.NUMBER else np.nan
