"""A life's beginning and end, and how far it has worn."""

from schemas.state import LifeState
from solver.compiled import inner
from stream_app.core.life.clock import age, unseen_age
from stream_app.core.settings import Settings

# A level contradicts another by a tenth of the way to failure. Near new, where a false level is small too, a two
# hundredth is enough if one is thrice the other. Six deviations of noise part two sound readings once in 90,000.
CLEAR_GAP, LEAST_GAP, _CLEAR_RATIO, NOISE_GAP = 0.1, 0.005, 3, 6


@inner
def is_alive(row: LifeState) -> bool:
    return row.life > 0 and not row.retired


@inner
def failure_damage(row: LifeState, settings: Settings) -> float:
    """By the component's own threshold, if it has one."""
    if not (row.has_threshold and settings.has_threshold) or (settings.from_first and not row.has_level):
        return settings.failure_damage
    return max(settings.direction * (row.threshold_level - row.base), settings.tolerance)


@inner
def has_failed(row: LifeState, settings: Settings) -> bool:
    return settings.has_threshold and row.sure_damage >= failure_damage(row, settings) - settings.tolerance


@inner
def clear_gap(settings: Settings, reach: float) -> float:
    return max(NOISE_GAP * settings.noise, CLEAR_GAP * reach)


@inner
def false_beyond(settings: Settings, base: float, reach: float, level: float) -> float:
    """A later level that is nearer to new than this cannot be of the same part, untouched."""
    near_new = max(
        NOISE_GAP * settings.noise, LEAST_GAP * reach, settings.direction * (level - base) * 2 / _CLEAR_RATIO
    )
    return level - settings.direction * min(clear_gap(settings, reach), near_new)


@inner
def contradicts(row: LifeState, settings: Settings, level: float, later: float) -> bool:
    return settings.direction * (false_beyond(settings, row.base, failure_damage(row, settings), level) - later) > 0


@inner
def is_repaired(row: LifeState, settings: Settings) -> bool:
    """Whether the latest level is well below the damage."""
    fall = row.damage - settings.direction * (row.level - row.base)
    return row.has_level and row.level_time == row.last and fall > clear_gap(settings, failure_damage(row, settings))


@inner
def set_level(row: LifeState, settings: Settings, level: float, when: float) -> None:
    row.has_level, row.level, row.level_time = True, level, when
    row.false_beyond = false_beyond(settings, row.base, failure_damage(row, settings), level)


@inner
def set_damage(row: LifeState, damage: float) -> None:
    row.damage = row.sure_damage = max(damage, 0.0)
    row.residue = 0.0


@inner
def forget_pace(row: LifeState) -> None:
    for place in range(len(row.pace)):
        row.pace[place] = 0.0
    for place in range(len(row.belief)):
        row.belief[place] = 0.0


@inner
def forget_readings(row: LifeState) -> None:
    row.dropped = row.has_level = row.corrected = row.disordered = row.unconfirmed = False
    row.readings = row.changes = row.repeats = 0
    row.first = row.idle = row.damage = row.residue = row.sure_damage = row.shocks = row.joined_damage = 0.0
    row.level = row.level_time = row.corrected_time = row.false_beyond = row.changed_at = 0.0
    forget_pace(row)


@inner
def end_life(row: LifeState, settings: Settings, when: float) -> None:
    if is_alive(row):
        row.ended_age = age(row, settings, when) + unseen_age(row, settings)
    row.awaits_part = row.still_broken = row.began_failed = row.joined = row.split = row.has_withdrawn = False
    row.start = row.last = when
    forget_readings(row)


@inner
def begin_life(row: LifeState, settings: Settings, when: float, by_event: bool) -> None:
    end_life(row, settings, when)
    row.life += 1
    row.retired, row.joined, row.base, row.meter_start = False, not by_event, settings.origin, row.meter
    if by_event:
        row.dated, row.event_time = True, when


@inner
def rebase(row: LifeState, settings: Settings) -> None:
    """Measure a stored life from the `new_level` that is configured now."""
    if is_alive(row) and not settings.from_first and row.base != settings.origin:
        gained = settings.direction * (row.base - settings.origin) * row.has_level
        row.damage, row.sure_damage = max(row.damage + gained, 0.0), max(row.sure_damage + gained, 0.0)
        row.joined_damage, row.base = max(row.joined_damage + gained * row.joined, 0.0), settings.origin
