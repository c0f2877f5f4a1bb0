"""Judging a level or a meter among its neighbours in time.

Neither wear nor a meter goes backwards, so a reading far below the one before it puts both in dispute:

    before   first   second   third
      5       113      22       28     the first is false
      38       44       0       49     the second is false
      32       42      21       24     neither: the drop has lasted, as after a repair

The third settles it. Until that has come, the first is left out if it is plainly the odd one. A false meter costs only
the meter: the shock or level that came with it still counts.
"""

import math

from schemas.messages import Kind
from schemas.state import Entry, LifeState
from solver.compiled import inner
from stream_app.core.journal.layout import NONE, Journal
from stream_app.core.life.readings import looks_new
from stream_app.core.life.wear import NOISE_GAP, clear_gap, contradicts, failure_damage
from stream_app.core.outcomes import Fate
from stream_app.core.settings import Settings

_SAME_GAP = 0.02  # of the way to failure
_METER_GAP = 0.5  # intervals
# In intervals after a part was changed. The old part's levels are known by a drop that follows within the first, or
# within the second by themselves.
OLD_PART_REACH, _JUST_AFTER = 1.0, 0.25


@inner
def judge_reading(row: LifeState, journal: Journal, settings: Settings, place: int) -> float:
    """Sets its fate. Gives the time of the earliest entry whose fate it may change, or infinity."""
    entry, since = journal.entries[place], row.doubt_since if row.doubts else math.inf
    entry.fate, row.doubts = Fate.COUNTED, max(row.doubts - 1, 0)
    is_level = entry.kind == Kind.LEVEL and settings.has_threshold
    if row.awaits_part:
        if is_level and _is_old_part(row, journal, settings, place):
            entry.fate, row.still_broken = Fate.STILL_BROKEN, True
            return since
        is_soon = is_level and entry.time - row.event_time <= OLD_PART_REACH * settings.interval
        row.awaits_part, row.still_broken = is_soon and not _is_renewed(row, settings, entry.value), False
        since = row.event_time if is_soon and row.readings and not row.awaits_part else since
    if is_level:
        since = min(since, _judge_level(row, journal, settings, place))
    if settings.by_meter and entry.has_meter and entry.fate == Fate.COUNTED:
        since = min(since, _judge_meter(row, journal, settings, place))
    return since


@inner
def neighbour(journal: Journal, settings: Settings, place: int) -> int:
    """The next reading of the wear, unless an event comes first."""
    for later in range(place + 1, journal.count if place != NONE else 0):
        entry = journal.entries[later]
        if entry.kind <= Kind.LEVEL or (entry.kind == Kind.MEASURES and not settings.has_threshold):
            return later
        if Kind.MEASURES < entry.kind < Kind.REVERTED and entry.fate != Fate.UNDONE:
            break
    return NONE


@inner
def _level_at(journal: Journal, place: int) -> float:
    return journal.entries[place].value if place != NONE and journal.entries[place].kind == Kind.LEVEL else math.nan


@inner
def _meter_at(journal: Journal, place: int) -> float:
    return journal.entries[place].meter if place != NONE and journal.entries[place].has_meter else math.nan


@inner
def _doubt(row: LifeState, entry: Entry, readings: int) -> None:
    row.doubts, row.doubt_since = max(row.doubts, readings), entry.time


@inner
def _withdraw(row: LifeState, entry: Entry, fate: Fate, shown_by: Entry) -> None:
    if not entry.readings:  # those in a bucket have borne each other out
        entry.fate, row.has_withdrawn, row.withdrawn_at = fate, True, shown_by.time


@inner
def _judge_level(row: LifeState, journal: Journal, settings: Settings, place: int) -> float:
    entry, way, second = journal.entries[place], settings.direction, neighbour(journal, settings, place)
    since, following = math.inf, _level_at(journal, second)
    if row.has_level and row.level_time == row.last and way * (row.false_beyond - entry.value) > 0:
        since = row.level_time
        _doubt(row, entry, 1)
        if way * (following - row.false_beyond) >= 0:
            _withdraw(row, entry, Fate.WITHDRAWN, journal.entries[second])
            return since
    if way * (entry.value - following) > 0 and _clashes(row, settings, entry, following):
        _doubt(row, entry, 2)
        third = neighbour(journal, settings, second)
        if _is_spike(row, settings, entry, following, _level_at(journal, third)):
            is_plain = _is_spike(row, settings, entry, following, math.nan)
            _withdraw(row, entry, Fate.WITHDRAWN, journal.entries[second if is_plain else third])
            if row.joined and not row.readings:  # it was also the first sight of this life
                row.start = row.last = journal.entries[second].time
    return since


