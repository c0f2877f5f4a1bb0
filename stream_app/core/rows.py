"""A component's state in memory: what is stored of it, after a few fields that mean something only to this process."""

from typing import Any

import numpy as np

from schemas.state import COMPONENT, LEARNT, MARKS
from solver.compiled import Struct, inner
from stream_app.core.clock import age, unseen_age

_LOCAL = [
    *(("type", "i4"), ("group", "i4")),  # numbers from `Names`
    *(("undo", "i4"), ("is_undo", "i4")),  # the number of its undo row, if it has one; and whether it is one
]
_FIELDS: Any = dict(np.dtype(_LOCAL + COMPONENT).fields or {})


def _words(first: str, size: int) -> tuple[np.dtype, int]:
    """Another name for bytes that are there already, so that a run of fields can be copied whole."""
    return np.dtype(("u8", (size // 8,))), _FIELDS[first][1]


ROW = np.dtype(
    _FIELDS
    | {
        "learnt_words": _words("life", np.dtype(LEARNT).itemsize),
        "before_words": _words("before", np.dtype(LEARNT).itemsize),
        "lasting_words": _words("review", _FIELDS["withdrawals"][1] - _FIELDS["review"][1]),
    }
)
STORED_FROM = np.dtype(_LOCAL).itemsize


@inner
def is_alive(row: Struct) -> bool:
    return row.life > 0 and not row.retired


@inner
def failure_damage(row: Struct, settings: Struct) -> float:
    """By the component's own threshold, if it has one."""
    if not (row.has_threshold and settings.has_threshold) or (settings.from_first and not row.has_level):
        return settings.failure_damage
    return max(settings.direction * (row.threshold_level - row.base), settings.tolerance)


@inner
def has_failed(row: Struct, settings: Struct) -> bool:
    return settings.has_threshold and row.sure_damage >= failure_damage(row, settings) - settings.tolerance


@inner
def _clear_life(row: Struct) -> None:
    row.failed = row.awaits_part = row.still_broken = False
    row.joined = row.split = row.dropped = row.has_level = row.corrected = row.disordered = False
    row.readings = row.marks = 0
    row.start = row.first = row.last = row.idle = row.meter_start = 0.0
    row.damage = row.residue = row.sure_damage = row.shocks = row.joined_damage = 0.0
    row.base = row.level = row.level_time = row.corrected_time = 0.0
    for mark in range(MARKS):
        row.mark_times[mark] = row.mark_damages[mark] = row.mark_shocks[mark] = 0.0
    forget_pace(row)


@inner
def forget_pace(row: Struct) -> None:
    for place in range(len(row.pace)):
        row.pace[place] = 0.0
    for place in range(len(row.belief)):
        row.belief[place] = 0.0


@inner
def end_life(row: Struct, settings: Struct, when: float) -> None:
    if is_alive(row):
        row.ended_age = age(row, settings, when) + unseen_age(row, settings)
    _clear_life(row)


@inner
def begin_life(row: Struct, settings: Struct, when: float, by_event: bool) -> None:
    end_life(row, settings, when)
    row.life += 1
    row.retired, row.joined = False, not by_event
    row.start = row.last = when
    row.base, row.meter_start = settings.origin, row.meter
    if by_event:
        row.dated, row.event_time = True, when


@inner
def set_damage(row: Struct, damage: float) -> None:
    row.damage = row.sure_damage = max(damage, 0.0)
    row.residue = 0.0
