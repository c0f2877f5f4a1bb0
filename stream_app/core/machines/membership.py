"""Which machine a component is in: the register's, or else that of its newest message which names one."""

import math

from solver.compiled import Struct, inner
from stream_app.core.settings import Settings
from stream_app.core.state.names import NONE
from stream_app.core.state.rows import Row


@inner
def passes_over(row: Row, settings: Settings, item: Struct, machine: int, when: float, is_listed: bool) -> bool:
    """Whether a reading of this machine is of no use to the part. Parts that are gone for good cost nothing more."""
    row.has_left |= row.retired and not is_listed and when > row.event_time + settings.late_limit
    has_moved = row.machine not in (NONE, machine) and when >= row.machine_since
    needs_meter = settings.goes_by_age and settings.by_meter and item.has_meter
    return row.has_left or has_moved or not (settings.has_measures or needs_meter)


@inner
def join(row: Row, item: Struct, machine: int, when: float) -> float:
    """After an input has been applied. Gives the time from which the part lacks its machine's readings, or NaN."""
    lacks_since = row.event_time if row.has_left and not row.retired else math.nan
    row.has_left &= row.retired
    if machine == NONE or (row.machine != NONE and (item.shared or when < row.machine_heard)):
        return lacks_since
    if machine != row.machine:
        lacks_since = -math.inf if row.machine == NONE else when
        row.machine, row.machine_since = machine, when
    row.machine_heard = when
    return lacks_since
