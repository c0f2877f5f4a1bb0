"""Calendar times, from dates in any spelling and from numbers."""

import re
from collections.abc import Callable
from functools import cached_property
from zoneinfo import available_timezones

import polars as pl

from schemas.columns import Columns
from schemas.errors import WearcastError
from stream_app.history.files.cells.dates import COMPACT, date_parts, days, zone_hours
from stream_app.history.files.cells.numbers import Numbers
from stream_app.history.files.headers import match, words_of
from stream_app.history.files.layout.layout import Layout

_EARLIEST, _LATEST = -2_208_988_800 + 86_400 * 2, 95_617_584_000  # 1900 and 5000
_SMALLEST_EPOCH = 1e8  # 1973
_EXCEL_DAYS = (20_000, 80_000)  # 1954 and 2119
_YEARS = (1950, 2100)
_EXCEL_EPOCH_DAY = 25_569
_UNIT_SECONDS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1, "min": 60, "h": 3600, "d": 86_400, "excel": 86_400}
_DATE_WORDS = {"date", "datum", "timestamp", "datetime", "zeitstempel", "fecha", "horodatage"}
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ])\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)?")


class Times:
    """Reads one table's calendar times. `order` is called only if a date like 03/04/26 turns up."""

    def __init__(
        self,
        layout: Layout,
        columns: Columns,
        numbers: Numbers,
        order: Callable[[], str],
        note: Callable[[str], None],
    ) -> None:
        self._name = layout.table.name
        self._header = layout.time_header
        self._sample = layout.cells(layout.table.sample)["time"]
        self._is_message = layout.is_messages
        self._unit = columns.time_unit
        self._zone = columns.timezone or _zone_in(self._header)
        self._numbers = numbers
        self._find_order = order
        self._note = note

    def read(self, cells: pl.Series) -> pl.DataFrame:
        """`time` in epoch seconds, or null; and `fold`, the seconds to add for the later of two such local times."""
        found = _iso(cells)
        rest = (found["time"].is_null() & cells.is_not_null()).arg_true()
        for read in (self._from_numbers, self._from_dates):
            if not rest.is_empty():
                more = read(cells.gather(rest))
                found = pl.DataFrame(column.scatter(rest, more[column.name]) for column in found)
                rest = rest.filter(more["time"].is_null())
        time = pl.col("time")
        found = found.with_columns(time=pl.when(time.is_between(_EARLIEST, _LATEST)).then(time))
        return self._in_utc(found).with_columns((time * 1e6).round() / 1e6)

    def _from_numbers(self, cells: pl.Series) -> pl.DataFrame:
        numbers = self._as_numbers(cells)
        unit = self._unit or self._small_unit
        number, size = pl.col(numbers.name), pl.col(numbers.name).abs()
        divisor = pl.when(size < 1e11).then(1).when(size < 1e14).then(1e3).when(size < 1e17).then(1e6).otherwise(1e9)
        time: pl.Expr = pl.when(size >= _SMALLEST_EPOCH).then(number / divisor)
        if unit == "excel":
            time = pl.coalesce(time, ((number - _EXCEL_EPOCH_DAY) * 86_400).round(2))
        elif unit == "year":
            year = pl.when(number.is_between(*_YEARS) & (number % 1 == 0)).then(number).cast(pl.Int32)
            time = pl.date(year, 1, 1).cast(pl.Int32) * 86_400.0
        elif unit:
            time = number * _UNIT_SECONDS[unit] if self._unit else number / divisor
        return numbers.to_frame().select(time=time, is_local=(size < _SMALLEST_EPOCH) & (unit == "excel"))

    @cached_property
    def _small_unit(self) -> str | None:
        """Numbers too small for epoch seconds are a spreadsheet's days, or do not belong on the calendar."""
        numbers = self._as_numbers(self._sample)
        small = numbers.filter(numbers.abs() < _SMALLEST_EPOCH)
        if self._is_message:
            return "s"
        if 2 * len(small) <= self._sample.count():
            return None
        if small.is_between(*_YEARS).all() and (small % 1 == 0).all() and not match(self._header, "usage"):
            self._note(f'Read the numbers in "{self._header}" as years.')
            return "year"
        if small.is_between(*_EXCEL_DAYS).all() and _DATE_WORDS.intersection(words_of(self._header)):
            self._note(f'Read the numbers in "{self._header}" as a spreadsheet\'s dates; --time-unit changes that.')
            return "excel"
        raise WearcastError(
            f'{self._name}: "{self._header}" holds plain numbers such as {small[-1]:g}, but `interval` is a '
            "duration. Give `interval` as a plain number in the same unit, or pass --time-unit (s, min, h, d, excel)."
        )

    def _as_numbers(self, cells: pl.Series) -> pl.Series:
        is_date = r"[:/]|\d-\d|\.\d+\.\d{4}" + ("" if self._unit else rf"|{COMPACT}(\d{{4}}|\d{{6}})?$")
        return self._numbers.read(cells.set(cells.str.contains(is_date).fill_null(False), None))

    def _from_dates(self, cells: pl.Series) -> pl.DataFrame:
        parts = date_parts(cells)
        order = pl.col("order")
        if (parts["order"].is_null() & parts["first"].is_not_null()).any():
            order = order.fill_null(self._order)
        orders = parts.select(order).to_series().drop_nulls().unique()
        day = pl.coalesce(pl.lit(None, pl.Int32), *(pl.when(order == each).then(days(each)) for each in orders))
        offset = pl.col("offset")
        is_placed = offset.is_not_null() | ~pl.col("names_zone") | bool(self._zone)
        time = pl.when(is_placed).then(day.cast(pl.Float64) * 86_400 + pl.col("clock") - offset.fill_null(0))
        return parts.select(time=time, is_local=offset.is_null())

    @cached_property
    def _order(self) -> str:
        return self._find_order()

    def _in_utc(self, found: pl.DataFrame) -> pl.DataFrame:
        time, is_local = pl.col("time"), pl.col("is_local")
        if not isinstance(self._zone, str):
            if self._zone is None and found.select((is_local & time.is_not_null()).any()).item():
                self._note("Took times without a zone as UTC; --timezone changes that.")
            return found.select(time=pl.when(is_local).then(time - (self._zone or 0)).otherwise(time), fold=0)
        wall = (time * 1e6).round().cast(pl.Int64).cast(pl.Datetime("us"))
        first, second = (
            wall.dt.replace_time_zone(self._zone, ambiguous=which, non_existent="null").dt.epoch("us") / 1e6
            for which in ("earliest", "latest")
        )
        return found.select(
            time=pl.when(is_local).then(first).otherwise(time),
            fold=pl.when(is_local).then(second - first).otherwise(0).round().cast(pl.Int32),
        )


