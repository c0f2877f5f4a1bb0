"""Merging settled readings into buckets: of a sixteenth of an interval within `late_limit`, and ever wider beyond it.

A bucket keeps the wear, the counts of shocks and codes, and the latest of everything else. It never spans an event or a
drop of the level, and a life's first level stays alone, so the damage comes out exact wherever an event is undone.
"""

import math

from schemas.messages import Kind
from solver.compiled import inner
from stream_app.core.journal.layout import Journal, OpenEntry, copy_entry, remove
from stream_app.core.life.clock import idle_in, start_of
from stream_app.core.life.measures import COUNTED
from stream_app.core.life.readings import is_shock
from stream_app.core.life.wear import NOISE_GAP, false_beyond
from stream_app.core.outcomes import Fate
from stream_app.core.settings import Settings

BUCKETS = 16  # in an interval
_WIDENING = 0.25  # of the time by which a bucket is older than `late_limit`
_DROP = 0.02  # of the way to failure


@inner
def merge(journal: Journal, settings: Settings, now: float, coarseness: float) -> None:
    kept, is_open, level = 0, False, math.nan  # whether the last that is kept can take more; and the level before
    undecided = _last_levels_from(journal) if settings.has_threshold else journal.count
    for place in range(journal.settled):
        entry, bucket = journal.entries[place], journal.entries[max(kept - 1, 0)]
        is_level = entry.kind == Kind.LEVEL and settings.has_threshold
        is_free = entry.kind <= Kind.MEASURES and not (
            entry.is_moved or entry.is_carried or (is_level and place >= undecided)
        )
        rises = is_shock(settings, settings.direction * (entry.value - level))
        if is_level and entry.fate != Fate.WITHDRAWN:
            is_free &= _goes_on(settings, level, entry.value, coarseness)
            level = max(level, entry.value) if settings.direction > 0 else min(level, entry.value)
            level = level if is_free else entry.value
        elif entry.kind > Kind.MEASURES:
            level = math.nan
        beyond = max(now - entry.time - settings.late_limit, 0.0)
        width = coarseness * max(settings.interval / BUCKETS, _WIDENING * beyond)
        if (
            is_free
            and is_open
            and entry.time - start_of(bucket) <= width
            and _fits(bucket, entry, beyond > 0 or coarseness > 1)
        ):
            _add(bucket, entry, settings, rises)
            continue
        if not entry.readings:
            entry.shocks = 1.0 * (
                rises if is_level else entry.kind == Kind.DAMAGE and entry.value >= settings.min_damage
            )
        copy_entry(entry, journal.entries[kept])
        kept, is_open = kept + 1, is_free and entry.fate != Fate.WITHDRAWN
    remove(journal, kept, journal.settled)


@inner
def _last_levels_from(journal: Journal) -> int:
    """The place of the last level but one. Those two are still to be judged by the next."""
    found = 0
    for place in range(journal.count - 1, -1, -1):
        found += journal.entries[place].kind == Kind.LEVEL
        if found == 2:
            return place
    return 0


@inner
def _goes_on(settings: Settings, level: float, later: float, coarseness: float) -> bool:
    """False where there is no level before it, which is NaN."""
    fall, bound = (
        settings.direction * (level - later),
        false_beyond(settings, settings.origin, settings.failure_damage, level),
    )
    is_near = fall <= max(NOISE_GAP * settings.noise, coarseness * _DROP * settings.failure_damage)
    return is_near and (coarseness > 1 or settings.direction * (later - bound) >= 0)


