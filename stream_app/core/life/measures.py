"""What a message's measures do to a component's memory. solver.model.trends has the arithmetic."""

import math

import numpy as np
from numpy.typing import NDArray

from schemas.state import MEMORY, TREND, Entry, LifeState, Memory, Trend
from schemas.structs import layout_of, words_of
from solver.compiled import Struct, inner
from solver.model.trends import MEANS, count, remember
from stream_app.core.hashing import SHORT_CODE
from stream_app.core.life.clock import age
from stream_app.core.life.readings import MOST_COUNTED
from stream_app.core.records import copy_words
from stream_app.core.settings import Settings

MEMORY_WORDS, TREND_WORDS = MEMORY.itemsize // 8, TREND.itemsize // 8
OPEN_MEMORY = layout_of(Memory, words=("life", words_of(MEMORY)))
OPEN_TREND = layout_of(Trend, words=("name", words_of(TREND)))
COUNTED = SHORT_CODE + 1  # the bit of a key that marks a count
_GAP_KEPT = 0.8  # with each value


@inner
def key_of(measure: Struct) -> int:
    """What stands for it among an entry's pairs."""
    return (int(np.int64(measure.name & np.uint64(SHORT_CODE))) ^ (measure.word_count > 0)) | COUNTED * measure.is_count


@inner
def place_of(key: int, whole: Struct, likeliest: int) -> int:
    """Among the type's measures; -1 for one that a refit has dropped."""
    if likeliest < whole.count and key_of(whole.measures[likeliest]) == key:
        return likeliest
    for place in range(whole.count):
        if key_of(whole.measures[place]) == key:
            return place
    return -1


@inner
def take_measures(memory: Memory, trends: NDArray, row: LifeState, settings: Settings, entry: Struct) -> None:
    whole, when, now = settings.measuring, entry.time, age(row, settings, entry.time)
    memory.heard = when
    if not entry.measures:
        return
    if not memory.started:
        memory.started, memory.first, memory.last, memory.age = 1, when, when, now
    elif when > memory.last:
        if now > memory.age:
            remember(memory, trends, whole, now - memory.age)
        memory.earlier, memory.last, memory.age = memory.last, when, now
    place = -1
    for pair in range(entry.measures):
        place = place_of(entry.pairs[2 * pair], whole, place + 1)
        if place < 0 or entry.withdrawn >> pair & 1:
            continue
        trend, value = trends[place], entry.values[2 * pair + 1]
        if whole.measures[place].is_count:
            count(trend, max(value, 0.0), max(when - trend.time, 0.0) / settings.interval, whole.memory)
            trend.has_value, trend.time = True, when
        else:
            _take_value(trend, entry, value, settings, memory.earlier)


@inner
def _take_value(trend: Trend, entry: Entry, value: float, settings: Settings, before: float) -> None:
    """`before` is the last earlier time at which any measure came."""
    if trend.has_value and entry.time < trend.time:
        return  # only ever so of state from before there was a journal
    if trend.has_value and entry.time > trend.time:
        trend.gap = max(trend.gap * _GAP_KEPT, (entry.time - trend.time) / max(entry.readings, 1) / settings.interval)
        trend.has_missed |= trend.time < before < entry.time
    if not trend.has_value or value != trend.value:
        trend.has_paused |= trend.repeats > 0
        trend.changes, trend.repeats, trend.changed_at = min(trend.changes + 1, MOST_COUNTED), 0, entry.time
    elif entry.time > trend.time:
        trend.repeats = min(trend.repeats + 1, MOST_COUNTED)
    trend.has_value, trend.value, trend.time = True, value, entry.time


@inner
def follow_life(memory: Memory, trends: NDArray, row: LifeState, settings: Settings) -> None:
    """A new life forgets the old one's measures. Other regimes make the means worthless, but not the latest values."""
    is_new_life = memory.life != row.life or (memory.started > 0 and row.dated and memory.first < row.event_time)
    if not is_new_life and memory.regimes == settings.measuring.regimes:
        return
    since = row.event_time if is_new_life and row.dated else -math.inf
    memory.started, memory.first, memory.span, memory.gap = 0, memory.last, 0.0, 0.0
    for mean in range(MEANS):
        memory.lags[mean] = 0.0
    for place in range(memory.count):
        if not trends[place].has_value or trends[place].time <= since:
            _blank(trends[place], settings.measuring.measures[place])
        trends[place].has_means = False
        memory.started = 1 if trends[place].has_value else memory.started
    memory.life, memory.regimes, memory.age = row.life, settings.measuring.regimes, age(row, settings, memory.last)


@inner
def recall(words: NDArray, memory: Struct, trends: NDArray, whole: Struct) -> None:
    """From a stored memory, into the order of the type's present measures. A refit may add, drop or reorder them."""
    copy_words(words, memory.words, MEMORY_WORDS)
    for place in range(whole.count):
        measure, is_found = whole.measures[place], False
        for step in range(memory.count):
            own = place + step if place + step < memory.count else (place + step) % memory.count
            at = MEMORY_WORDS + own * TREND_WORDS
            if words[at] == np.int64(measure.name):
                copy_words(words[at:], trends[place].words, TREND_WORDS)
                is_found = trends[place].is_word == (measure.word_count > 0)
                break
        if not is_found:
            _blank(trends[place], measure)
    memory.count = whole.count


@inner
def keep(memory: Struct, trends: NDArray, words: NDArray) -> None:
    copy_words(memory.words, words, MEMORY_WORDS)
    for place in range(memory.count):
        copy_words(trends[place].words, words[MEMORY_WORDS + place * TREND_WORDS :], TREND_WORDS)


@inner
def _blank(trend: Struct, measure: Struct) -> None:
    for word in range(TREND_WORDS):
        trend.words[word] = 0
    trend.name, trend.is_word = measure.name, measure.word_count > 0