def _iso(cells: pl.Series) -> pl.DataFrame:
    """The quick way, for the cells that are ISO 8601 in the same form as the first."""
    form = _ISO.fullmatch(cells.drop_nulls().first() or "")  # type: ignore[arg-type]
    if not form:
        return pl.DataFrame(schema={"time": pl.Float64, "is_local": pl.Boolean}).clear(len(cells))
    ending = {None: "", "Z": "Z"}.get(form[3], "%:z")
    pattern = f"%Y-%m-%d{form[1]}%H:%M:%S{'%.f' if form[2] else ''}{ending}"
    time = cells.str.to_datetime(pattern, time_unit="us", strict=False, cache=False).dt.epoch("us") / 1e6
    return time.to_frame("time").select(pl.when(pl.col("time") > _EARLIEST).then("time"), is_local=not ending)


def _zone_in(header: str) -> str | float | None:
    """The zone that a header like "Time (UTC+1)" names: its name, or its offset in seconds."""
    if (name := re.search(r"[A-Z][a-z]+/[A-Za-z_/]+", header)) and name[0] in available_timezones():
        return name[0]
    if offset := re.search(r"(?i)(?:UTC|GMT) ?([+-])(\d\d?):?(\d\d)?", header):
        return float(f"{offset[1]}1") * (int(offset[2]) * 3600 + int(offset[3] or 0) * 60)
    if {"cet", "cest", "mez", "mesz"}.intersection(words := re.findall(r"[a-z]{3,}", header.lower())):
        return "Europe/Berlin"
    return next((3600.0 * hours for word in words if (hours := zone_hours(word)) == 0), None)


def unfolded(rows: pl.DataFrame, note: Callable[[str], None]) -> pl.DataFrame:
    """When clocks go back, an hour comes twice. A component's second pass starts where its times step back."""
    time, fold = pl.col("time"), pl.col("fold")
    if "fold" not in rows:
        return rows
    twice = rows.with_row_index().filter(fold > 0)
    night = ["component", (time // 86_400 // 30).alias("month")]
    is_newest_first = rows.select(time.diff().over("component").sign().sum() < 0).item()
    twice = twice.reverse() if is_newest_first else twice
    is_back = (time.diff() < 0) | ((time.diff() == 0) & (pl.col("kind").diff() == 0))
    is_second = is_back.fill_null(False).cum_max().over(night)
    twice = twice.with_columns(is_second=is_second)
    note(
        f"{twice.height:,} of the times fall in an hour that came twice, when clocks went back. "
        f"By the order of the rows, {twice['is_second'].sum():,} were put in its second pass."
    )
    later = twice.filter("is_second")
    return rows.drop("fold").with_columns(rows["time"].scatter(later["index"], later["time"] + later["fold"]))
