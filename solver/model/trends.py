"""How each measure has moved in a life: the means that are remembered, and the view of them that models read.

A value holds until the next one, so a sensor may report at a steady rate or only its changes. As in `pace`, each mean
fades four times more slowly than the last. A reading goes into the means only once a later one shows how long it held.
Measures of one time therefore count alike whether they come in one message or in several.

A code of a log does not hold: each time that it comes is counted, and the counts fade at the same speeds.

Where there are regimes, each value first loses its regime's distance from the lowest regime. That distance barely
changes from one calibration to the next, so the means that a worker has stored stay good.
"""

import math

import numpy as np
import orjson
from numpy.typing import NDArray

from schemas.fields import MOST_MEASURES, MOST_WORDS
from schemas.learned import MOST_REGIMES, Condition, Learned
from solver.arrays import Bools
from solver.compiled import Struct, inner

MEANS = 4
SLOWER = 4.0
# A view is a row of float32: this heading, and then so many numbers for each measure.
SILENCE, SPAN, REGIME, LAGS = range(4)
HEADING = LAGS + MEANS
VALUE, NOW, OPENING, UNREST, FIRST_MEAN = range(5)  # VALUE is as it was sent, or a word's place; NaN if none has come
EACH = FIRST_MEAN + MEANS
OTHER_WORD = -1
_UNREST_FADES, _OPENING_FADES = SLOWER, SLOWER**2  # in shortest memories

_SPLIT = np.dtype([("within", "i8"), ("measure", "i8"), ("low", "f8"), ("high", "f8")])
_MEASURE = np.dtype(
    [
        ("name", "u8"),
        *((name, "f8") for name in ("low", "high", "centre", "spread", "scatter", "drift")),  # `spread` is of regimes
        ("word_count", "i8"),
        *((name, "f8", (MOST_WORDS,)) for name in ("words", "small_words")),
        ("offsets", "f8", (MOST_REGIMES,)),
        *(("optional", "i8"), ("is_count", "i8")),
    ]
)
# A type's measures in the form that compiled code reads.
MEASURING = np.dtype(
    [
        *(("count", "i8"), ("regimes", "i8"), ("memory", "f8"), ("longest_silence", "f8")),
        *(("measures", _MEASURE, (MOST_MEASURES,)), ("splits", _SPLIT, (MOST_REGIMES,))),
    ]
)


def fill_measuring(whole: Struct, model: Learned) -> None:
    whole["count"], whole["regimes"] = len(model.measures), len(model.regimes)
    whole["memory"], whole["longest_silence"] = model.memory, model.longest_silence
    conditions = {regime.measure for regime in model.regimes}  # these keep their own level
    for row, measure in zip(whole["measures"], model.measures, strict=False):
        usuals = np.array(measure.by_regime or [measure.usual])
        usual = np.array([measure.usual]) if measure.name in conditions else usuals
        row["name"], row["centre"], row["word_count"] = code_of(measure.name), usual.min(), len(measure.words)
        row["low"], row["high"] = measure.range or (-np.inf, np.inf)
        row["spread"], row["scatter"], row["drift"] = np.ptp(usuals), measure.scatter, measure.drift
        row["optional"], row["is_count"] = measure.optional, measure.is_count
        row["words"][: len(measure.words)] = [word_value(code_of(word)) for word in measure.words]
        row["small_words"][: len(measure.words)] = [word_value(code_of(in_small(word))) for word in measure.words]
        row["offsets"][: len(usual)] = usual - usual.min()
    for place, regime in enumerate(model.regimes):
        bounds = _bounds(regime) if regime.word is None else [word_value(code_of(regime.word))] * 2
        whole["splits"][place] = regime.within, model.names.index(regime.measure), *bounds


def in_small(word: str) -> str:
    """Letter by letter, as the core does it: where both cases are of the same size in UTF-8, one byte or two."""
    pairs = ((letter, letter.upper().lower()) for letter in word)
    return "".join(
        small if len(small) == 1 and len(small.encode()) == len(letter.encode()) <= 2 else letter
        for letter, small in pairs
    )


def code_of(text: str) -> int:
    """FNV-1a, of the text as JSON spells it, so that the core need not undo any escape."""
    code = 0xCBF29CE484222325
    for byte in orjson.dumps(text)[1:-1]:
        code = (code ^ byte) * 0x100000001B3 % 2**64
    return code


def word_value(code: int) -> float:
    return float(code >> 11)


def view_width(model: Learned | None) -> int:
    return HEADING + EACH * len(model.measures) if model else 0


def latest_values(trends: NDArray, place: int) -> NDArray:
    return trends[:, HEADING + EACH * place + VALUE]


def meets(trends: NDArray, model: Learned, condition: Condition) -> Bools:
    place = model.names.index(condition.measure)
    low, high = (
        _bounds(condition) if condition.word is None else [model.measures[place].words.index(condition.word)] * 2
    )
    values = latest_values(trends, place)
    return (np.float32(low) <= values) & (values <= np.float32(high))


def _bounds(condition: Condition) -> tuple[float, float]:
    low, high = condition.above, condition.below
    return -math.inf if low is None else low, math.inf if high is None else high


