"""Taking back a lone reading that the next ones contradict.

Neither wear nor a meter goes backwards, so a reading far below the one before it puts both in dispute:

    before   first   second   third
      5       113      22       28     the first is false
      38       44       0       49     the second is false
      32       42      21       24     neither: the drop has lasted, as after a repair

Each reading is applied at once, but the row keeps the newest two, and a copy of what it had learnt before them. A
verdict restores the copy and applies again what is believed, so a false reading leaves no trace. The third reading
settles a dispute. Until then the first is left out if it is plainly the odd one. A false meter costs only the meter:
the shock or level that came with it still counts.
"""

import math

from schemas.messages import Kind
from solver.compiled import Struct, inner
from stream_app.core.clock import NO_METER, advance
from stream_app.core.outcomes import Outcome
from stream_app.core.readings import learn_from, looks_new
from stream_app.core.rows import begin_life, failure_damage, is_alive

NEITHER, FIRST, SECOND = -1, 0, 1  # which held reading is false
# A level contradicts another by a tenth of the way to failure. Near new, where a false level is small too, a two
# hundredth is enough if one is thrice the other. Six deviations of noise part two sound readings once in 90,000.
CLEAR_GAP, LEAST_GAP, _CLEAR_RATIO, NOISE_GAP = 0.1, 0.005, 3, 6
_SAME_GAP = 0.02  # of the way to failure
_METER_GAP = 0.5  # intervals
_JUMP_SHARE, _JUMP_STEPS = 0.2, 3  # a jump is this share of the way to failure, and so many of the life's usual steps


@inner
def take_reading(row: Struct, settings: Struct, item: Struct, when: float) -> Outcome:
    is_level, value, meter = item.kind == Kind.LEVEL, item.value, item.meter if item.has_meter else NO_METER
    if row.retired and when <= row.event_time:
        return Outcome.RETIRED
    if row.dated and when < row.event_time:
        return Outcome.BEFORE_LIFE
    if is_level and not settings.least_level <= value <= settings.most_level:
        return Outcome.IMPLAUSIBLE_LEVEL
    if not is_alive(row):
        begin_life(row, settings, when, False)
    if not settings.has_threshold:
        advance(row, settings, when, meter)
    elif item.kind == Kind.MEASURES:
        pass  # they say nothing of the wear, so for that this is no reading
    elif row.awaits_part and is_level and _is_broken_part(row, settings, value):
        row.still_broken = True
    elif not is_level and not settings.by_meter:
        row.held, row.awaits_part, row.still_broken = 0, False, False
        learn_from(row, settings, False, value, when, meter)
    elif when < row.last:
        _take_late(row, settings, is_level, value, when, meter)
    else:
        row.awaits_part = row.still_broken = False
        _take_newest(row, settings, is_level, value, when, meter)
    return Outcome.APPLIED


@inner
def contradicts(row: Struct, settings: Struct, level: float, later: float) -> bool:
    """Whether the later level shows so much less wear that both cannot be of one part, untouched."""
    gap, reach = settings.direction * (level - later), failure_damage(row, settings)
    is_multiple = _CLEAR_RATIO * settings.direction * (later - row.base) < settings.direction * (level - row.base)
    return gap > max(NOISE_GAP * settings.noise, reach * (LEAST_GAP if is_multiple else CLEAR_GAP))


@inner
def is_repaired(row: Struct, settings: Struct) -> bool:
    """Whether the latest level is well below the damage."""
    fall = row.damage - settings.direction * (row.level - row.base)
    least = max(NOISE_GAP * settings.noise, CLEAR_GAP * failure_damage(row, settings))
    return row.has_level and row.level_time == row.last and fall > least


@inner
def is_unconfirmed(row: Struct, settings: Struct) -> bool:
    """Whether the damage rests on one jump of the level, which no reading has followed."""
    rise, usual = row.damage - row.before.damage, row.before.damage / max(row.before.readings - 1, 1)
    least = max(_JUMP_SHARE * failure_damage(row, settings), _JUMP_STEPS * usual * (row.before.readings > 1))
    return row.held == 1 and row.held_are_levels[FIRST] > 0 and rise > least


@inner
def _is_broken_part(row: Struct, settings: Struct, level: float) -> bool:
    """Whether the level is where the broken part's was, or further past a threshold that it had crossed."""
    rise = settings.direction * (level - row.broken_level)
    near = max(NOISE_GAP * settings.noise, _SAME_GAP * settings.failure_damage)
    return abs(rise) <= near or (row.broken_crossed and rise > 0)


@inner
def _take_late(row: Struct, settings: Struct, is_level: bool, value: float, when: float, meter: float) -> None:
    """A late level that a newer one contradicts is false, or from before a repair. It tells nothing either way."""
    if is_level and row.has_level and when < row.level_time and contradicts(row, settings, value, row.level):
        row.disordered = True
        _note(row, when, False, when != row.withdrawn_time)
        return
    row.held = 0
    learn_from(row, settings, is_level, value, when, meter)


@inner
def _take_newest(row: Struct, settings: Struct, is_level: bool, value: float, when: float, meter: float) -> None:
    if row.held and when == row.held_times[row.held - 1] and value == row.held_values[row.held - 1] and is_level:
        return  # a copy confirms nothing
    if row.held == 2:
        _settle(row, settings, value if is_level else math.nan, meter)
    _hold(row, SECOND, is_level, value, when, meter)
    if row.held and (_levels_clash(row, settings) or _meters_clash(row, settings)):
        row.held = 2
        false_level, false_meter = _false_level(row, settings, math.nan), _false_meter(row, settings, NO_METER)
        if false_level == FIRST or false_meter == FIRST:
            _restore(row)
            _apply_held(row, settings, FIRST, false_level, false_meter)
            _note(row, row.held_times[FIRST], false_level != FIRST, True)
    else:
        _keep_only_second(row)
    learn_from(row, settings, is_level, value, when, meter)


