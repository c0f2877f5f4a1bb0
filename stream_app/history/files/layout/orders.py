"""The columns of a list of work that say which job and which order each event closes."""

from stream_app.history.files.headers import plain_words, words_of
from stream_app.history.files.layout.draft import LayoutDraft

_JOB_ID = r"^[0-9a-f]{16}(-\d+)?$"
_ORDER = plain_words("order orderid workorder wo wonum ref ticket auftrag auftragsnummer aufnr")
_BESIDE = plain_words("work id no nr num number")


def find_job_ids(draft: LayoutDraft) -> None:
    """By their form. A plant's own job codes recur, and as an `event_id` they would make repeats of true events.

    A device's id may have that form too, so a column that could be the only one for the component is left alone.
    """
    columns = draft.holding("text", "number")
    ids = [one for one in columns if one.cells.drop_nulls().str.contains(_JOB_ID).all() and not one.match("component")]
    has_component = draft.roles.keys() & {"component", "machine"} or any(one.match("component") for one in columns)
    if ids and "event_id" not in draft.roles and (has_component or "job" in words_of(ids[0].header)):
        draft.take("event_id", ids[0])


def find_order_numbers(draft: LayoutDraft) -> None:
    for column in draft.holding("text", "number"):
        words = set(words_of(column.header))
        if "ref" not in draft.roles and words & _ORDER and words <= _ORDER | _BESIDE:
            draft.take("ref", column)