@inner
def _fits(bucket: OpenEntry, entry: OpenEntry, must: bool) -> bool:
    """Two counters of one time are kept apart, so that a number of one is not taken for a repeat of the other's."""
    low = entry.low_seq if entry.readings else entry.seq
    own_low = bucket.low_seq if bucket.readings else bucket.seq
    is_other_counter = (
        bucket.seq > 0
        and entry.seq > 0
        and (bucket.time > start_of(entry) or low < own_low)
        and not low <= bucket.seq <= entry.seq
    )
    is_reset = bucket.has_meter and entry.has_meter and entry.fate == Fate.COUNTED and entry.meter < bucket.meter / 2
    is_aside = (bucket.fate == Fate.STILL_BROKEN) != (entry.fate == Fate.STILL_BROKEN)
    is_aside |= (bucket.fate == Fate.WAITING) != (entry.fate == Fate.WAITING)
    return not (is_reset or is_aside or (is_other_counter and not must))


@inner
def _add(bucket: OpenEntry, entry: OpenEntry, settings: Settings, rises: bool) -> None:
    if not bucket.readings:
        bucket.readings, bucket.since, bucket.low_seq, bucket.ticket = 1, bucket.time, bucket.seq, 0
        bucket.has_meter &= bucket.fate != Fate.FALSE_METER
        _drop_withdrawn(bucket)
    if entry.fate != Fate.WITHDRAWN:
        _add_wear(bucket, entry, settings, rises)
        if entry.has_meter and entry.fate != Fate.FALSE_METER:
            bucket.has_meter, bucket.meter = True, max(bucket.meter * bucket.has_meter, entry.meter)
    bucket.idle += entry.idle + idle_in(settings, start_of(entry) - bucket.time)
    bucket.time, bucket.since = entry.time, min(bucket.since, start_of(entry))
    bucket.readings += max(entry.readings, 1)
    if entry.seq:
        low = entry.low_seq if entry.readings else entry.seq
        bucket.low_seq, bucket.seq = min(bucket.low_seq or low, low), max(bucket.seq, entry.seq)
    if entry.has_threshold:
        bucket.has_threshold, bucket.threshold = True, entry.threshold
    bucket.group_code, bucket.of_id = entry.group_code or bucket.group_code, bucket.of_id if entry.of_id else 0
    _add_measures(bucket, entry)


@inner
def _add_wear(bucket: OpenEntry, entry: OpenEntry, settings: Settings, rises: bool) -> None:
    """A level holds the shocks before it, and those after it go on from there."""
    if entry.kind == Kind.MEASURES:
        return
    is_level = entry.kind == Kind.LEVEL
    bucket.shocks += entry.shocks if entry.readings else rises if is_level else entry.value >= settings.min_damage
    if not is_level:
        bucket.value += entry.value * (settings.direction if bucket.kind == Kind.LEVEL else 1.0)
    elif bucket.kind != Kind.LEVEL or settings.noise or settings.direction * (entry.value - bucket.value) > 0:
        bucket.value = entry.value
    bucket.kind = Kind.LEVEL.value if is_level or bucket.kind == Kind.LEVEL else Kind.DAMAGE.value


@inner
def _drop_withdrawn(bucket: OpenEntry) -> None:
    kept = 0
    for pair in range(bucket.measures):
        bucket.pairs[2 * kept], bucket.pairs[2 * kept + 1] = bucket.pairs[2 * pair], bucket.pairs[2 * pair + 1]
        kept += not bucket.withdrawn >> pair & 1
    bucket.measures, bucket.withdrawn = kept, 0


@inner
def _add_measures(bucket: OpenEntry, entry: OpenEntry) -> None:
    for pair in range(entry.measures):
        own = pair if pair < bucket.measures and bucket.pairs[2 * pair] == entry.pairs[2 * pair] else 0
        while own < bucket.measures and bucket.pairs[2 * own] != entry.pairs[2 * pair]:
            own += 1
        if 2 * own < len(bucket.pairs) and not entry.withdrawn >> pair & 1:
            earlier = bucket.values[2 * own + 1] if own < bucket.measures and entry.pairs[2 * pair] & COUNTED else 0.0
            bucket.pairs[2 * own], bucket.values[2 * own + 1] = (
                entry.pairs[2 * pair],
                entry.values[2 * pair + 1] + earlier,
            )
            bucket.measures = max(bucket.measures, own + 1)
