"""Ticks: which ones are new, and what each component looks like at one."""

import math

from numpy.typing import NDArray

from schemas.fields import LARGEST
from solver.compiled import Struct, compiled, inner
from stream_app.core.advice.views import look
from stream_app.core.hashing import fnv1a
from stream_app.core.inputs import Form
from stream_app.core.life.clock import EARLIEST, TICK_LEAD, calendar_time, horizon
from stream_app.core.outcomes import Outcome
from stream_app.core.records import Bytes
from stream_app.core.state.rows import Row

NO_TICK = -1
EPOCH_FROM = 1e9  # where a fleet has both kinds of time, a tick's number from here up is a calendar time
SAME_SECONDS = 1.0  # times that are set in one go differ by less
RETRY_SECONDS = 600.0  # a sender that tries again may date the tick afresh


@inner
def judge_tick(memory: Struct, data: Bytes, tick: Struct, when: float, on_calendar: bool) -> Outcome:
    """`memory` is the fleet's, a group's or a component's. A `when` of NaN is never too old.

    An id is answered again for a later time, and after it was sent ahead of its time, so a look costs nothing.
    """
    code, size = fnv1a(data, tick.tick_at, tick.tick_size), len(memory.tick_ids)
    asked, overtaken = _asked(tick, when, on_calendar), False
    for place in range(min(memory.ticks_seen, size)):
        later, was_early = asked - memory.tick_times[place], memory.tick_ids[place] == ~code
        if memory.tick_ids[place] == code and not later > RETRY_SECONDS * on_calendar:
            return Outcome.REPEAT
        if was_early and asked < when and later <= SAME_SECONDS:
            return Outcome.REPEAT
        tick.again_at = asked if was_early or memory.tick_ids[place] == code else tick.again_at
        overtaken |= later < 0
    if overtaken and memory.ticks_seen > size and asked <= memory.tick_forgotten:
        return Outcome.REPEAT if tick.replayed else Outcome.STALE_TICK
    return Outcome.APPLIED


@inner
def note_tick(memory: Struct, data: Bytes, tick: Struct, when: float, on_calendar: bool) -> None:
    size = len(memory.tick_ids)
    place = memory.ticks_seen % size
    if memory.ticks_seen == size or (memory.ticks_seen > size and not memory.tick_times[place] < memory.tick_forgotten):
        memory.tick_forgotten = memory.tick_times[place]
    code, asked = fnv1a(data, tick.tick_at, tick.tick_size), _asked(tick, when, on_calendar)
    memory.tick_ids[place], memory.tick_times[place] = ~code if asked < when else code, asked
    memory.ticks_seen += 1


@inner
def pass_tick(row: Row, tick: Struct, when: float, on_calendar: bool) -> None:
    """What a tick leaves behind in a component that it has advised. An early look leaves notes for the real one."""
    if when - _asked(tick, when, on_calendar) <= RETRY_SECONDS:
        row.has_ticked, row.ticked, row.too_late, row.mistyped = True, when, False, False


@inner
def _asked(tick: Struct, when: float, on_calendar: bool) -> float:
    """Its time, or when it was sent if that was earlier."""
    return tick.stamp if on_calendar and not tick.replayed and when > tick.stamp + SAME_SECONDS else when


@inner
def has_bad_next(tick: Struct, on_calendar: bool, when: float) -> bool:
    if tick.next_form == Form.ABSENT:
        return False
    if on_calendar:
        return calendar_time(tick.next, tick.next_form, 0.0) <= when
    return tick.time_form == tick.next_form and tick.next <= tick.time


@inner
def _is_calendar(tick: Struct, type_settings: NDArray) -> bool:
    """Whether a wide tick's time is a calendar time."""
    calendars = 0
    for settings in type_settings[1:]:
        calendars += settings.on_calendar
    if tick.time_form != Form.NUMBER:
        return calendars > 0
    return calendars == len(type_settings) - 1 or (calendars > 0 and tick.time >= EPOCH_FROM)


@inner
def _time_of(tick: Struct, type_settings: NDArray) -> float:
    """By which a wide tick is ordered among the others."""
    if _is_calendar(tick, type_settings):
        return calendar_time(tick.time, tick.time_form, tick.stamp)
    mixed = False
    for settings in type_settings[1:]:
        mixed |= settings.on_calendar
    return tick.time if tick.time_form == Form.NUMBER and not mixed else math.nan


@compiled
def judge_wide_tick(memories: NDArray, data: Bytes, ticks: NDArray, type_settings: NDArray, finished: bool) -> int:
    """The outcome of a tick of the fleet or a group. Once it is `finished`, it is remembered."""
    memory, tick = memories[0], ticks[0]
    when, on_calendar = _time_of(tick, type_settings), _is_calendar(tick, type_settings)
    if on_calendar and when > tick.stamp + TICK_LEAD:
        return Outcome.FUTURE_TIME.value
    if (on_calendar and when < EARLIEST) or abs(when) > LARGEST:
        return Outcome.IMPLAUSIBLE_TIME.value
    if has_bad_next(tick, on_calendar, when):
        return Outcome.BAD_NEXT.value
    outcome = judge_tick(memory, data, tick, when, on_calendar)
    if finished:
        note_tick(memory, data, tick, when, on_calendar)
    return outcome.value


@compiled
def time_of_wide_tick(ticks: NDArray, type_settings: NDArray) -> tuple[float, bool]:
    """NaN if it has none; and whether it is a calendar time."""
    tick = ticks[0]
    if _is_calendar(tick, type_settings):
        return calendar_time(tick.time, tick.time_form, tick.stamp), True
    return tick.time if tick.time_form == Form.NUMBER else math.nan, False


@compiled
def view_at_wide_tick(rows: NDArray, chosen: NDArray, type_settings: NDArray, views: NDArray, ticks: NDArray) -> None:
    tick = ticks[0]
    on_calendar = _is_calendar(tick, type_settings)
    for number, view in zip(chosen, views):  # noqa: B905
        row = rows[number]
        settings = type_settings[row.type]
        suits = settings.on_calendar == on_calendar
        if settings.on_calendar:
            when = calendar_time(tick.time, tick.time_form, tick.stamp) if suits else tick.stamp
        else:
            when = tick.time if suits and tick.time_form == Form.NUMBER else row.last
        look(view, row, settings, when, horizon(settings, tick, when) if suits else 1.0)
        view.row, view.input, view.at_tick = number, 0, True


@compiled
def pass_wide_tick(
    rows: NDArray, chosen: NDArray, type_settings: NDArray, views: NDArray, ticks: NDArray, serial: int
) -> None:
    for number, view in zip(chosen, views):  # noqa: B905
        pass_tick(rows[number], ticks[0], view.time, type_settings[view.type].on_calendar)
        rows[number].tick_serial = serial


@compiled
def view_at_last(rows: NDArray, chosen: NDArray, type_settings: NDArray, views: NDArray) -> None:
    """Each component at its newest reading or its latest tick, whichever is later. Changes nothing."""
    for number, view in zip(chosen, views):  # noqa: B905
        row = rows[number]
        look(view, row, type_settings[row.type], max(row.last, row.ticked) if row.has_ticked else row.last, 1.0)
        view.row = number
