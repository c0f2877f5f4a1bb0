"""Two columns that a list of events may have: the plant's own codes, and the end of a standstill."""

import polars as pl

from stream_app.history.files.cells.codes import Codes
from stream_app.history.files.headers import Match, plain_words, words_of
from stream_app.history.files.layout.column import Column, best
from stream_app.history.files.layout.draft import LayoutDraft

_STARTS = plain_words(
    "start started begin began from since down stop stopped beginn anfang von début du inicio desde inizio dal van"
)
_ENDS = plain_words(
    "end ended finish finished to until till up restart restarted restored resumed repaired fixed back ende bis fin au "
    "hasta final fine al fim einde eind tot"
)
_PAPERWORK = plain_words("planned scheduled target required due warranty contract soll geplant prévu")


def coded_columns(draft: LayoutDraft, *cell_types: str) -> list[Column]:
    """Those that hold the most codes of `--event-code`, and of those the ones with the least else."""
    if not (codes := Codes(draft.told.event_code)):
        return []
    fits = {}
    for column in draft.holding(*cell_types):
        words = column.cells.drop_nulls().unique()
        if column.match("component") < Match.WHOLLY and (found := codes.found_among(words)):
            fits[column] = len(found), all(word in codes for word in words)
    return [column for column, fit in fits.items() if fit == max(fits.values())]


def take_coded_column(draft: LayoutDraft, *cell_types: str) -> bool:
    """Whether the table's events are given by codes."""
    if "event" not in draft.roles and (found := coded_columns(draft, *cell_types)):
        draft.take("event", draft.only("event", best(found, "event") or found))
    events = draft.roles.get("event", [])
    return any(Codes(draft.told.event_code).found_among(column.cells.drop_nulls().unique()) for column in events)


def start_among(columns: list[Column]) -> list[Column]:
    """Of two columns that could be the time, the one that the other ends. Otherwise all."""
    starts = [one for one in columns if any(_ends(other, one) for other in columns if other is not one)]
    return starts if len(columns) == 2 and len(starts) == 1 else columns


def find_end(draft: LayoutDraft) -> None:
    """A later date may also be the day on which the paperwork was closed, so only its header can make it the end."""
    start = draft.roles["time"][0]
    ends = [column for column in draft.holding(start.cell_type) if _ends(column, start)]
    if len(ends) == 1:
        draft.take("end", ends[0])


def _ends(end: Column, start: Column) -> bool:
    """Some systems run the words together, as in ACTSTART and ACTFINISH."""

    def says(column: Column, words: frozenset[str]) -> bool:
        return any(
            one == word or (len(word) > 3 and one.endswith(word)) for one in words_of(column.header) for word in words
        )

    if end.cell_type == "number" and not (says(start, _STARTS) and _is_later(end, start)):
        return False
    return says(end, _ENDS) and not says(end, _PAPERWORK) and not says(start, _ENDS)


def _is_later(end: Column, start: Column) -> bool:
    return bool((end.cells.cast(pl.Float64, strict=False) >= start.cells.cast(pl.Float64, strict=False)).all())
