"""The columns of a list of work that say which job and which order each event closes."""

from stream_app.history.files.headers import plain_words, words_of
from stream_app.history.files.layout.draft import Draft

_JOB_ID = r"^[0-9a-f]{16}(-\d+)?$"
_ORDER = plain_words("order orderid workorder wo wonum ref ticket auftrag auftragsnummer aufnr")
_BESIDE = plain_words("work id no nr num number")


def find_job_ids(draft: Draft) -> None:
    """By their form. A plant's own job codes recur, and as an `event_id` they would make repeats of true events."""
    for column in draft.holding("text", "number"):
        if "event_id" not in draft.roles and column.cells.drop_nulls().str.contains(_JOB_ID).all():
            draft.take("event_id", column)


def find_order_numbers(draft: Draft) -> None:
    for column in draft.holding("text", "number"):
        words = set(words_of(column.header))
        if "ref" not in draft.roles and words & _ORDER and words <= _ORDER | _BESIDE:
            draft.take("ref", column)
