"""All checks, in order. Where only one reading of the input is sensible it is taken; otherwise the work stops."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

import polars as pl

from schemas.columns import DoubtCode
from schemas.component_type import ComponentType
from stream_app.core.outcomes import Fate
from stream_app.history.by_type import MOST_TYPES, of_type, type_names
from stream_app.history.checks import events, levels, times, unused
from stream_app.history.checks.false_readings import check_drops, excursions, false_readings, unconfirmed_jumps
from stream_app.history.checks.overlaps import check_measures_agree, check_overlaps
from stream_app.history.checks.readings import Readings, only_sensed
from stream_app.history.files.account import Account, Severity
from stream_app.history.history import History

Repair = Callable[[History], History]
# Past one of these, every further check would only find its echoes.
_MIXED_UP: tuple[DoubtCode, ...] = ("overlap", "same-time", "steps-back", "wrong-way")


def checked(
    history: History, account: Account, types: Mapping[str, ComponentType], *, fitting: bool = False
) -> History:
    """The history as repaired. Its doubts go to the account; without a type, only those that need none.

    For advice, false readings stay in, so that the core meets them as it would on a topic. For `fitting` they go.
    """
    for whole, part_type in each_type(history, types):
        own = only_sensed(whole)
        readings = Readings(own, account)
        if len(mistyped := times.far_times(readings)):
            history, readings = history.without(mistyped), Readings(own.without(mistyped), account)
        check_overlaps(readings)
        check_measures_agree(readings)
        unused.check_skipped(readings)
        if not (part_type and part_type.goes_by_age):
            events.note_unread_components(readings)
        for repair in check_against(readings, part_type, fitting=fitting) if part_type else []:
            history = repair(history) if fitting else history
    return history


def each_type(history: History, types: Mapping[str, ComponentType]) -> Iterator[tuple[History, ComponentType | None]]:
    names = type_names(history)
    if len(names) < 2 or len(names) > MOST_TYPES:
        only = [*types.values()] if not names else [types[name] for name in names if name in types]
        yield history, only[0] if len(only) == 1 and len(names) < 2 else None
    else:
        yield from ((of_type(history, name), types.get(name)) for name in names)


def check_against(
    readings: Readings, part_type: ComponentType, *, fitting: bool = False, is_guess: bool = False
) -> list[Repair]:
    """Gives what a fit should do about the false readings. A type that `is_guess` has no true threshold to go by."""
    if part_type.goes_by_age:
        times.check_last_events(readings)
        return []
    if not part_type.has_threshold:
        times.check_stopped_reporting(readings, part_type)
        times.check_interval(readings, part_type, Severity.STOP if fitting else Severity.WARNING)
        return []
    lives, repairs = levels.lives_of(readings, part_type), list[Repair]()
    if not readings.account.is_stopped_by(*_MIXED_UP):
        levels.check_direction(readings, lives, part_type)
    if readings.account.is_stopped_by(*_MIXED_UP):
        return []
    steps: list[tuple[Callable, Callable]] = [(false_readings, _withdraw)]
    steps += [(excursions, History.without), (unconfirmed_jumps, _set)] * fitting
    for find, mend in steps:  # each judges what the one before has left
        if len(found := find(readings, part_type)):
            repairs.append(partial(mend, readings=found))
            readings = Readings(mend(readings.history, found), readings.account)
            lives = levels.lives_of(readings, part_type)
    check_drops(readings, part_type)
    events.check_replacements(readings, lives, part_type)
    unused.check_bounds(readings, None if is_guess else part_type)
    levels.check_stuck(readings, lives)
    times.check_stopped_reporting(readings, part_type)
    if not is_guess:
        levels.check_unit(readings, lives, part_type, fitting=fitting)
        levels.check_first_levels(readings, lives, part_type)
        levels.check_noise(readings, lives, part_type)
        times.check_interval(readings, part_type, Severity.STOP if fitting else Severity.WARNING)
    return repairs


def _withdraw(history: History, readings: pl.DataFrame) -> History:
    """A false meter gives way to the one before it."""
    is_meter = pl.col("fate") == Fate.FALSE_METER
    history = history.without(readings.filter(~is_meter))
    if (meters := readings.filter(is_meter)).is_empty():
        return history
    meter = pl.when(~pl.col("line").is_in(meters["line"].implode())).then("meter").forward_fill().backward_fill()
    return history.with_rows(history.rows.with_columns(meter.over("component", order_by="time")))


def _set(history: History, readings: pl.DataFrame) -> History:
    keys = ["line", "component", "kind"]
    return history.with_rows(history.rows.update(readings.select(*keys, "value"), on=keys))
