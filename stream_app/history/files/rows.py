"""From a table's cells to the rows of a History. Every row is used, or counted with its cause."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

import polars as pl

from schemas.columns import Columns
from schemas.errors import WearcastError
from schemas.fields import FIELDS, LABELS, LARGEST, MOST_ID_BYTES, OWN_FIELDS, SAYS, fields_of
from schemas.messages import Kind
from stream_app.history.files.account import MOST_EXAMPLES, Account, Unused
from stream_app.history.files.cells.numbers import Numbers
from stream_app.history.files.cells.quality import good_values
from stream_app.history.files.headers import TOTALS
from stream_app.history.files.layout.layout import Layout
from stream_app.history.files.layout.measures import Sought
from stream_app.history.files.raw_table import FAULT, LINE
from stream_app.history.files.row_events import EventReader, label
from stream_app.history.files.times import Times
from stream_app.history.history import MEASURE, SCHEMA, measure_columns

UNREADABLE = "that cannot be read"
_CAUSES = (UNREADABLE, "without a value", "with a marker for a value", "of bad quality")
_IDS, _NUMBERS = fields_of("id"), fields_of("number", "whole number")
_ROLES = (*OWN_FIELDS, "quality", "status", "life")
_TIMES = ("time", "next", "end")
_BOUND = r"^[<>≤≥]=?\s*"
_MOST_UNUSED = 10_000
_NO_NUMBER = r"^(\D*|#.*|\[-?\d+\] .*|-?1[.,]#\w+|Err:\d+)$"  # Bad Data, #DIV/0!, [-11059] No Good Data, 1.#QNAN

Check = tuple[pl.Expr, str, pl.Expr | str | None]  # which rows, their cause, and what to say of one


class RowReader:
    """Reads one table. A row keeps its `event` and its reading side by side, for `assembly` to put in order."""

    def __init__(
        self,
        layout: Layout,
        columns: Columns,
        date_order: Callable[[], str],
        account: Account,
        sought: Sought,
    ) -> None:
        self._layout = layout
        self._are_words, self._reads_meters = sought.are_words, sought.meters
        self._lines_before = layout.table.lines_before
        self._table = layout.table
        self._missing = list(columns.missing)
        self._account = account
        self._with_blanks: set[str] = set()
        self._numbers = Numbers(self._table, columns.decimal, self._numeric_cells, account.note)
        self._times = Times(layout, columns, self._numbers, date_order, account.note)
        self._events = EventReader(layout, columns, account)

    def read(self, chunk: pl.DataFrame) -> pl.DataFrame:
        cells = self._layout.cells(chunk)
        if unwanted := chunk.height - self._layout.wanted(chunk).height:
            self._account.skip("of other things", unwanted, [])
        cells = cells.drop(role for role in _ROLES if role in cells and not cells[role].count())
        read = self._values(cells)
        rows = cells.with_columns(
            *read, *(pl.lit(None, pl.String).alias(role) for role in _ROLES if role not in cells)
        ).with_columns(
            pl.lit(None, pl.Float64).alias(f"{role}_read") for role in (*_NUMBERS, "time", "next") if role not in cells
        )
        rows = rows.with_columns(
            is_measured=pl.any_horizontal(False, *(pl.col(name).is_not_null() for name in measure_columns(rows)))
        )
        rows = rows if "event" in cells else rows.with_columns(event_read=pl.lit(None, pl.UInt8), is_unknown=False)
        if self._reads_meters and not self._layout.holds_only_events:
            is_metered = pl.col("meter_read").is_not_null() & pl.col("event_read").is_null() & ~pl.col("is_unknown")
            rows = rows.with_columns(pl.col("is_measured") | is_metered)
        rows = self._events.without_jobs_not_done(rows) if "status" in cells else rows
        rows = self._passing(rows, list(self._checks(set(cells.columns))))
        self._account.rows_used += rows.height
        if "level" in cells and (is_bound := rows["level"].str.contains(_BOUND)).any():
            self._set_aside(rows.filter(is_bound, pl.col("level_read").is_not_null()), self._account.bounds)
        return self._typed(rows)

    def _numeric_cells(self) -> Iterator[pl.DataFrame]:
        for cells in self._layout.all_cells():
            roles = [role for role in (*_NUMBERS, "time", "next") if role in cells]
            roles += [role for role in measure_columns(cells) if not self._are_words[role.removeprefix(MEASURE)]]
            yield cells.unpivot(roles, index=LINE, value_name="cell").drop_nulls("cell")

    def _values(self, cells: pl.DataFrame) -> Iterator[pl.Series]:
        for role in cells.columns:
            if role in _IDS and not self._table.is_json:
                yield cells[role].str.strip_chars().str.normalize("NFC").str.replace(r'^="(.*)"$', "$1")
            elif role in _TIMES and self._layout.on_calendar:
                time, fold = self._times.read(cells[role])
                yield from (time.alias(f"{role}_read"), fold.alias(f"{role}_fold"))
            elif role == "level" and cells[role].str.contains(_BOUND).any():
                bare = cells[role].zip_with(cells[role].is_in(self._missing), cells[role].str.replace(_BOUND, ""))
                yield self._numbers.read(bare).alias("level_read")
            elif role in (*_NUMBERS, *_TIMES):
                yield self._numbers.read(cells[role]).alias(f"{role}_read")
            elif role == "event":
                yield from self._events.read(cells[role])
            elif role.startswith(MEASURE):
                yield self._measure(cells[role], cells[LINE])

    def _measure(self, cells: pl.Series, lines: pl.Series) -> pl.Series:
        """A cell that cannot be read costs only its own measure."""
        name = cells.name.removeprefix(MEASURE)
        cells = cells.zip_with(~cells.is_in([*self._missing, ""]).fill_null(False), pl.Series([None], dtype=pl.String))
        if self._are_words[name]:
            return cells.cast(pl.Categorical)
        if cells.cast(pl.Float64, strict=False).count() < cells.count():
            cells = cells.str.replace(r"(?i)^true$", "1").str.replace(r"(?i)^false$", "0")
        numbers = self._numbers.read(cells)
        markers = pl.Series(self._missing, dtype=pl.String).cast(pl.Float64, strict=False).drop_nulls().to_list()
        is_number = (numbers.abs() <= LARGEST).fill_null(False)
        if len(unread := (cells.is_not_null() & ~is_number).arg_true()) and name not in self._with_blanks:
            self._with_blanks.add(name)
            self._account.note(
                f'Took cells of "{name}" that are no numbers for blanks, first "{cells[unread[0]][:40]}" at '
                f"{self._table.at(lines[unread[0]])}."
            )
        return numbers.scatter((~is_number | numbers.is_in(markers)).arg_true(), None)

    def _set_aside(self, rows: pl.DataFrame, unused: list[Unused]) -> None:
        line, text = pl.col(LINE) + self._lines_before, pl.coalesce("level", "damage")
        number = pl.coalesce("level_read", "damage_read").alias("number")
        chosen = rows.filter(text.is_not_null()).select(line, "component", "time_read", number, text.str.head(60))
        unused += map(Unused._make, chosen.tail(_MOST_UNUSED).iter_rows())
        del unused[:-_MOST_UNUSED]

    def _checks(self, present: set[str]) -> Iterator[Check]:
        """In order: a row is counted under the first that it fails."""
        unreadable, blank, marker, bad_quality = _CAUSES
        component, event = pl.col("component"), pl.col("event_read")
        is_tick, is_reading = pl.col("tick").is_not_null(), event.is_null() & pl.col("tick").is_null()
        text, value = pl.coalesce("level", "damage"), pl.coalesce("level_read", "damage_read")
        is_unmeasured = ~pl.col("is_measured")
        is_bare = text.is_null() & is_unmeasured
        yield pl.col(FAULT).is_not_null(), unreadable, pl.col(FAULT)
        yield component.str.starts_with("$RT_"), marker, _quoted(component)
        if "quality" in present:
            yield is_reading & ~pl.col("quality").is_in(self._good), bad_quality, _quoted(pl.col("quality"))
        if "status" in present:
            yield pl.col("is_undone") & is_bare, "of work that was not done", _quoted(pl.col("status"))
        if self._layout.holds_only_events:
            yield event.is_null(), "of other work", None
        yield pl.col("is_unknown") & is_bare, unreadable, _quoted(pl.col("event")) + " is not an event"
        yield is_reading & is_bare, blank, None
        yield is_reading & is_unmeasured & self._is_marker(text, value), marker, _quoted(text)
        yield component.is_null() & pl.col("machine").is_null() & ~is_tick, unreadable, "it names no component"
        if not self._table.is_json:
            totals = [spelling for word in TOTALS for spelling in (word, word.title(), word.upper())]
            yield component.str.strip_suffix(":").is_in(totals), unreadable, "it is a row of totals"
        for role in present.intersection(_IDS):
            is_bad = ~pl.col(role).str.len_bytes().is_between(1, MOST_ID_BYTES) | (pl.col(role) == "{...}")
            yield is_bad, unreadable, f"the {role} is not an id of 1 to {MOST_ID_BYTES} bytes"
        yield pl.col("time").is_null() & ~(is_tick & (not self._layout.on_calendar)), unreadable, "it has no time"
        for role in ("time", "next", *_NUMBERS):
            if role in present:
                yield self._range_check(role)
        yield (event == Kind.CORRECTED) & pl.coalesce("to_read", "level_read").is_null(), unreadable, "it lacks `to`"
        said = pl.sum_horizontal(pl.col(SAYS).is_not_null())
        must_say_one = is_tick | self._layout.is_messages
        yield must_say_one & (said > 1), unreadable, "it has more than one of level, damage, event and tick"

    def _is_marker(self, text: pl.Expr, value: pl.Expr) -> pl.Expr:
        is_marker = pl.when(value.is_finite()).then(None).otherwise(text).str.contains(_NO_NUMBER).fill_null(False)
        if not self._missing:
            return is_marker
        numbers = pl.Series(self._missing).cast(pl.Float64, strict=False).drop_nulls().to_list()
        return is_marker | text.is_in(self._missing) | value.is_in(numbers).fill_null(False)

    def _range_check(self, role: str) -> Check:
        text, value = pl.col(role), pl.col(f"{role}_read")
        # Cells are read as floats, and a time is a number by now.
        field = replace(FIELDS["level" if role in ("time", "next") else role], most=LARGEST)
        is_good = value.is_between(field.least, field.most) & (value % 1 == 0 if field.form == "whole number" else True)
        wanted = field.wanted
        if role in ("time", "next") and self._layout.on_calendar:
            wanted = "a date and time that exists (see --date-order and --timezone)"
        is_bad = text.is_not_null() & ~is_good.fill_null(False)
        if role in ("level", "damage"):
            is_bad &= (pl.col("event_read").is_null() & ~pl.col("is_measured")) | ~self._is_marker(text, value)
        return is_bad, UNREADABLE, f"the {role} " + _quoted(text) + f" is not {wanted}"

    @cached_property
    def _good(self) -> list[str]:
        own_columns = [column.quality for column in self._layout.wide if column.quality]
        column = (own_columns or self._layout.roles["quality"])[0]
        values = {value for cells in self._layout.all_cells() for value in cells["quality"].drop_nulls().unique()}
        good = good_values(column.header, sorted(values))
        if good is None:
            raise WearcastError(
                f"{self._table.name}: {column} is {', '.join(sorted(values)[:10])}, and historians differ on which is "
                f"good. Pass --where {column.flag_value}=GOOD, or --ignore {column.flag_value} to read every row."
            )
        return good

    def _passing(self, rows: pl.DataFrame, checks: list[Check]) -> pl.DataFrame:
        failures = (pl.when(is_bad).then(pl.lit(number, pl.UInt8)) for number, (is_bad, _, _) in enumerate(checks))
        rows = rows.with_columns(failed=pl.coalesce(failures))
        for (number,), failed in rows.drop_nulls("failed").group_by("failed", maintain_order=True):
            _, cause, telling = checks[number]
            if cause in (UNREADABLE, _CAUSES[2]):
                # A row of a wide table with no digit for a time is a footer, such as the totals.
                is_dated = pl.col("time").str.contains(r"\d").fill_null(not self._layout.wide)
                is_known = pl.coalesce("level", "damage").is_in(self._missing)
                self._set_aside(failed.filter(is_dated, ~is_known), self._account.unread)
            telling = pl.lit(telling, pl.String) if not isinstance(telling, pl.Expr) else telling
            examples = failed.head(MOST_EXAMPLES).select(LINE, telling.alias("telling")).iter_rows()
            self._account.skip(
                cause, failed.height, [f"{self._table.at(line)}: {said}" for line, said in examples if said]
            )
        return rows.filter(pl.col("failed").is_null()) if rows["failed"].count() else rows

    def _typed(self, rows: pl.DataFrame) -> pl.DataFrame:
        level, damage = (
            pl.when(~self._is_marker(pl.col(role), pl.col(f"{role}_read"))).then(f"{role}_read")
            for role in ("level", "damage")
        )
        event = pl.col("event_read")
        is_correction = event.eq_missing(int(Kind.CORRECTED))
        if rows.select((level.is_not_null() & damage.is_not_null()).any()).item():
            self._account.note("Where a row has a level and a damage, read the level; --damage changes that.")
        kind = pl.when(pl.col("tick").is_not_null()).then(int(Kind.TICK)).when(is_correction).then(event)
        kind = kind.when(level.is_not_null()).then(int(Kind.LEVEL)).when(damage.is_not_null()).then(int(Kind.DAMAGE))
        kind = kind.when("is_measured").then(int(Kind.MEASURES))
        has_reading = pl.coalesce(level, damage).is_not_null() | pl.col("is_measured")
        typed = rows.select(
            pl.col(_IDS).cast(pl.Categorical),
            pl.col("life").cast(pl.Categorical),
            *map(label, LABELS),
            *self._events.particulars(rows, has_reading),
            pl.col(LINE) + self._lines_before,
            *measure_columns(rows),
            time="time_read",
            kind=kind.otherwise(event).cast(pl.UInt8),
            value=pl.when(is_correction).then(pl.coalesce("to_read", level)).otherwise(pl.coalesce(level, damage)),
            meter="meter_read",
            seq=pl.col("seq_read").cast(pl.Int64),
            next="next_read",
            threshold_level="threshold_level_read",
            event=pl.when(~is_correction & has_reading).then(event),
            fold=pl.when(pl.col("time_fold") > 0).then("time_fold") if "time_fold" in rows else None,
        )
        return typed.select(name for name in typed.columns if name in SCHEMA or typed[name].count())


def _quoted(text: pl.Expr) -> pl.Expr:
    return '"' + text.str.head(60) + '"'
