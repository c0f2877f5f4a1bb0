"""From users' files, or a data frame, to a History."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from schemas.columns import Columns
from schemas.errors import WearcastError
from schemas.messages import Kind
from stream_app.core.outcomes import Fate
from stream_app.history.fates import with_undone_set_aside
from stream_app.history.files import limits, misreading
from stream_app.history.files.account import Account, counted
from stream_app.history.files.assembly import events_split_from_readings, ticks_given_times
from stream_app.history.files.cells.date_order import UnsettledError, date_order
from stream_app.history.files.forms.frames import frame_table
from stream_app.history.files.forms.opening import open_tables
from stream_app.history.files.layout.column import Column, bare_columns
from stream_app.history.files.layout.layout import Layout
from stream_app.history.files.layout.measures import Sought
from stream_app.history.files.layout.recognise import recognise
from stream_app.history.files.lives import with_events_placed
from stream_app.history.files.raw_table import LINE, NoHistoryError, RawTable
from stream_app.history.files.rows import UNREADABLE, RowReader
from stream_app.history.files.times import unfolded
from stream_app.history.history import OPTIONAL_SCHEMA, SCHEMA, History, Origin, measure_columns

Progress = Callable[[float], None]
_FEW_ROWS = 20  # in a file so small, each bad row is simply reported
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def read_history(
    paths: Sequence[Path],
    columns: Columns,
    progress: Progress | None = None,
    *,
    on_calendar: bool | None = None,
    events: Sequence[Path] = (),
    failures: Sequence[Path] = (),
    replacements: Sequence[Path] = (),
    frame: Any = None,
    sought: Sought | None = None,
) -> tuple[History, Account]:
    """The files as one history; the path "-" is standard input. `progress` is told the share that is done.

    `on_calendar` says whether times must be calendar times or plain numbers. Without it, the first file decides.
    `events` are files that hold nothing else, and in `failures` and `replacements` every row is that event. A polars
    or pandas `frame` is read as one more file. The account's doubts are for the caller to act on.
    """
    with ExitStack() as cleanup:
        files = [] if frame is None else [[frame_table(frame)]]
        lists: dict[Path, Kind | None] = dict.fromkeys(events)
        lists |= dict.fromkeys(replacements, Kind.REPLACED) | dict.fromkeys(failures, Kind.FAILED)
        for path in dict.fromkeys([*paths, *lists]):
            for tables in open_tables(path, columns, cleanup):
                files.append(
                    [replace(one, holds_only_events=path in lists, every_event=lists.get(path)) for one in tables]
                )
        return _Reading(columns, on_calendar, progress, sought or Sought()).history(files)


class _Reading:
    def __init__(self, columns: Columns, on_calendar: bool | None, progress: Progress | None, sought: Sought) -> None:
        self._sought = sought
        self._columns = columns
        self._on_calendar = on_calendar
        self._progress = progress or (lambda share: None)
        self._account = Account(accepted=columns.accept)
        self._layouts: list[Layout] = []
        self._headers: dict[tuple[str, ...], list[Column]] = {}
        self._lines = 0

    def history(self, files: list[list[RawTable]]) -> tuple[History, Account]:
        if not files:
            raise WearcastError("No file was given. Name at least one history.")
        tables = [table for tables in files for table in tables]
        for table in tables:
            table.lines_before, self._lines = self._lines, self._lines + table.lines + 1  # the last may have no end
        limits.within("The history", self._lines - len(tables), limits.MOST_ROWS, "rows", "Read fewer files at once.")
        # Files of one system share a header, so a few stand for thousands.
        self._headers = {tuple(table.header): bare_columns(table.header) for table in tables}
        books = [self._recognised(tables) for tables in files]
        parts = []
        for layouts in books:
            sheets = [(layout, self._rows(layout)) for layout in layouts]
            if len(sheets) > 1 and not self._columns.sheet:
                misreading.check_sheets_agree(layouts[0].table.name.rpartition(", sheet ")[0], sheets)
            parts += [rows for _, rows in sheets]
        rows = ticks_given_times(pl.concat(parts, how="diagonal", rechunk=False), "The history")
        if rows.is_empty():
            raise WearcastError("\n".join(["The history has no row that can be used.", *self._account.remarks()]))
        misreading.note_similar_ids(rows, self._account.note)
        origins = tuple(Origin(table.lines_before, table.name, table.place) for table in tables)
        history = with_events_placed(History(rows, bool(self._on_calendar), origins), self._account)
        ordered = [name for name in (*SCHEMA, *OPTIONAL_SCHEMA, *measure_columns(rows)) if name in rows]
        history = with_undone_set_aside(history.with_rows(history.rows.select(ordered)))
        if history.undone is not None and len(lines := history.undone.filter(pl.col("fate") == Fate.UNDONE)["line"]):
            self._account.note(
                f"`reverted` took back {counted(len(lines), 'event')}, first the one at {history.at(lines[0])}."
            )
        return history, self._account

    def _recognised(self, tables: list[RawTable]) -> list[Layout]:
        """Of a workbook's sheets, those that hold a history."""
        layouts, refusals = [], {}
        for table in tables:
            try:
                others = [columns for header, columns in self._headers.items() if list(header) != table.header]
                layouts.append(recognise(table, self._columns, self._on_calendar, self._account, others, self._sought))
                self._on_calendar = layouts[-1].on_calendar
            except NoHistoryError as refusal:
                refusals[table.name] = refusal
        if not layouts:
            raise WearcastError("\n".join(map(str, refusals.values())))
        for name in refusals:
            self._account.note(f"Left out {name}, which holds no history.")
        self._layouts += layouts
        return layouts

    def _rows(self, layout: Layout) -> pl.DataFrame:
        table, account = layout.table, self._account
        used, unreadable = account.rows_used, account.skipped[UNREADABLE]
        for note in table.notes:
            account.note(note)
        for doubt in layout.doubts:
            account.doubt(doubt)
        reader = RowReader(layout, self._columns, lambda: self._date_order(layout), account, self._sought.are_words)
        parts = []
        for chunk in table.chunks():
            if chunk.height:
                parts.append(reader.read(chunk))
                limits.within("The history", account.rows_used, limits.MOST_ROWS, "readings", "Read less at once.")
                self._progress(min(1, (table.lines_before + chunk[LINE][-1]) / max(self._lines, 1)))
        if account.skipped[UNREADABLE] - unreadable > max(account.rows_used - used, _FEW_ROWS):
            raise WearcastError("\n".join([f"Most rows of {table.name} cannot be read.", *account.remarks()]))
        rows = events_split_from_readings(unfolded(pl.concat(parts, how="diagonal", rechunk=False), account.note))
        misreading.check_values(layout, rows, account.note)
        return rows

    def _date_order(self, layout: Layout) -> str:
        if self._columns.date_order:
            return self._columns.date_order
        try:
            order = date_order(layout.table, layout.all_cells())
        except UnsettledError:
            if len(self._orders_shown) != 1:
                raise
            [order] = self._orders_shown
        self._account.note(f"Read dates with the {_ORDERS[order or 'dmy']}; --date-order changes that.")
        return order or "dmy"

    @cached_property
    def _orders_shown(self) -> set[str]:
        """Files with the same header come from the same system, so one month's export can settle another's."""
        orders = set()
        for layout in self._layouts:
            with suppress(UnsettledError):
                orders.add(date_order(layout.table, layout.all_cells()))
        is_one_system = len({tuple(layout.table.header) for layout in self._layouts}) == 1
        return {order for order in orders if order and is_one_system}
