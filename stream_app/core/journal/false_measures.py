"""Judging a measure: an error code is false by itself, and a spike beside its neighbours in time."""

import math

import numpy as np

from schemas.state import Entry, Trend
from solver.compiled import Struct, inner
from stream_app.core.journal.layout import Journal
from stream_app.core.life.events import bounds_a_life
from stream_app.core.life.measures import place_of
from stream_app.core.outcomes import Fate
from stream_app.core.settings import Settings

FAR = 10  # widths of a measure's range
_LEAST_CODE, _MOST_CODE = 900, 1e10
_UNRANGED = 100  # times the usual value, where a measure has no range
_SPIKE_SCATTERS, _SPIKE_SHARE, _LEAVING_SHARE = 10, 0.4, 0.25  # the shares are of the range's width
_BACK = 1 / 3  # of the jump


@inner
def judge_measures(journal: Journal, settings: Settings, place: int) -> float:
    """Sets which are `withdrawn`. Gives the time of the earliest entry whose fate they may change, or infinity."""
    entry, whole, since, own = journal.entries[place], settings.measuring, math.inf, -1
    entry.withdrawn = 0
    for pair in range(entry.measures):
        own = place_of(entry.pairs[2 * pair], whole, own + 1)
        if own < 0 or whole.measures[own].word_count or whole.measures[own].is_count:
            continue
        trend, measure, value = journal.trends[own], whole.measures[own], entry.values[2 * pair + 1]
        shown_at = entry.time if _is_code(measure, value) else math.nan
        if math.isnan(shown_at):
            since, before = min(since, trend.time) if trend.has_jumped else since, _before(trend, measure)
            trend.has_jumped = _is_jump(measure, before, value, trend.has_value)
            if trend.has_jumped:
                when, following = _next_value(journal, measure, entry.pairs[2 * pair], place)
                shown_at = when if abs(following - before) < _BACK * abs(value - before) else math.nan
        trend.is_false = not math.isnan(shown_at)
        if trend.is_false:
            entry.withdrawn |= np.int64(1) << pair
            trend.has_withdrawn, trend.withdrawn_at = True, shown_at
            trend.has_jumped &= _is_code(measure, value)
    return since


@inner
def withdrawn_places(entry: Entry, settings: Settings) -> int:
    """A bit for each of the type's measures."""
    places = np.int64(0)
    for pair in range(entry.measures):
        places |= (entry.withdrawn >> pair & 1) << max(place_of(entry.pairs[2 * pair], settings.measuring, pair), 0)
    return int(places)


@inner
def looks_like_a_code(value: float) -> bool:
    """All nines, or the end of an integer's range, in whole numbers, tenths or hundredths."""
    for scale in (1.0, 10.0, 100.0):
        digits = abs(value) * scale
        if _LEAST_CODE <= abs(value) <= _MOST_CODE and abs(digits - round(digits)) < 1e-3:
            whole = float(round(digits))
            if whole + 1 == 10.0 ** round(math.log10(whole)) or whole in (
                32767.0,
                32768.0,
                65535.0,
                2.0**31 - 1,
                2.0**31,
                2.0**32 - 1,
            ):
                return True
    return False


@inner
def _is_code(measure: Struct, value: float) -> bool:
    """A counter, which has no scatter, may well run far past all that its history shows."""
    beyond, width = max(measure.low - value, value - measure.high), measure.high - measure.low
    if math.isinf(width):
        return abs(value) > _UNRANGED * abs(measure.centre) and looks_like_a_code(value)
    return beyond > 0 and ((measure.scatter > 0 and beyond > FAR * width) or looks_like_a_code(value))


@inner
def _before(trend: Trend, measure: Struct) -> float:
    return trend.value if trend.has_value else measure.centre


@inner
def _is_jump(measure: Struct, before: float, value: float, is_known: bool) -> bool:
    """Further than a change of regime and the measure's scatter explain. A flag that is raised once is no jump."""
    step, width = abs(value - before), measure.high - measure.low
    if measure.low <= before <= measure.high and not measure.low <= value <= measure.high:
        return step > _LEAVING_SHARE * width
    least = measure.spread + max(_SPIKE_SCATTERS * measure.scatter, _SPIKE_SHARE * width)
    return is_known and measure.scatter > 0 and step > least


@inner
def _next_value(journal: Journal, measure: Struct, key: int, place: int) -> tuple[float, float]:
    """Its time and value within this life, or NaN."""
    for later in range(place + 1, journal.count):
        entry = journal.entries[later]
        if entry.fate == Fate.UNDONE:
            continue
        if bounds_a_life(entry):
            break
        for pair in range(entry.measures):
            if entry.pairs[2 * pair] == key and not _is_code(measure, entry.values[2 * pair + 1]):
                return entry.time, entry.values[2 * pair + 1]
    return math.nan, math.nan
