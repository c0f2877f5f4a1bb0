"""Lists of work, such as an export of work orders. Their numbers are costs and hours, and never readings."""

import polars as pl

from schemas.messages import Kind
from stream_app.history.files.account import Severity
from stream_app.history.files.cells.codes import Codes
from stream_app.history.files.cells.events import event_mentioned, event_named, is_done
from stream_app.history.files.headers import Match
from stream_app.history.files.layout.column import Column, best, named
from stream_app.history.files.layout.component import find_component
from stream_app.history.files.layout.draft import LayoutDraft
from stream_app.history.files.layout.list_columns import coded_columns, find_end, take_coded_column
from stream_app.history.files.layout.measures import has_measures
from stream_app.history.files.layout.orders import find_job_ids
from stream_app.history.files.layout.value import numeric_columns

_LEAST_ORDER, _LONG_ORDER = 100, 100_000


def is_work_log(draft: LayoutDraft, *, is_alone: bool) -> bool:
    """Whether it tells of work, and has no column that could be the wear."""
    if has_measures(draft) or (is_alone and draft.told.wide):
        return False
    numbers = numeric_columns(draft)
    if draft.roles.keys() & {"level", "damage", "tick"} or best(draft.free, "level", "damage", least=Match.PARTLY):
        return False
    if best(numbers, "level", "damage"):
        return False
    unnamed = [column for column in numbers if not column.match("money") and not column.match("component")]
    if is_alone:  # then the wear may also stand under "state"
        unnamed += [column for column in draft.holding("number") if column.match("quality") == Match.VAGUE]
    has_only_orders = all(map(numbers_orders, unnamed))
    if _event_of_time_header(draft):
        return has_only_orders or not is_alone
    if not (texts := draft.roles.get("event") or coded_columns(draft, "text") or _telling_of_events(draft)):
        return False
    codes, text = Codes(draft.told.event_code), texts[0]
    mentions = [word for word in text.distinct if event_mentioned(word) or codes.get(word)]
    is_mostly_events = 2 * text.cells.is_in(mentions).sum() > len(text.cells)
    if not is_alone:
        is_paperwork = has_only_orders or bool(best(numbers, "money"))
        return not unnamed or is_mostly_events or (is_paperwork and not text.cells.has_nulls())
    if not unnamed:
        return text.match("event") != Match.OWN  # a log in our own terms may also hold corrections
    # By itself, a table of readings may say "new" or "failed" on most rows. But not in sentences, or beside costs.
    sign = any(map(numbers_orders, unnamed)) or best(draft.free, "money") or not all(map(event_named, mentions))
    return bool(sign) and (is_mostly_events or (has_only_orders and not text.cells.has_nulls()))


def numbers_orders(column: Column) -> bool:
    """Whether it counts on from row to row, in numbers of one length, as those of work orders do."""
    numbers = column.cells.cast(pl.Int64, strict=False)
    if numbers.has_nulls() or not numbers.is_unique().all() or column.cells.str.len_chars().n_unique() > 1:
        return False
    low, high = int(numbers.min()), int(numbers.max())  # type: ignore[arg-type]
    return low >= _LEAST_ORDER and (high - low < 2 * len(numbers) or (low >= _LONG_ORDER and high - low < low / 10))


def read_as_work_log(draft: LayoutDraft, usual: Kind) -> None:
    """`usual` is the event of a list that does not name one."""
    layout, declared = draft.layout, draft.table.every_event
    layout.holds_only_events = True
    for role in ("level", "damage"):
        draft.free += draft.roles.pop(role, [])
    is_coded = take_coded_column(draft, "text", *["number"] * (not declared))
    if "event" not in draft.roles and not declared and (telling := _telling_of_events(draft)):
        plain = [column for column in telling if any(map(event_named, column.distinct))]
        draft.take("event", (best(plain or telling, "event") or plain or telling)[0])
        layout.event_is_guessed = True
    if declared and not is_coded:
        draft.free += draft.roles.pop("event", [])
    if "event" not in draft.roles:
        layout.every_event = (declared or _event_of_time_header(draft) or usual).name.lower()
    if layout.every_event in (None, "failed"):
        find_end(draft)
    find_job_ids(draft)
    find_component(draft)
    if "component" not in draft.roles:
        draft.only("component", [])
    if draft.told.event_code and layout.every_event and not (declared or _event_of_time_header(draft)):
        may_have_codes = any(column.repeats or column.cell_type == "empty" for column in draft.free)
        text = f'no column holds a code of --event-code, so each row was taken as "{layout.every_event}".'
        remedy = "Check the codes, or give the file with --failures or --replacements."
        draft.doubt("event-code", Severity.STOP if may_have_codes else Severity.WARNING, text, remedy)
    each = f', and each row as "{layout.every_event}"' if layout.every_event else ""
    draft.note(f"Read {draft.table.name} as a list of events{each}; none of its numbers is a reading.")


def find_work_status(draft: LayoutDraft) -> None:
    """A job that was cancelled, or is still planned, is no event."""
    if not draft.layout.holds_only_events:
        take_coded_column(draft, "text")
    if not (events := draft.roles.get("event")) and not draft.layout.every_event:
        return
    rows, [time, *_] = draft.table.sample, draft.roles["time"]
    if (
        draft.layout.holds_only_events
        and is_done(time.header) is False
        and time is not named(draft.all, draft.told.time or "")
    ):
        text, remedy = f"{time} says when the work was meant to be done.", "Name the date on which it was with --time."
        draft.doubt("work-status", Severity.STOP, text, remedy)
    if boxes := [one for one in draft.holding("text", "number") if is_done(one.header) and one.is_tick_box]:
        draft.take("status", boxes[0])
        return
    if events and not draft.layout.holds_only_events:
        rows = rows.filter(rows[events[0].key].is_in([word for word in events[0].distinct if event_named(word)]))
    for column in draft.holding("text"):
        words = rows[column.key].drop_nulls().unique(maintain_order=True).to_list()
        if column in draft.layout.conditions or not words or max(map(len, words)) > 30:
            continue
        verdicts, is_named = [is_done(word) for word in words], column.match("quality") == Match.VAGUE
        if None not in verdicts and (is_named or True in verdicts):
            draft.take("status", column)
            return
        if is_named and (len(words) > 1 or draft.layout.holds_only_events) and not column.match("level"):
            unknown = words[verdicts.index(None)]
            draft.doubt(
                "work-status",
                Severity.STOP if draft.layout.holds_only_events and not draft.table.every_event else Severity.WARNING,
                f'{column} looks like the status of the work, and "{unknown}" may mean that it was not done.',
                f"Keep those that were with --where {column.flag_value}=VALUE, or pass --ignore {column.flag_value}.",
            )


def _telling_of_events(draft: LayoutDraft) -> list[Column]:
    texts = [column for column in draft.holding("text") if column.match("component") < Match.WHOLLY]
    return [column for column in texts if any(map(event_mentioned, column.distinct))]


def _event_of_time_header(draft: LayoutDraft) -> Kind | None:
    """As in "Date replaced"."""
    return event_mentioned(draft.roles["time"][0].header)
