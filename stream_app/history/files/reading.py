"""From users' files, queries and data frames to a History."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import polars as pl

from schemas.columns import Columns
from schemas.errors import WearcastError
from schemas.fields import MOST_MEASURES
from schemas.messages import Kind
from schemas.register import NO_REGISTER, Register
from stream_app.core.outcomes import Fate
from stream_app.history.fates import with_undone_set_aside
from stream_app.history.files import limits, misreading
from stream_app.history.files.account import Account, counted
from stream_app.history.files.assembly import events_split_from_readings, ticks_given_times
from stream_app.history.files.cells.date_order import UnsettledError, date_order
from stream_app.history.files.counts import count_names, with_codes_counted
from stream_app.history.files.forms.opening import open_tables
from stream_app.history.files.layout.column import Column, bare_columns
from stream_app.history.files.layout.flags import check_flags_fit
from stream_app.history.files.layout.layout import Layout
from stream_app.history.files.layout.machine import speaks_of_machines
from stream_app.history.files.layout.measures import Sought
from stream_app.history.files.layout.recognise import recognise
from stream_app.history.files.layout.roles_of_files import Survey
from stream_app.history.files.layout.tags import with_tags_split
from stream_app.history.files.lives import with_events_placed
from stream_app.history.files.machines import MAY_BE_MACHINE, shared_out
from stream_app.history.files.raw_table import LINE, NoHistoryError, RawTable
from stream_app.history.files.readables import Frame, Readable
from stream_app.history.files.register import read_register
from stream_app.history.files.registered import PART, constants, with_register
from stream_app.history.files.rows import UNREADABLE, RowReader
from stream_app.history.files.times import unfolded
from stream_app.history.history import MEASURE, OPTIONAL_SCHEMA, SCHEMA, History, Origin, measure_columns

Progress = Callable[[float], None]
_FEW_ROWS = 20  # in a file so small, each bad row is simply reported
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def read_history(
    paths: Sequence[Readable],
    columns: Columns,
    progress: Progress | None = None,
    *,
    on_calendar: bool | None = None,
    events: Sequence[Readable] = (),
    failures: Sequence[Readable] = (),
    replacements: Sequence[Readable] = (),
    assets: Readable | Sequence[Readable] | Register = NO_REGISTER,
    frame: Any = None,
    sought: Sought | None = None,
) -> tuple[History, Account]:
    """The files as one history; the path "-" is standard input. `progress` is told the share that is done.

    `on_calendar` says whether times must be calendar times or plain numbers. Without it, the first file decides.
    `events` are files that hold nothing else, and in `failures` and `replacements` every row is that event. `assets` is
    the register, or its file. A polars or pandas `frame` is read as one more file. The account's doubts are for the
    caller to act on.
    """
    sought, account = sought or Sought(), Account(accepted=columns.accept)
    sought = replace(sought, are_words=dict(sought.are_words))
    register = assets if isinstance(assets, Register) else read_register(assets, columns, account.note, sought.types)
    if not sought.types and any(
        one.threshold_level is not None for one in (*register.parts.values(), *register.machines.values())
    ):
        sought = replace(sought, without_level=False, every=False)  # as with --threshold
    with ExitStack() as cleanup:
        files, paths = [], paths if frame is None else [Frame(frame), *paths]
        lists: dict[Readable, Kind | None] = dict.fromkeys(events)
        lists |= dict.fromkeys(replacements, Kind.REPLACED) | dict.fromkeys(failures, Kind.FAILED)
        for path in dict.fromkeys([*paths, *lists]):
            for tables in open_tables(path, columns, cleanup, lambda names: sought.worth_reading(names, columns)):
                files.append(
                    [replace(one, holds_only_events=path in lists, every_event=lists.get(path)) for one in tables]
                )
        if not files:
            raise WearcastError("No file was given. Name at least one history.")
        survey = Survey([table for tables in files for table in tables], columns)
        try:
            history = _Reading(columns, on_calendar, progress, sought, register, account).history(files)
        except WearcastError as error:
            raise WearcastError("\n".join([str(error), *survey.advice()])) from None
        misreading.doubt_roles(history, survey, account)
        return history, account


class _Reading:
    def __init__(
        self,
        columns: Columns,
        on_calendar: bool | None,
        progress: Progress | None,
        sought: Sought,
        register: Register,
        account: Account,
    ) -> None:
        self._register = register
        self._sought = sought
        self._columns = columns
        self._on_calendar = on_calendar
        self._progress = progress or (lambda share: None)
        self._account = account
        self._layouts: list[Layout] = []
        self._headers: dict[tuple[str, ...], list[Column]] = {}
        self._lines = 0

    def history(self, files: list[list[RawTable]]) -> History:
        files = with_tags_split(files, self._columns, self._sought, self._register)
        tables = [table for tables in files for table in tables]
        for table in tables:
            table.lines_before, self._lines = self._lines, self._lines + table.lines + 1  # the last may have no end
        limits.within("The history", self._lines - len(tables), limits.MOST_ROWS, "rows", "Read fewer files at once.")
        # Files of one system share a header, so a few stand for thousands.
        self._headers = {tuple(table.header): bare_columns(table.header) for table in tables}
        check_flags_fit(tables, self._columns, self._sought, self._register)
        books = [self._recognised(tables) for tables in files]
        parts = []
        for layouts in books:
            sheets = [(layout, self._rows(layout)) for layout in layouts]
            if len(sheets) > 1 and not self._columns.sheet:
                misreading.check_sheets_agree(layouts[0].table.name.rpartition(", sheet ")[0], sheets)
            parts += [rows for _, rows in sheets]
        origins = tuple(Origin(table.lines_before, table.name, table.place) for table in tables)
        rows = pl.concat(parts, how="diagonal", rechunk=False)
        history = self._of_components(History(rows, bool(self._on_calendar), origins, register=self._register))
        rows = ticks_given_times(history.rows, "The history")
        if rows.is_empty():
            unread = any(one.column.startswith(MEASURE) and one.use == "ignored" for one in self._account.columns)
            remedy = " No type has its measures; --measure names those to read." * unread
            raise WearcastError(
                "\n".join([f"The history has no row that can be used.{remedy}", *self._account.remarks()])
            )
        misreading.note_similar_ids(rows, self._account.note)
        history = with_events_placed(history.with_rows(rows), self._account)
        ordered = [name for name in (*SCHEMA, *OPTIONAL_SCHEMA, *measure_columns(rows)) if name in rows]
        history = with_undone_set_aside(history.with_rows(history.rows.select(ordered)))
        if history.undone is not None and len(lines := history.undone.filter(pl.col("fate") == Fate.UNDONE)["line"]):
            self._account.note(
                f"`reverted` took back {counted(len(lines), 'event')}, first the one at {history.at(lines[0])}."
            )
        return history

    def _of_components(self, history: History) -> History:
        """With codes as counts, machines' readings as their parts', and what the register adds."""
        sought, account, logs = self._sought, self._account, self._sought.logs(self._columns)
        are_words = constants(history.register, self._columns, sought)
        rows = with_codes_counted(history.rows, logs, sought.counts, MOST_MEASURES - len(are_words), account)
        history = shared_out(replace(history, rows=rows, counts=count_names(rows, logs)), account)
        return with_register(history, are_words, sought, account)

    def _recognised(self, tables: list[RawTable]) -> list[Layout]:
        """Of a workbook's sheets, those that hold a history."""
        layouts, refusals = [], {}
        for table in tables:
            try:
                others = [columns for header, columns in self._headers.items() if list(header) != table.header]
                layouts.append(
                    recognise(
                        table, self._columns, self._on_calendar, self._account, others, self._sought, self._register
                    )
                )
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
        reader = RowReader(layout, self._columns, lambda: self._date_order(layout), account, self._sought)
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
        return self._with_owners(layout, rows)

    def _with_owners(self, layout: Layout, rows: pl.DataFrame) -> pl.DataFrame:
        if "machine" not in layout.roles and (speaks_of_machines(self._columns) or self._register.members):
            return rows.with_columns(pl.lit(not layout.is_messages).alias(MAY_BE_MACHINE))
        if "part" in layout.roles and "machine" in rows:
            component, prefix = pl.col("component").cast(pl.String), pl.col("machine").cast(pl.String) + "/"
            name = pl.when(component.str.starts_with(prefix)).then(component.str.strip_prefix(prefix))
            return rows.with_columns(name.cast(pl.Categorical).alias(PART))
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
