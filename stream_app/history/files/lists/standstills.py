"""A failure with a start and an end. The old part's life stops at the one, and the new part's begins at the other."""

import polars as pl

from schemas.messages import Kind
from stream_app.history.files.account import Account, counted
from stream_app.history.history import History

_DAY = 86_400
_kind, _time, _end, _place = map(pl.col, ("kind", "time", "end", "place"))


def without_standstills(history: History, account: Account) -> pl.DataFrame:
    """What a sensor reads of a machine that stands is neither part's."""
    rows = history.rows.with_row_index("place")
    events = rows.filter(_kind.is_between(Kind.INSTALLED, Kind.RETIRED)).sort("time", maintain_order=True)
    # Another event shows that the machine was in service again, whatever the paperwork says.
    stands = events.filter(_end > _time, ~(_time.shift(-1).over("component") <= _end).fill_null(False))
    if stands.is_empty():
        return history.rows
    readings = rows.filter(_kind <= Kind.MEASURES).select("place", "component", "time").sort("time")
    spans = stands.select("component", "end", "end_is_day", start=_time)
    after = readings.join_asof(
        spans, left_on="time", right_on="start", by="component", allow_exact_matches=False, check_sortedness=False
    )
    # An end with only a date may have come at any hour of that day.
    idle = after.filter((_time < _end) | (pl.col("end_is_day") & (_time - _end).is_between(0, _DAY, "none")))
    account.note(
        f"Began the new part's life at the end of {counted(len(stands), 'standstill')}, and left out "
        f"{counted(len(idle), 'reading')} from within."
    )
    kept = [name for name in ("component", "line", "type", "group", "machine") if name in rows]
    installed = stands.select(*kept, time=_end, kind=pl.lit(Kind.INSTALLED, pl.UInt8))
    # First, so that a reading at the very end is the new part's.
    together = pl.concat([installed, rows.remove(_place.is_in(idle["place"].implode()))], how="diagonal")
    return together.select(history.rows.columns)