@inner
def _clashes(row: LifeState, settings: Settings, first: Entry, later: float) -> bool:
    """As the later level will find, once the first has been taken in."""
    base, has_level = row.base, row.has_level
    row.base, row.has_level = first.value if settings.from_first and not (has_level or row.corrected) else base, True
    found = contradicts(row, settings, first.value, later)
    row.base, row.has_level = base, has_level
    return found


@inner
def _is_spike(row: LifeState, settings: Settings, entry: Entry, second: float, third: float) -> bool:
    """Without a third level, which is then NaN, only a plain one is called so."""
    first, way = entry.value, settings.direction
    known, earlier = row.has_level or not (row.joined or settings.from_first), row.level if row.has_level else row.base
    is_odd = not known or (
        contradicts(row, settings, first, earlier) and not contradicts(row, settings, earlier, second)
    )
    is_wild = way * (first - (second if settings.from_first else settings.origin)) > 2 * failure_damage(row, settings)
    if settings.detect_replacements and row.readings < 2 and not is_wild:  # one reading of a short life looks the same
        base = row.base if row.has_level or not settings.from_first else first
        is_odd &= not looks_new(settings, way * (first - base), way * (second - base))
    if math.isnan(third):
        return is_odd and (known or is_wild)
    if _clashes(row, settings, entry, third):
        return is_odd
    # Wear may have overtaken a false level. More often the second is the false one, and the third is like the first.
    return is_odd and known and way * (second - earlier) > 0 and way * (third - first) > abs(first - second) / 2


@inner
def _judge_meter(row: LifeState, journal: Journal, settings: Settings, place: int) -> float:
    entry, second, gap = (
        journal.entries[place],
        neighbour(journal, settings, place),
        _METER_GAP * settings.meter_per_interval,
    )
    since, following = math.inf, _meter_at(journal, second)
    if row.metered and row.last_meter - entry.meter > gap:
        since = row.last
        _doubt(row, entry, 1)
        if following >= row.last_meter:
            _withdraw(row, entry, Fate.FALSE_METER, journal.entries[second])
            return since
    if entry.meter - following > gap:
        _doubt(row, entry, 2)
        third = neighbour(journal, settings, second)
        is_odd = following >= row.meter if row.metered else not math.isnan(_meter_at(journal, third))
        if is_odd and not _meter_at(journal, third) >= entry.meter:
            _withdraw(row, entry, Fate.FALSE_METER, journal.entries[second if row.metered else third])
    return since


@inner
def _is_renewed(row: LifeState, settings: Settings, level: float) -> bool:
    return settings.direction * (row.broken_level - level) > clear_gap(settings, settings.failure_damage)


@inner
def _is_old_part(row: LifeState, journal: Journal, settings: Settings, place: int) -> bool:
    """A broken part may stay in place until the downtime, and a crew may log the time at which it began its work."""
    entry = journal.entries[place]
    rise, waited = (
        settings.direction * (entry.value - row.broken_level),
        (entry.time - row.event_time) / settings.interval,
    )
    if row.readings or _is_renewed(row, settings, entry.value):
        return False
    is_same = abs(rise) <= max(NOISE_GAP * settings.noise, _SAME_GAP * settings.failure_damage)
    if row.began_failed and (is_same or (row.broken_crossed and rise > 0)):
        return True
    # Where each new part has its own level, a new one may well read as the old one did.
    was_worn = not settings.from_first and _is_renewed(row, settings, settings.origin)
    goes_on = row.broken_crossed or rise <= clear_gap(settings, settings.failure_damage)
    if was_worn and goes_on and waited <= _JUST_AFTER:
        return True
    later = neighbour(journal, settings, place)
    while not math.isnan(_level_at(journal, later)):
        if journal.entries[later].time - row.event_time > OLD_PART_REACH * settings.interval:
            break
        if _is_renewed(row, settings, _level_at(journal, later)):
            return True
        later = neighbour(journal, settings, later)
    return False