@inner
def _settle(row: Struct, settings: Struct, level: float, meter: float) -> None:
    """By the third reading. The last that is believed stays held, since that reading may dispute it in turn."""
    was_noted = _false_level(row, settings, math.nan) == FIRST or _false_meter(row, settings, NO_METER) == FIRST
    false_level, false_meter = _false_level(row, settings, level), _false_meter(row, settings, meter)
    if (false := false_meter if false_level == NEITHER else false_level) != NEITHER:
        _note(row, row.held_times[false], false_level == NEITHER, not was_noted)
    _restore(row)
    _apply_held(row, settings, FIRST, false_level, false_meter)
    row.held = 1
    if false_level != SECOND:
        row.held_meters[SECOND] = NO_METER if false_meter == SECOND else row.held_meters[SECOND]
        _keep_only_second(row)
        _apply_held(row, settings, FIRST, NEITHER, NEITHER)


@inner
def _levels_clash(row: Struct, settings: Struct) -> bool:
    are_levels = row.held_are_levels[FIRST] > 0 and row.held_are_levels[SECOND] > 0
    return are_levels and contradicts(row, settings, row.held_values[FIRST], row.held_values[SECOND])


@inner
def _false_level(row: Struct, settings: Struct, third: float) -> int:
    """Without a third level, which is then NaN, only a plain spike is called false."""
    if not _levels_clash(row, settings):
        return NEITHER
    first, second, before, way = row.held_values[FIRST], row.held_values[SECOND], row.before, settings.direction
    known, reach = before.has_level or not (before.joined or settings.from_first), failure_damage(row, settings)
    earlier = before.level if before.has_level else before.base
    is_spike = not known or (
        contradicts(row, settings, first, earlier) and not contradicts(row, settings, earlier, second)
    )
    is_wild = way * (first - (second if settings.from_first else settings.origin)) > 2 * reach
    if settings.detect_replacements and before.readings < 2 and not is_wild:
        is_spike &= not _is_new_part(row, settings)  # one reading of a short life looks just the same
    if math.isnan(third):
        return FIRST if is_spike and (known or is_wild) else NEITHER
    if contradicts(row, settings, first, third):
        return FIRST if is_spike else NEITHER
    # Wear may have overtaken a false level. More often the second is the false one, and the third is like the first.
    is_overtaken = (
        is_spike and known and way * (second - earlier) > 0 and way * (third - first) > abs(first - second) / 2
    )
    return FIRST if is_overtaken else SECOND


@inner
def _is_new_part(row: Struct, settings: Struct) -> bool:
    """Whether the second held level looks new beside the first."""
    base = row.before.base if row.before.has_level or not settings.from_first else row.held_values[FIRST]
    first, second = (
        settings.direction * (row.held_values[FIRST] - base),
        settings.direction * (row.held_values[SECOND] - base),
    )
    return looks_new(settings, first, second)


@inner
def _meters_clash(row: Struct, settings: Struct) -> bool:
    first, second = row.held_meters[FIRST], row.held_meters[SECOND]
    return settings.by_meter and second != NO_METER and first - second > _METER_GAP * settings.meter_per_interval


@inner
def _false_meter(row: Struct, settings: Struct, third: float) -> int:
    if not _meters_clash(row, settings):
        return NEITHER
    if third >= row.held_meters[FIRST]:
        return SECOND
    is_spike = row.held_meters[SECOND] >= row.before.meter if row.before.metered else third != NO_METER
    return FIRST if is_spike else NEITHER


@inner
def _hold(row: Struct, place: int, is_level: bool, value: float, when: float, meter: float) -> None:
    row.held_are_levels[place], row.held_values[place] = is_level, value
    row.held_times[place], row.held_meters[place] = when, meter


@inner
def _keep_only_second(row: Struct) -> None:
    """Call it just before that reading is applied."""
    _hold(
        row,
        FIRST,
        row.held_are_levels[SECOND] > 0,
        row.held_values[SECOND],
        row.held_times[SECOND],
        row.held_meters[SECOND],
    )
    row.held = 1
    for word in range(len(row.learnt_words)):
        row.before_words[word] = row.learnt_words[word]


@inner
def _restore(row: Struct) -> None:
    for word in range(len(row.learnt_words)):
        row.learnt_words[word] = row.before_words[word]


@inner
def _apply_held(row: Struct, settings: Struct, place: int, false_level: int, false_meter: int) -> None:
    if false_level != place:
        meter = NO_METER if false_meter == place else row.held_meters[place]
        learn_from(row, settings, row.held_are_levels[place] > 0, row.held_values[place], row.held_times[place], meter)
    elif row.joined and not row.readings:
        row.start = row.last = row.held_times[SECOND]  # the false reading was also the first sight of this life
    for mark in range(len(row.mark_damages)):
        row.mark_damages[mark] = min(row.mark_damages[mark], max(row.damage, row.before.damage))


@inner
def _note(row: Struct, when: float, only_meter: bool, is_another: bool) -> None:
    """A verdict that overturns a provisional one replaces it."""
    row.withdrawn |= is_another or when != row.withdrawn_time
    row.withdrawals += is_another
    row.withdrawn_time, row.withdrew_meter = when, only_meter
