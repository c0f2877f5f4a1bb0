"""What would follow from an event whose date or level is probably a slip."""

from collections.abc import Iterator

from schemas.messages import Kind
from solver.compiled import Struct
from stream_app.logbook.book import BEGINS_A_LIFE, Book, Line, moment

_AHEAD_SECONDS = 600  # clocks differ
_SOON = 0.25  # intervals


def slips(book: Book, new: Line, others: list[Line], now: float) -> Iterator[str]:
    """`others` are the component's lines that will still stand."""
    row, name = book.fleet.table.row_of(new.component), new.component
    settings = book.settings_of(name)
    time = new.time if new.time is not None else float(row["last"])
    if new.on_calendar and time > now + _AHEAD_SECONDS:
        ahead = f"{(time - now) / 3600:.0f} hours" if time - now > 5400 else f"{(time - now) / 60:.0f} minutes"
        yield f"That time is {ahead} ahead. It counts at once, and what {name} reads until then counts as before it."
    if new.kind == Kind.CORRECTED and settings["has_threshold"] and new.to is not None:
        yield from _of_level(name, new.to, row, settings)
    starts = [one for one in others if one.kind in BEGINS_A_LIFE and one.time is not None]
    if starts and time < (starts[-1].time or 0):
        yield f"That is before a later event ({starts[-1].name}), so it leaves the present part as it is."
    elif new.kind != Kind.CORRECTED and row["readings"] and time < row["last"] and not row["dropped"]:
        level = f"read {row['level']:g}" if row["has_level"] else "was last read"
        effect = "bring it back into service" if new.kind == Kind.RETIRED else "count as the new part's"
        yield f"{name} {level} {moment(row['last'], new.on_calendar)}. Readings after the time that you gave {effect}."
    near = [one for one in starts if 0 < abs(time - (one.time or 0)) < _SOON * settings["interval"]]
    if near and new.kind in BEGINS_A_LIFE:
        yield f"The logbook already has {near[-1].name}. This would be another job, on another part."


def _of_level(name: str, level: float, row: Struct, settings: Struct) -> Iterator[str]:
    way, new = settings["direction"], row["base"]
    threshold = row["threshold_level"] if row["has_threshold"] else new + way * settings["failure_damage"]
    if way * (level - threshold) >= 0:
        yield f"{name} fails at {threshold:g}, so at {level:g} it will count as failed."
    elif way * (level - new) < 0:
        yield f"A new part reads {new:g}, so {level:g} is better than new. {name} will count as unworn."
    elif way * (level - new) > row["damage"]:
        yield f"{name} is now at {new + way * row['damage']:g}, so at {level:g} it will count as more worn than before."
