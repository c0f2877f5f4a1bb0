"""What a message's `measures` do to a component's memory. solver.model.trends has the arithmetic."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from schemas.fields import LARGEST
from schemas.messages import Kind
from solver.compiled import Struct, compiled_if_busy, inner
from solver.model import trends as trending
from solver.model.trends import MEANS, Measuring, code_of
from stream_app.core.clock import age
from stream_app.core.decoding.scan import CLOSE_OBJECT, OPEN_ARRAY, OPEN_OBJECT, scalar
from stream_app.core.decoding.tokens import BACKSLASH, QUOTE, number, peek, skip_space
from stream_app.core.hashing import fnv1a
from stream_app.core.memories import NO_SLOT, Slots
from stream_app.core.records import Bytes

_LEVEL, _DAMAGE = np.uint64(code_of("level")), np.uint64(code_of("damage"))
_TRUE, _FALSE, _NULL = b"tfn"


@inner
def read_measures(given: NDArray, measuring: Measuring, type_number: int, data: Bytes, item: Struct) -> bool:
    """Fills `given` with a value for each of the type's measures, or NaN. False if one is not what it must be.

    The text is valid JSON. A `level` or `damage` is also the measure of that name, if the type has one.
    """
    measures = measuring.measures[type_number][: measuring.types[type_number].count]
    for place, measure in enumerate(measures):
        is_own = item.kind <= Kind.LEVEL and measure.name == (_LEVEL if item.kind == Kind.LEVEL else _DAMAGE)
        given[place] = item.value if is_own and not measure.word_count else math.nan
    if not item.measures_size:
        return True
    at, end, place = item.measures_at, item.measures_at + item.measures_size, -1
    if peek(data, at, end) != OPEN_OBJECT:
        return False
    while peek(data, at, end) != CLOSE_OBJECT:
        at = skip_space(data, at + 1, end)
        if peek(data, at, end) != QUOTE:
            break
        stop = _after_text(data, at)
        place = _place_of(fnv1a(data, at + 1, stop - at - 2), measures, place + 1)
        at = skip_space(data, skip_space(data, stop, end) + 1, end)
        if peek(data, at, end) in (OPEN_OBJECT, OPEN_ARRAY):
            return False
        if place < 0:
            stop = _after_text(data, at) if peek(data, at, end) == QUOTE else scalar(data, at, end)
        else:
            stop, given[place] = _value(data, at, end, measures[place].word_count > 0)
        if stop < 0 or (place >= 0 and given[place] == math.inf):
            return False
        at = skip_space(data, stop, end)
    return True


@inner
def take_measures(
    given: NDArray, slots: Slots, measuring: Measuring, row_number: int, row: Struct, settings: Struct, when: float
) -> None:
    """A late value counts from now on, unless a newer one of that measure has come."""
    whole, slot = measuring.types[row.type], _slot(slots, measuring, row_number, row, settings)
    memory, trends, now = slots.memories[slot], slots.trends[slot], age(row, settings, when)
    is_blank = True
    for place in range(whole.count):
        is_blank &= math.isnan(given[place])
    if is_blank:
        return
    if not memory.started:
        memory.started, memory.first, memory.last, memory.age = 1, when, when, now
    elif when > memory.last:
        if now > memory.age:
            trending.remember(
                memory, trends, whole, measuring.measures[row.type], measuring.splits[row.type], now - memory.age
            )
        memory.last, memory.age = when, now
    for place in range(whole.count):
        trend = trends[place]
        if not math.isnan(given[place]) and (not trend.has_value or when >= trend.time):
            trend.has_value, trend.value, trend.time = True, given[place], when
    slots.changed[slot] = True


@inner
def look_at_measures(
    view: NDArray, slots: Slots, measuring: Measuring, row_number: int, row: Struct, settings: Struct, when: float
) -> None:
    slot = _slot(slots, measuring, row_number, row, settings)
    memory, whole = slots.memories[slot], measuring.types[row.type]
    silence = max(age(row, settings, when) - memory.age, 0.0) if memory.started else 0.0
    trending.look(
        view, memory, slots.trends[slot], whole, measuring.measures[row.type], measuring.splits[row.type], silence
    )


@compiled_if_busy("views")
def look_at_all_measures(
    trends: NDArray, slots: Slots, measuring: Any, rows: NDArray, type_settings: NDArray, views: NDArray
) -> None:
    for place, view in enumerate(views):
        if type_settings[view.type].has_measures:
            look_at_measures(
                trends[place], slots, measuring, view.row, rows[view.row], type_settings[view.type], view.time
            )


@inner
def copy_measures(slots: Slots, source_row: int, target_row: int) -> None:
    if max(source_row, target_row) >= len(slots.of_row):
        return  # no type has measures
    if slots.of_row[source_row] != NO_SLOT or slots.of_row[target_row] != NO_SLOT:
        source, target = slots.of_row[source_row], _own_slot(slots, target_row)
        slots.memories[target], slots.changed[target] = slots.memories[source], True
        for place in range(slots.trends.shape[1]):
            slots.trends[target, place] = slots.trends[source, place]


@inner
def _own_slot(slots: Slots, row_number: int) -> int:
    if slots.of_row[row_number] == NO_SLOT:
        slots.of_row[row_number] = slots.used[0]
        slots.used[0] += 1
    return slots.of_row[row_number]


@inner
def _slot(slots: Slots, measuring: Measuring, row_number: int, row: Struct, settings: Struct) -> int:
    """The component's own, made to suit its present life and its type's present measures."""
    slot, whole = _own_slot(slots, row_number), measuring.types[row.type]
    memory, trends = slots.memories[slot], slots.trends[slot]
    is_new_life = memory.life != row.life or (memory.started > 0 and row.dated and memory.first < row.event_time)
    is_resorted = _sort(memory, trends, measuring.measures[row.type][: whole.count])
    if is_new_life or memory.regimes != whole.regimes:
        _start_again(memory, trends, row.event_time if is_new_life and row.dated else -math.inf)
        memory.life, memory.regimes, memory.age = row.life, whole.regimes, age(row, settings, memory.last)
        is_resorted = True
    slots.changed[slot] |= is_resorted
    return slot


@inner
def _start_again(memory: Struct, trends: NDArray, since: float) -> None:
    """Keeps only the latest values, and of those the ones from after this time: an event may be logged late."""
    memory.started, memory.first, memory.span, memory.gap = 0, memory.last, 0.0, 0.0
    for mean in range(MEANS):
        memory.lags[mean] = 0.0
    for trend in trends[: memory.count]:
        trend.has_means, trend.has_value = False, trend.has_value and trend.time > since
        memory.started = 1 if trend.has_value else memory.started


@inner
def _sort(memory: Struct, trends: NDArray, measures: NDArray) -> bool:
    """Into the order of these measures. Tells whether anything moved."""
    is_moved = memory.count != len(measures)
    for place, measure in enumerate(measures):
        if place < memory.count and _is_of(trends[place], measure):
            continue
        is_moved, source = True, -1
        for trend in trends[memory.count :]:
            trend.name = 0
        for other in range(place, len(trends)):
            if _is_of(trends[other], measure):
                source = other
                break
            owner = _place_of(trends[other].name, measures, 0)
            source = other if owner <= place or not _is_of(trends[other], measures[owner]) else source  # one to spare
        memory.count = len(trends)
        _swap(trends[place], trends[source])
        if not _is_of(trends[place], measure):
            trend = trends[place]
            trend.name, trend.is_word, trend.has_value, trend.has_means = (
                measure.name,
                measure.word_count > 0,
                False,
                False,
            )
    memory.count = len(measures)
    return is_moved


@inner
def _is_of(trend: Struct, measure: Struct) -> bool:
    return trend.name == measure.name and trend.is_word == (measure.word_count > 0)


@inner
def _swap(one: Struct, other: Struct) -> None:
    one.name, other.name, one.is_word, other.is_word = other.name, one.name, other.is_word, one.is_word
    one.time, other.time, one.value, other.value = other.time, one.time, other.value, one.value
    one.opening, other.opening, one.unrest, other.unrest = other.opening, one.opening, other.unrest, one.unrest
    one.has_value, other.has_value, one.has_means, other.has_means = (
        other.has_value,
        one.has_value,
        other.has_means,
        one.has_means,
    )
    one.previous, other.previous = other.previous, one.previous
    for mean in range(MEANS):
        one.means[mean], other.means[mean] = other.means[mean], one.means[mean]


@inner
def _place_of(name: np.uint64, measures: NDArray, likeliest: int) -> int:
    if likeliest < len(measures) and measures[likeliest].name == name:
        return likeliest
    for place, measure in enumerate(measures):
        if measure.name == name:
            return place
    return -1


@inner
def _after_text(data: Bytes, at: int) -> int:
    at += 1
    while data[at] != QUOTE:
        at += 2 if data[at] == BACKSLASH else 1
    return at + 1


@inner
def _value(data: Bytes, at: int, end: int, is_word: bool) -> tuple[int, float]:
    """Where it ends, and its value: NaN for a blank, and infinity for what this measure cannot be."""
    first = peek(data, at, end)
    is_text = int(first == QUOTE)
    if not is_text and not is_word and first not in (_TRUE, _FALSE, _NULL):
        stop, value = number(data, at, end)
        return stop, value if abs(value) <= LARGEST else math.inf
    stop = _after_text(data, at) if is_text else scalar(data, at, end)
    start, size = at + is_text, stop - at - 2 * is_text
    if first == _NULL or size <= 0:
        return stop, math.nan
    if is_word:
        return stop, float(fnv1a(data, start, size) >> np.uint64(11))
    if not is_text:
        return stop, 1.0 if first == _TRUE else 0.0
    after, value = number(data, start, end)
    return stop, value if after == stop - 1 and abs(value) <= LARGEST else math.inf
