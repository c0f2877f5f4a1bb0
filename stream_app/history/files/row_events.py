"""Which event each row of a table tells of, if any."""

from collections.abc import Iterator
from shlex import quote

import polars as pl

from schemas.columns import Columns
from schemas.fields import MOST_ID_BYTES
from schemas.messages import EVENTS, Kind
from stream_app.history.files.account import MOST_EXAMPLES, Account, Doubt, EventList, Severity
from stream_app.history.files.cells.codes import Codes
from stream_app.history.files.cells.events import (
    event_in,
    event_mentioned,
    event_named,
    is_done,
    is_past_tense,
    says_no,
    says_no_event,
)
from stream_app.history.files.layout.layout import Layout
from stream_app.history.files.raw_table import LINE

Meanings = dict[str, Kind | None]
_event = pl.col("event_read")


class EventReader:
    def __init__(self, layout: Layout, columns: Columns, account: Account) -> None:
        self._layout, self._account = layout, account
        self._column = layout.roles["event"][0] if "event" in layout.roles and not layout.every_event else None
        self._header = self._column.header if self._column else ""
        self._codes = Codes(columns.event_code)
        self._found_codes = self._codes.found_among(self._column.cells.drop_nulls().unique()) if self._column else []
        self._listed = None
        if layout.holds_only_events and not layout.is_messages:
            self._listed = len(account.lists)
            ids = "+".join(column.flag_value for column in layout.roles.get("component", []))
            account.lists.append(
                EventList(layout.table, bool(layout.every_event and not layout.table.every_event), ids)
            )

    def read(self, cells: pl.Series) -> Iterator[pl.Series]:
        """Gives `event_read`, `is_unknown`, and the `guess` where the words may be only advice."""
        cells = cells.fill_null("")
        words = cells.unique(maintain_order=True).to_list()
        kinds, guessed = self._by_words(words)
        if self._found_codes:
            kinds, guessed = self._by_codes(words), [word for word in guessed if word not in self._codes]
            unknown = []
        elif unknown := [word for word, kind in kinds.items() if not kind and not says_no_event(word)]:
            self._account.note(
                f'In "{self._header}", took {_listed(unknown)} for no event. Events are {", ".join(EVENTS)}. '
                "--event-code CODE=EVENT says what your own codes mean."
            )
        known = {word: int(kind) for word, kind in kinds.items() if kind}
        yield cells.replace_strict(known, default=None, return_dtype=pl.UInt8).alias("event_read")
        yield cells.is_in(unknown).alias("is_unknown")
        yield pl.select(
            guess=pl.when(cells.is_in(guessed)).then(f'"{self._header}" says "' + cells.str.head(60) + '"')
        ).to_series()

    def _by_words(self, words: list[str]) -> tuple[Meanings, list[str]]:
        layout = self._layout
        kinds = {word: event_in(word, self._header) for word in words}
        guessed = [word for word, kind in kinds.items() if kind and not is_past_tense(word)]
        if layout.holds_only_events:
            mentions = {word: kind for word, named in kinds.items() if not named and (kind := event_mentioned(word))}
            kinds = {word: None if kind == Kind.CORRECTED else kind for word, kind in kinds.items()} | mentions
            guessed = list(mentions)
        return kinds, guessed if layout.event_is_guessed else []

    def _by_codes(self, words: list[str]) -> Meanings:
        """A code that was not explained may be a failure, so it stops the work. Our own words need no explaining."""
        codes, usual = self._codes, self._layout.table.every_event
        kinds = {word: codes.get(word) if word in codes else usual or event_named(word) for word in words}
        names_an_event = any(codes.get(code) for code in self._found_codes)
        unknown = [word for word, kind in kinds.items() if not kind and word not in codes]
        if unknown := [word for word in unknown if not (names_an_event and says_no_event(word))]:
            text = f'{self._layout.table.name}: "{self._header}" also holds {_listed(unknown)}, with no meaning given.'
            remedy = (
                f"Pass --event-code {quote(unknown[0] + '=failed')}, or =replaced, or =none for other work. "
                "--event-code '*=none' does for all the rest."
            )
            self._account.doubt(Doubt("event-code", Severity.STOP, text, remedy))
        return kinds

    def without_jobs_not_done(self, rows: pl.DataFrame) -> pl.DataFrame:
        undone = [word for word in rows["status"].drop_nulls().unique() if is_done(word) is False or says_no(word)]
        is_undone = pl.col("status").is_in(undone).fill_null(False) & _event.is_not_null()
        table, header = self._layout.table, self._layout.roles["status"][0]
        for line, status in rows.filter(is_undone).select(LINE, "status").head(MOST_EXAMPLES).iter_rows():
            text = f'{table.at(line)}: left out an event that was not done, since {header} is "{status}".'
            self._account.doubt(Doubt("work-status", Severity.REPAIRED, text, lines=(table.lines_before + line,)))
        return rows.with_columns(
            pl.when(~is_undone).then(pl.col("event", "event_read")).name.keep(), is_undone=is_undone
        )

    def particulars(self, rows: pl.DataFrame, has_reading: pl.Expr) -> Iterator[pl.Expr]:
        """The columns that `with_events_placed` uses up."""
        if "guess" in rows:
            yield pl.col("guess")
        yield pl.when(self._is_day("time") & ~has_reading).then(True).alias("is_day")
        if self._listed is not None:
            yield pl.lit(self._listed, pl.UInt32).alias("listed")
        if "end" in rows:
            is_failure = _event == Kind.FAILED
            if len(unread := rows.filter(is_failure, pl.col("end").is_not_null(), pl.col("end_read").is_null())):
                self._account.note(
                    f'{self._layout.table.at(unread[LINE][0])}: the end "{unread["end"][0][:40]}" cannot be read, so '
                    "the new part counts from the failure."
                )
            yield pl.when(is_failure).then("end_read").alias("end")
            yield pl.when(is_failure & self._is_day("end")).then(True).alias("end_is_day")

    def _is_day(self, role: str) -> pl.Expr:
        text = pl.when(_event.is_not_null()).then(role)
        return text.str.contains(r"^[^:]*[-/. ][^:]*( 00:00(:00)?)?$") & self._layout.on_calendar


def label(role: str) -> pl.Expr:
    """Such as who logged the event."""
    text = pl.col(role).str.head(MOST_ID_BYTES).str.replace(r"^(-?\d+)\.0$", "$1")
    return pl.when(_event.is_not_null() & ~text.is_in(["", "{...}"])).then(text).cast(pl.Categorical).alias(role)


def _listed(words: list[str]) -> str:
    return ", ".join(f'"{word[:40]}"' for word in words[:MOST_EXAMPLES])
