"""Lists of work, such as an export of work orders. Their numbers are costs and hours, and never readings."""

from schemas.messages import Kind
from stream_app.history.files.account import Verdict
from stream_app.history.files.cells.events import event_mentioned, event_named, is_done
from stream_app.history.files.headers import Match
from stream_app.history.files.layout.column import Column, best, named
from stream_app.history.files.layout.component import find_component
from stream_app.history.files.layout.draft import Draft
from stream_app.history.files.layout.measures import has_measures
from stream_app.history.files.layout.value import numeric_columns


def is_work_log(draft: Draft, *, is_alone: bool) -> bool:
    """Whether it tells of work, and has no column that could be the wear."""
    if is_alone or has_measures(draft):
        return False
    numbers = numeric_columns(draft)
    if draft.roles.keys() & {"level", "damage", "tick"} or best(draft.free, "level", "damage", least=Match.PARTLY):
        return False
    if _event_of_time_header(draft):
        return not best(numbers, "level", "damage")
    texts = draft.roles.get("event") or _telling_of_events(draft)
    if not texts or best(numbers, "level", "damage"):
        return False
    unnamed = [column for column in numbers if not column.match("money") and not column.match("component")]
    mentions = [word for word in texts[0].distinct if event_mentioned(word)]
    is_mostly_events = 2 * texts[0].cells.is_in(mentions).sum() > len(texts[0].cells)
    return not unnamed or is_mostly_events or bool(best(numbers, "money") and not texts[0].cells.has_nulls())


def read_as_work_log(draft: Draft, usual: Kind) -> None:
    """`usual` is the event of a list that does not name one."""
    layout = draft.layout
    layout.holds_only_events = True
    for role in ("level", "damage"):
        draft.free += draft.roles.pop(role, [])
    if "event" not in draft.roles and (telling := _telling_of_events(draft)):
        plain = [column for column in telling if any(map(event_named, column.distinct))]
        draft.take("event", (best(plain or telling, "event") or plain or telling)[0])
        layout.event_is_guessed = True
    if "event" not in draft.roles:
        layout.every_event = (_event_of_time_header(draft) or usual).name.lower()
    find_component(draft)
    if "component" not in draft.roles:
        draft.only("component", [])
    each = f', and each row as "{layout.every_event}"' if layout.every_event else ""
    draft.note(f"Read {draft.table.name} as a list of events{each}; none of its numbers is a reading.")


def find_work_status(draft: Draft) -> None:
    """A job that was cancelled, or is still planned, is no event."""
    if not (events := draft.roles.get("event")) and not draft.layout.every_event:
        return
    rows, [time, *_] = draft.table.sample, draft.roles["time"]
    if (
        draft.layout.holds_only_events
        and is_done(time.header) is False
        and time is not named(draft.all, draft.told.time or "")
    ):
        text, remedy = f"{time} says when the work was meant to be done.", "Name the date on which it was with --time."
        draft.doubt("work-status", Verdict.STOP, text, remedy)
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
                Verdict.STOP if draft.layout.holds_only_events else Verdict.WARNING,
                f'{column} looks like the status of the work, and "{unknown}" may mean that it was not done.',
                f"Keep those that were with --where {column.flag_value}=VALUE, or pass --ignore {column.flag_value}.",
            )


def _telling_of_events(draft: Draft) -> list[Column]:
    texts = [column for column in draft.holding("text") if column.match("component") < Match.WHOLLY]
    return [column for column in texts if any(map(event_mentioned, column.distinct))]


def _event_of_time_header(draft: Draft) -> Kind | None:
    """As in "Date replaced"."""
    return event_mentioned(draft.roles["time"][0].header)
