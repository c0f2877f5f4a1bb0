"""The columns of a list of work that say which job and which order each event closes."""

from stream_app.core.work.work_list import job_id
from stream_app.history.files.headers import plain_words, words_of
from stream_app.history.files.layout.column import Column
from stream_app.history.files.layout.draft import LayoutDraft

_JOB_ID = r"^[0-9a-f]{16}(-\d+)?$"
_ROWS_TRIED, _LIVES_TRIED = 5, 1000
_ORDER = plain_words("order orderid workorder wo wonum ref ticket auftrag auftragsnummer aufnr")
_BESIDE = plain_words("work id no nr num number")


def find_job_ids(draft: LayoutDraft) -> None:
    """A device's id can have their form too. It recurs, and as an `event_id` it would make repeats of true events."""
    for column in draft.holding("text", "number"):
        has_the_form = "event_id" not in draft.roles and column.cells.str.contains(_JOB_ID).any()
        if has_the_form and ("job" in words_of(column.header) or _holds_our_jobs(draft, column)):
            draft.take("event_id", column)
            draft.layout.event_id_form = _JOB_ID


def _holds_our_jobs(draft: LayoutDraft, column: Column) -> bool:
    """Whether one of its first ids is that of a life of something that its row names."""
    rows = column.cells.str.contains(_JOB_ID).arg_true()[:_ROWS_TRIED]
    namers = [draft.roles["component"]] if "component" in draft.roles else [[one] for one in draft.free]
    names = {"/".join((one.cells[row] or "").strip() for one in namer) for namer in namers for row in rows}
    jobs = {column.cells[row].partition("-")[0] for row in rows}
    return any(job_id(name, life) in jobs for life in range(1, _LIVES_TRIED + 1) for name in names)


def find_order_numbers(draft: LayoutDraft) -> None:
    for column in draft.holding("text", "number"):
        words = set(words_of(column.header))
        if "ref" not in draft.roles and words & _ORDER and words <= _ORDER | _BESIDE:
            draft.take("ref", column)
