"""Finding the column, or columns, of the time."""

from schemas.errors import WearcastError
from stream_app.history.files.headers import Match, plain
from stream_app.history.files.layout.column import Column, best
from stream_app.history.files.layout.draft import LayoutDraft
from stream_app.history.files.layout.list_columns import start_among
from stream_app.history.files.layout.wide import alternate_times_and_values
from stream_app.history.files.raw_table import STAMP

_LEAST_EPOCH = 1e9  # 2001
_ZONE_HEADERS = ("timezone", "tz", "utcoffset", "zeitzone")


def find_time(draft: LayoutDraft, on_calendar: bool | None) -> None:
    stamps = draft.called(STAMP)
    if "time" not in draft.roles:
        candidates = _candidates(draft, on_calendar)
        candidates = start_among(candidates) if draft.table.holds_only_events else candidates
        draft.take("time", draft.only("time", candidates or stamps))
    time = draft.roles["time"][0]
    if on_calendar is None:
        on_calendar = time.cell_type != "number" or _holds_epochs(time) or bool(draft.told.time_unit)
    draft.layout.on_calendar = on_calendar
    if on_calendar:
        if stamps:
            draft.take("stamp", *stamps)
        if len(draft.roles["time"]) == 1:
            _join_date_and_clock(draft, time)
        _join_endings(draft)
    elif time.header == STAMP or (time.cell_type in ("date", "clock") and time.numbers.is_empty()):
        raise WearcastError(
            f"{draft.table.name}: {time} holds calendar times, but `interval` is a plain number. "
            'Give `interval` as a duration such as "1d", or name a column of numbers with --time.'
        )


def _holds_epochs(column: Column) -> bool:
    return 2 * (column.numbers >= _LEAST_EPOCH).sum() > len(column.numbers)


def _candidates(draft: LayoutDraft, on_calendar: bool | None) -> list[Column]:
    dates = [column for column in draft.holding("date") if column.match("component") < Match.WHOLLY]
    numbers = draft.holding("number")
    own = [column for column in draft.free if column.match("time") == Match.OWN and column.cell_type != "clock"]
    if on_calendar is False:
        return best(numbers, "time", "usage") or own or best(dates, "time")[:1] or dates[:1]
    epochs = [column for column in numbers if _holds_epochs(column)]
    if exact := [column for column in own if column in (*dates, *epochs) or draft.table.is_json]:
        return exact
    if dates:
        dates = [column for column in dates if column.varies] or dates
        return dates[:1] if alternate_times_and_values(draft.free) else best(dates, "time") or dates
    by_name = best(epochs, "time") or best(numbers, "time") or best(numbers, "usage")
    return by_name or epochs or own or best(draft.holding("text"), "time", least=Match.WHOLLY)


def _join_date_and_clock(draft: LayoutDraft, time: Column) -> None:
    if time.cell_type == "clock":
        dates = draft.holding("date")
        draft.take("time", draft.only("time", best(dates, "time") or dates), time)
    elif time.cell_type == "date" and not time.filled.str.contains(r"[1-9]\d?:|:\d?[1-9]").any():
        clocks = draft.holding("clock")
        if clocks := best(clocks, "time") or clocks:
            draft.take("time", time, draft.only("time", clocks))
        elif others := best(draft.holding("text", "number"), "time", least=Match.WHOLLY):
            draft.note(f"Read dates without a time of day, since {others[0]} is not written like 18:05.")


def _join_endings(draft: LayoutDraft) -> None:
    """AM or PM, or the zone, may stand in a column of its own."""
    for column in draft.holding("text"):
        if column.filled.str.contains(r"(?i)^[ap]\.?m\.?$").all():
            draft.take("time", *draft.roles["time"], column)
    is_placed = draft.roles["time"][-1].filled.str.contains(r":\d\d.*(Z|[+-]\d\d:?\d\d)$").any()
    for column in draft.holding("text", "number", "clock"):
        if plain(column.header) in _ZONE_HEADERS and not (is_placed or draft.told.timezone):
            if not column.filled.str.contains(r"^([A-Z]{1,4}|[A-Z]{0,3}[+-]\d\d?:\d\d)$").all():
                raise WearcastError(
                    f'{draft.table.name}: {column} gives the zone as "{column.filled[0]}". Pass it to --timezone.'
                )
            if not _holds_epochs(draft.roles["time"][0]):
                draft.take("time", *draft.roles["time"], column)
