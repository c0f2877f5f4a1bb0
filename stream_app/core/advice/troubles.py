"""A component's measures at one moment, and what is wrong with any of them."""

import numpy as np
from numpy.typing import NDArray

from schemas.component_type import ComponentType
from schemas.fields import MOST_MEASURES
from schemas.notes import MeasureNote
from schemas.state import Component, Memory, Trend
from solver.compiled import Struct, compiled, inner
from solver.model.trends import EACH, HEADING, look, look_at_count, regime_of
from stream_app.core.life.clock import age
from stream_app.core.life.measures import OPEN_MEMORY, OPEN_TREND, follow_life, recall
from stream_app.core.life.readings import is_frozen
from stream_app.core.settings import Settings
from stream_app.core.state.memories import Slots
from stream_app.core.state.table import Opened

# A view's `troubles` has a number for each MeasureNote, with a bit for each measure. The last is of those that
# report steadily, and so have stopped if the whole component is silent.
MISSING, STOPPED, FROZEN, WITHDRAWN, OFF_SCALE, UNKNOWN_WORD, STEADY = range(len(MeasureNote) + 1)
_OWN_GAPS, _LONG_SILENCES = 5, 1.5
_SURELY_MOVES = 0.75  # of its readings, for a measure that has scatter
_UNIT_RATIO, _UNIT_SCATTERS = 4, 6


def look_at_all_measures(views: NDArray, trends_seen: NDArray, opened: Opened, slots: Slots, types: NDArray) -> None:
    # Made here, since compiled code frees an array of its own while a record of it is still in use.
    memories, trends = np.empty(1, OPEN_MEMORY), np.empty(MOST_MEASURES, OPEN_TREND)
    _look_at_all(views, trends_seen, opened, slots, types, memories, trends)


@compiled
def _look_at_all(
    views: NDArray,
    trends_seen: NDArray,
    opened: Opened,
    slots: Slots,
    types: NDArray,
    memories: NDArray,
    trends: NDArray,
) -> None:
    memory = memories[0]
    for number, place in enumerate(opened.places):
        row = opened.rows[place]
        recall(slots.words[slots.of_row[opened.numbers[place]]], memory, trends, types[row.type].measuring)
        look_at_measures(views[number], trends_seen[number], memory, trends, row, types[row.type])


@inner
def look_at_measures(
    view: Struct, trends_seen: NDArray, memory: Memory, trends: NDArray, row: Component, settings: Settings
) -> None:
    for trouble in range(STEADY + 1):
        view.troubles[trouble] = 0
    if not settings.has_measures:
        return
    follow_life(memory, trends, row, settings)
    whole = settings.measuring
    look(
        trends_seen, memory, trends, whole, max(age(row, settings, view.time) - memory.age, 0.0) * (memory.started > 0)
    )
    heard, regime = max(memory.heard, row.last), regime_of(trends, whole)
    for place in range(whole.count):
        trend, measure, bit = trends[place], whole.measures[place], np.int64(1) << place
        if measure.is_count:
            waited = max(view.time - trend.time, 0.0) / settings.interval
            look_at_count(trends_seen[HEADING + EACH * place :], trend, waited, whole.memory)
            continue
        is_new = trend.has_withdrawn and (not row.has_ticked or trend.withdrawn_at > row.ticked)
        if trend.is_false or is_new:
            view.troubles[WITHDRAWN] |= bit
        if not trend.has_value:
            view.troubles[MISSING] |= bit * (not (measure.optional or trend.is_false) and heard > row.start)
            continue
        silence = max(1.0, _OWN_GAPS * trend.gap, _LONG_SILENCES * whole.longest_silence) * settings.interval
        if _is_steady(trend, measure) and not trend.is_false:
            view.troubles[STEADY] |= bit
            view.troubles[STOPPED] |= bit * (heard - trend.time > silence)
        if trend.is_word:
            view.troubles[UNKNOWN_WORD] |= bit * (not _is_known(trend.value, measure))
        else:
            view.troubles[FROZEN] |= bit * _is_frozen(trend, measure, settings)
            view.troubles[OFF_SCALE] |= bit * _is_off_scale(trend.value, measure, regime)


@inner
def _is_steady(trend: Trend, measure: Struct) -> bool:
    """A constant may be sent once, and a counter only when it changes."""
    count = trend.changes + trend.repeats
    return (
        measure.scatter > 0
        or count >= 10
        or (count >= 3 and (trend.has_paused or trend.repeats > 0 or not trend.has_missed))
    )


@inner
def _is_frozen(trend: Trend, measure: Struct, settings: Settings) -> bool:
    """Without scatter in its history, it must have moved with each reading of this life."""
    moves = _SURELY_MOVES if measure.scatter > 0 else trend.changes / (trend.changes + 4) * (not trend.has_paused)
    return is_frozen(moves, trend.repeats, (trend.time - trend.changed_at) / settings.interval)


@inner
def _is_known(word: float, measure: Struct) -> bool:
    found = False
    for place in range(measure.word_count):
        found |= measure.words[place] == word
    return found


@inner
def _is_off_scale(value: float, measure: Struct, regime: int) -> bool:
    """Outside its range; or, unless wear takes it there, a small part of what is usual, as in a larger unit."""
    usual = measure.centre + measure.offsets[regime]
    is_small = measure.scatter > 0 and 0 < value * usual < usual * usual / _UNIT_RATIO and measure.drift * usual >= 0
    is_beyond = measure.scatter > 0 and not measure.low <= value <= measure.high
    return is_beyond or (is_small and abs(usual - value) > _UNIT_SCATTERS * measure.scatter)


def sentences(part_type: ComponentType, troubles: tuple[int, ...]) -> list[str]:
    names = part_type.learned.names if part_type.learned else []
    return [
        note.format(", ".join(name for place, name in enumerate(names) if bits >> place & 1))
        for note, bits in zip(MeasureNote, troubles, strict=False)
        if bits
    ]