@inner
def remember(memory: Struct, trends: NDArray, whole: Struct, held: float) -> None:
    """Take the latest values into the means, now that they are known to have held for so many intervals."""
    regime, shares = regime_of(trends, whole), _shares(memory.span, held, whole.memory)
    opening, fading = _opening_share(memory.span, held, whole.memory), math.exp(-held / (_UNREST_FADES * whole.memory))
    for place in range(whole.count):
        trend = trends[place]
        if trend.has_value and not (trend.is_word or whole.measures[place].is_count):
            value = _adjusted(trend, whole.measures[place], regime)
            if not trend.has_means:
                trend.has_means, trend.opening, trend.previous, trend.unrest = True, value, value, 0.0
                for mean in range(MEANS):
                    trend.means[mean] = value
            for mean in range(MEANS):
                trend.means[mean] += shares[mean] * (value - trend.means[mean])
            trend.opening += opening * (value - trend.opening)
            trend.unrest, trend.previous = (trend.unrest + abs(value - trend.previous)) * fading, value
    for mean in range(MEANS):
        memory.lags[mean] = (1 - shares[mean]) * memory.lags[mean] + held
    memory.span, memory.gap = memory.span + held, held


@inner
def look(view: NDArray, memory: Struct, trends: NDArray, whole: Struct, silence: float) -> None:
    """The means as they would be after this silence, less the usual value. The newest reading counts at once."""
    silence = min(silence, whole.longest_silence)
    held = silence + (min(memory.gap, whole.memory) if memory.span else whole.memory)
    regime, shares = regime_of(trends, whole), _shares(memory.span, held, whole.memory)
    opening, slow = _opening_share(memory.span, held, whole.memory), _UNREST_FADES * whole.memory
    fading = math.exp(-silence / slow) / -math.expm1(-(memory.span + held) / slow)
    view[SILENCE], view[SPAN], view[REGIME] = silence, memory.span + silence, regime
    for mean in range(MEANS):
        view[LAGS + mean] = (1 - shares[mean]) * memory.lags[mean] + silence
    for place in range(whole.count):
        trend, measure, own = trends[place], whole.measures[place], view[HEADING + EACH * place :]
        for number in range(EACH):
            own[number] = 0.0
        if not trend.has_value:
            own[VALUE] = math.nan
        elif trend.is_word:
            own[VALUE] = OTHER_WORD
            for word in range(measure.word_count):
                own[VALUE] = word if measure.words[word] == trend.value else own[VALUE]
        else:
            value = _adjusted(trend, measure, regime)
            own[VALUE], own[NOW] = trend.value, value - measure.centre
            for mean in range(MEANS):
                past = trend.means[mean] if trend.has_means else value
                own[FIRST_MEAN + mean] = past + shares[mean] * (value - past) - measure.centre
            past = trend.opening if trend.has_means else value
            own[OPENING] = past + opening * (value - past) - measure.centre
            own[UNREST] = (trend.unrest + abs(value - trend.previous)) * fading if trend.has_means else 0.0


@inner
def count(trend: Struct, times: float, waited: float, memory: float) -> None:
    """A code has come so many times, so many intervals after it last did."""
    trend.value, trend.unrest = trend.value * math.exp(-waited) + times, trend.unrest + times
    for mean in range(MEANS):
        trend.means[mean] = trend.means[mean] * math.exp(-waited / (memory * SLOWER**mean)) + times


@inner
def look_at_count(own: NDArray, trend: Struct, waited: float, memory: float) -> None:
    """Its value fades over one interval, its means are rates, and its unrest is the count of the whole life."""
    own[VALUE] = own[NOW] = round(trend.value * math.exp(-waited), 2)
    own[OPENING], own[UNREST] = 0.0, trend.unrest
    for mean in range(MEANS):
        span = memory * SLOWER**mean
        own[FIRST_MEAN + mean] = trend.means[mean] * math.exp(-waited / span) / span


def show_constant(trends: NDArray, rows: NDArray, place: int, measure: Struct, values: NDArray) -> None:
    """In these rows of views, a measure has always had these values, or words of these places."""
    own = np.zeros((len(rows), EACH), np.float32)
    if not measure["word_count"]:
        offsets = measure["offsets"][trends[rows, REGIME].astype(int)]
        own[:] = (values.clip(measure["low"], measure["high"]) - offsets - measure["centre"])[:, None]
    own[:, VALUE], own[:, UNREST] = values, 0
    trends[rows, HEADING + EACH * place : HEADING + EACH * (place + 1)] = own


@inner
def regime_of(trends: NDArray, whole: Struct) -> int:
    regime = 0
    for place in range(whole.regimes):
        split = whole.splits[place]
        trend = trends[split.measure]
        if regime == split.within and trend.has_value and split.low <= trend.value <= split.high:
            regime = place + 1
    return regime


@inner
def _adjusted(trend: Struct, measure: Struct, regime: int) -> float:
    return min(max(trend.value, measure.low), measure.high) - measure.offsets[regime]


@inner
def _shares(span: float, held: float, memory: float) -> tuple[float, float, float, float]:
    """Of each mean, the share of a value that held so long, after others that held for `span`."""
    return (
        _share(span, held, memory),
        _share(span, held, memory * SLOWER),
        _share(span, held, memory * SLOWER**2),
        _share(span, held, memory * SLOWER**3),
    )


@inner
def _share(span: float, held: float, memory: float) -> float:
    return math.expm1(-held / memory) / math.expm1(-(span + held) / memory)


@inner
def _opening_share(span: float, held: float, memory: float) -> float:
    """Here it is the new values that fade."""
    return math.exp(-span / (_OPENING_FADES * memory)) * _share(span, held, _OPENING_FADES * memory)
