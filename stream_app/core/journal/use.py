"""How much a machine has run of late, by the meter readings in a component's journal."""

import numpy as np
from numpy.typing import NDArray

from solver.arrays import Floats
from solver.compiled import compiled
from stream_app.core.journal.layout import JOURNAL
from stream_app.core.journal.packing import Shelves, make_whole, open_journal, shelves_of
from stream_app.core.outcomes import Fate
from stream_app.core.state.table import StateTable

_RECENT, _TELLING = 4.0, 0.2  # intervals: how far it looks back, and the least that says anything


def recent_use(table: StateTable, rows: NDArray, interval: float, meter_per_interval: float) -> Floats:
    """The intervals that each has run in one of the calendar, or 1 if that is not known."""
    run, spans = np.zeros((2, len(rows)))
    # The newest readings of a fast sensor are still being gathered, and only the row has them.
    meters = np.where(table.rows.get("metered", rows), table.rows.get("last_meter", rows), np.nan)
    newest = np.column_stack([table.rows.get("last", rows), meters])
    _sum_up(np.zeros(1, JOURNAL), shelves_of(table), rows.astype(np.int64), newest, _RECENT * interval, run, spans)
    is_known = spans >= _TELLING * interval
    return np.divide(run.clip(0) / meter_per_interval, spans / interval, out=np.ones(len(rows)), where=is_known)


@compiled
def _sum_up(
    journals: NDArray, shelves: Shelves, rows: NDArray, newest: Floats, reach: float, run: Floats, spans: Floats
) -> None:
    journal = journals[0]
    for number, owner in enumerate(rows):
        open_journal(journal)
        make_whole(journal, shelves, owner)
        time, meter = newest[number, 0], newest[number, 1]
        for place in range(journal.count - 1, -1, -1):
            entry = journal.entries[place]
            if entry.has_meter and entry.fate == Fate.COUNTED and entry.time <= time and spans[number] < reach:
                if meter >= entry.meter / 2:  # or it was reset in between, or the newest is unknown
                    run[number] += meter - entry.meter
                    spans[number] += time - entry.time
                time, meter = entry.time, entry.meter
