"""What a reading does to a life, if it is believed. `withdrawal` decides that."""

from solver.compiled import Struct, inner
from solver.model.filters import observe
from solver.model.pace import PACE_SIZE, remember
from stream_app.core.clock import advance, age
from stream_app.core.rows import begin_life, set_damage


@inner
def learn_from(row: Struct, settings: Struct, is_level: bool, value: float, when: float, meter: float) -> None:
    may_be_new = settings.detect_replacements and is_level and row.has_level and when > row.last
    if may_be_new and looks_new(settings, row.damage, settings.direction * (value - row.base)):
        begin_life(row, settings, when, True)
    is_earliest, is_newest = row.readings == 0 or when < row.first, when >= row.last
    age_before = age(row, settings, row.last)
    advance(row, settings, when, meter)
    elapsed = max(age(row, settings, row.last) - age_before, 0.0) if is_newest else 0.0
    if not is_level:
        added = _take_shock(row, settings, value, when)
    elif row.corrected and when <= row.corrected_time:
        added = 0.0
    else:
        added = _take_level(row, settings, value, when, is_earliest, age_before, elapsed)
    remember(row.pace[:PACE_SIZE], elapsed, added)


@inner
def _take_shock(row: Struct, settings: Struct, damage: float, when: float) -> float:
    if (row.has_level and when < row.level_time) or (row.corrected and when < row.corrected_time):
        return 0.0  # that level already holds it
    # A compensated sum, so that the order of the shocks leaves no trace in it.
    total = row.damage + damage
    row.residue += (max(row.damage, damage) - total) + min(row.damage, damage)
    row.damage = total + row.residue
    row.residue -= row.damage - total
    row.sure_damage = row.sure_damage + damage if settings.noise else row.damage
    row.shocks += damage >= settings.min_damage
    return damage


@inner
def _take_level(
    row: Struct, settings: Struct, level: float, when: float, is_earliest: bool, age_before: float, elapsed: float
) -> float:
    """Gives how far the level is above the damage so far, or below it."""
    is_newest = not row.has_level or when >= row.level_time
    row.disordered |= not is_newest
    if not is_newest and settings.noise:
        return 0.0  # the filter has moved on, and a noisy level says little alone
    is_opening = (is_earliest or (settings.from_first and not row.has_level)) and not row.corrected
    if is_opening and (settings.from_first or row.joined):
        _open_with(row, settings, level)
    seen = settings.direction * (level - row.base)
    rise = seen - row.damage
    if is_newest:
        row.has_level, row.level, row.level_time = True, level, when
        row.dropped = looks_new(settings, row.damage, seen)
    if is_newest and settings.filtered:
        shocks, past = row.joined_damage * settings.shocks_per_damage, row.joined_damage * settings.age_per_damage
        row.damage, row.shocks, row.sure_damage = observe(
            row.belief, settings.filter, row.damage, row.shocks + shocks, age_before + past, elapsed, seen
        )
        row.shocks -= shocks
    elif rise > 0:
        set_damage(row, seen)
        row.shocks += _is_shock(settings, rise)
    return rise if is_newest else max(rise, 0.0)


@inner
def _open_with(row: Struct, settings: Struct, level: float) -> None:
    """The earliest level is no shock: it is the new part's own level, or wear from before anyone was looking."""
    if settings.from_first:
        if row.has_level:
            gained = settings.direction * (row.base - level)
            set_damage(row, row.damage + gained)
            row.shocks += _is_shock(settings, gained)
        row.base = level
        return
    seen = settings.direction * (level - row.base)
    seen = seen if seen > 3 * settings.noise + settings.tolerance else 0.0
    row.shocks += _is_shock(settings, row.joined_damage - seen)
    row.joined_damage = seen
    set_damage(row, max(row.damage, seen) if row.has_level else row.damage + seen)
    row.sure_damage = max(row.damage - 3 * settings.noise, 0.0)


@inner
def _is_shock(settings: Struct, rise: float) -> bool:
    return rise > settings.tolerance and rise >= settings.min_damage - settings.tolerance


@inner
def looks_new(settings: Struct, damage: float, seen: float) -> bool:
    """Whether a level has lost two thirds of the damage, and a fifth of the way to failure, beyond any noise."""
    return seen <= damage / 3 and damage - seen >= max(settings.failure_damage / 5, 6 * settings.noise)
