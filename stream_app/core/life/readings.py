"""What a reading, or a bucket of them, does to a life if it is believed."""

import math

from schemas.messages import Kind
from schemas.state import Entry, LifeState
from solver.compiled import inner
from solver.model.filters import observe
from solver.model.pace import remember, remember_merged
from stream_app.core.life.clock import advance, age
from stream_app.core.life.wear import begin_life, failure_damage, set_damage, set_level
from stream_app.core.settings import Settings

MOST_COUNTED = 60_000
_JUMP_SHARE, _JUMP_STEPS = 0.2, 3  # a jump is this share of the way to failure, and so many of the life's usual steps
_LEAST_REPEATS, _BY_CHANCE = 7, 1e-4


@inner
def learn_from(row: LifeState, settings: Settings, entry: Entry, has_meter: bool) -> None:
    is_level = entry.kind == Kind.LEVEL
    may_be_new = settings.detect_replacements and is_level and row.has_level and entry.time > row.last
    if may_be_new and looks_new(settings, row.damage, settings.direction * (entry.value - row.base)):
        begin_life(row, settings, entry.time, True)
    is_earliest, age_before, last = row.readings == 0, age(row, settings, row.last), row.last
    advance(row, settings, entry, has_meter)
    elapsed, row.unconfirmed = max(age(row, settings, row.last) - age_before, 0.0), False
    if not is_level:
        added = _take_shock(row, settings, entry)
    elif (row.corrected and entry.time <= row.corrected_time) or (row.has_level and entry.time < row.level_time):
        added = 0.0  # the second is only ever so of state from before there was a journal
    else:
        added = _take_level(row, settings, entry, is_earliest, age_before, elapsed)
    if entry.readings and row.last > last:
        remember_merged(
            row.pace, elapsed, elapsed * min((row.last - entry.since) / (row.last - last), 1.0), added, entry.shocks
        )
    else:
        remember(row.pace, elapsed, added)


@inner
def _take_shock(row: LifeState, settings: Settings, entry: Entry) -> float:
    # A compensated sum, so that merging leaves no trace in it.
    damage, total = entry.value, row.damage + entry.value
    row.residue += (max(row.damage, damage) - total) + min(row.damage, damage)
    row.damage = total + row.residue
    row.residue -= row.damage - total
    row.sure_damage = row.sure_damage + damage if settings.noise else row.damage
    row.shocks += entry.shocks if entry.readings else damage >= settings.min_damage
    return damage


@inner
def _take_level(
    row: LifeState, settings: Settings, entry: Entry, is_earliest: bool, age_before: float, elapsed: float
) -> float:
    """Gives how far the level is above the damage so far, or below it."""
    level, before = entry.value, row.damage
    if (
        (is_earliest or not row.has_level)
        and not row.corrected
        and (settings.from_first or (row.joined and is_earliest))
    ):
        _open_with(row, settings, level)
    seen = settings.direction * (level - row.base)
    rise, row.dropped = seen - row.damage, looks_new(settings, row.damage, seen)
    if row.has_level and level == row.level:
        row.repeats = min(row.repeats + max(entry.readings, 1), MOST_COUNTED)
    else:
        row.changes, row.repeats, row.changed_at = row.changes + max(int(entry.shocks), 1), 0, entry.time
    set_level(row, settings, level, entry.time)
    if settings.filtered:
        shocks, past = row.joined_damage * settings.shocks_per_damage, row.joined_damage * settings.age_per_damage
        row.damage, row.shocks, row.sure_damage = observe(
            row.belief, settings.filter, row.damage, row.shocks + shocks, age_before + past, elapsed, seen
        )
        row.shocks -= shocks
    elif rise > 0:
        set_damage(row, seen)
        row.shocks += entry.shocks if entry.readings else is_shock(settings, rise)
    usual = before / (row.readings - 2) if row.readings > 2 else 0.0
    row.unconfirmed = row.damage - before > max(_JUMP_SHARE * failure_damage(row, settings), _JUMP_STEPS * usual)
    return rise


@inner
def _open_with(row: LifeState, settings: Settings, level: float) -> None:
    """The earliest level is no shock: it is the new part's own level, or wear from before anyone was looking."""
    if settings.from_first:
        row.base = level
        return
    seen = settings.direction * (level - row.base)
    row.joined_damage = seen if seen > 3 * settings.noise + settings.tolerance else 0.0
    set_damage(row, row.joined_damage)
    row.sure_damage = max(row.damage - 3 * settings.noise, 0.0)


@inner
def is_shock(settings: Settings, rise: float) -> bool:
    return rise > settings.tolerance and rise >= settings.min_damage - settings.tolerance


@inner
def looks_new(settings: Settings, damage: float, seen: float) -> bool:
    """Whether a level has lost two thirds of the damage, and a fifth of the way to failure, beyond any noise."""
    return seen <= damage / 3 and damage - seen >= max(settings.failure_damage / 5, 6 * settings.noise)


@inner
def is_frozen(moves: float, repeats: int, intervals: float) -> bool:
    """Whether a value that changes with this share of its readings has stayed the same for too long to be chance."""
    return repeats >= _LEAST_REPEATS and intervals >= 1 and math.pow(1 - min(moves, 1.0), repeats) < _BY_CHANCE
