"""Columns that sort a list's rows into a few kinds, which may not all be failures of one part.

A type of work and a technician's name look alike in the list. But only the one shows in the readings.
"""

from dataclasses import dataclass
from math import comb
from shlex import quote

import polars as pl

from stream_app.history.files.account import Account, Doubt, EventList, Severity
from stream_app.history.files.cells.events import event_mentioned
from stream_app.history.files.headers import plain_words, words_of
from stream_app.history.files.layout.column import Column, columns_of
from stream_app.history.files.lists.signs import goes_on
from stream_app.history.files.raw_table import LINE

_MOST_KINDS, _KINDS_SHOWN = 12, 6
_SURE, _LIKELY = 0.005, 0.03  # the chance of such a difference among rows that are alike
_MUCH_LESS = 0.65  # of the others' wear
_RENEWED = 2  # standard errors
_BLANK = "''"
_FEWEST_ROWS = 8  # with readings, to call kinds alike
# These words only spare a doubt where the readings cannot; they never raise one.
_WHO_AND_WHEN = plain_words(
    "by technician tech mechanic fitter engineer operator inspector user reporter crew team shift weekday techniker "
    "monteur schicht melder technicien técnico tecnico turno operario"
)
_cell, _worn = pl.col("cell"), pl.col("worn")


@dataclass(frozen=True)
class _Sorting:
    column: Column
    kinds: pl.DataFrame  # each `cell`, its `rows` and median `worn`, and signs of a new part: `renewal`, `stays`
    chance: float | None  # None where the readings cannot tell
    is_fixed: bool  # for each component, as its site is

    @property
    def differs(self) -> bool:
        return self.chance is not None and self.chance < _LIKELY

    @property
    def verdict(self) -> Severity | None:
        is_named = bool(event_mentioned(self.column.header))
        if (self.chance is not None and self.chance < _SURE) or (is_named and self.column.is_tick_box):
            return Severity.STOP
        if self.column.is_tick_box or self.differs:
            return Severity.WARNING
        return Severity.WARNING if self.chance is None and not (self.is_fixed or self.column.is_aside) else None


def left_out_of(listing: EventList, account: Account) -> list[Column]:
    headers = {one.column for one in account.columns if (one.table, one.use) == (listing.table.name, "left out")}
    return [column for column in columns_of(listing.table) if (column.header or str(column)) in headers]


def check_kinds(listing: EventList, events: pl.DataFrame, account: Account) -> bool:
    """Whether a doubt stops the work. `events` are the list's failures, with their signs."""
    sortings = [found for column in left_out_of(listing, account) if (found := _sorting(listing, events, column))]
    stops = [one for one in sortings if one.verdict == Severity.STOP]
    # Of a flag and a description that say the same, the flag is the easier to explain.
    for one in sorted(stops, key=lambda one: len(one.kinds))[:1] or sortings:
        text = (
            f"{listing.table.name}: every row was taken for a failure, but {one.column} sorts them into {_kinds(one)}"
        )
        text += ", and the readings before those differ." if one.differs else "."
        if listing.is_assumed and one.verdict:
            account.doubt(Doubt("list-kinds", one.verdict, text, _remedy(listing, one)))
        elif one.verdict == Severity.STOP:
            account.note(f"{text} If they are of different parts, see --where and --part.")
        elif listing.is_assumed and one.chance is not None and not one.is_fixed:
            account.note(f"{text} The readings before those are alike. If some are no failures, see --event-code.")
    return bool(stops)


def _sorting(listing: EventList, events: pl.DataFrame, column: Column) -> _Sorting | None:
    if column.cell_type not in ("text", "number") or column.match("money") or not column.is_whole:
        return None
    lines = (listing.table.sample[LINE] + listing.table.lines_before).cast(pl.UInt32)
    rows = events.join(pl.DataFrame({"line": lines, "cell": column.cells.fill_null("")}), "line", maintain_order="left")
    count, components = rows["cell"].n_unique(), rows["component"].n_unique()
    most = min(_MOST_KINDS, max(2, len(rows) / (2 if column.cell_type == "text" else 4)))
    is_fixed = rows.n_unique(["component", "cell"]) == components and not column.is_tick_box
    if not 1 < count <= most or count == len(rows) or _WHO_AND_WHEN.intersection(words_of(column.header)):
        return None
    if is_fixed and 2 * len(rows) >= 3 * components:
        return None
    jump = pl.col("jump")
    kinds = rows.group_by("cell", maintain_order=True).agg(
        _worn.median(),
        rows=pl.len(),
        renewal=jump.mean() * jump.count().sqrt(),
        stays=goes_on.any() | (jump.count() == 0),
    )
    return _Sorting(column, kinds.sort("worn", "rows", descending=True, nulls_last=True), _chance(rows), is_fixed)


def _chance(rows: pl.DataFrame) -> float | None:
    """That the kinds with the least wear would lie so far below the rest, if all were alike: a test of ranks."""
    from scipy.stats import mannwhitneyu

    rows = rows.drop_nulls("worn")
    order = rows.group_by("cell").agg(_worn.median()).sort("worn", "cell")["cell"]
    if len(rows) < _FEWEST_ROWS or len(order) < 2:
        return None
    chances = [1.0]
    for count in range(1, len(order)):
        is_low = rows["cell"].is_in(order[:count].implode())
        low, rest = rows["worn"].filter(is_low), rows["worn"].filter(~is_low)
        if low.median() < _MUCH_LESS * rest.median():  # type: ignore[operator]
            # Any so many of the kinds could have been the lowest.
            chances.append(comb(len(order), count) * mannwhitneyu(low, rest, alternative="less").pvalue)
    return min(chances)


def _kinds(sorting: _Sorting) -> str:
    kinds = sorting.kinds.head(_KINDS_SHOWN).select("cell", "rows").iter_rows()
    said = ", ".join(f'"{cell[:40]}" ({rows:,})' if cell else f"blank ({rows:,})" for cell, rows in kinds)
    return said + " and more" * (len(sorting.kinds) > _KINDS_SHOWN)


def _remedy(listing: EventList, sorting: _Sorting) -> str:
    """The codes are proposed by the readings: a failure follows much wear, and a replacement brings a new part."""
    column, kinds = sorting.column, sorting.kinds
    codes = "--event-code CODE=EVENT"
    if sorting.differs:
        meaning = pl.coalesce(
            pl.when(_worn >= _MUCH_LESS * _worn.max()).then(pl.lit("failed")),
            pl.when(pl.col("renewal") > _RENEWED).then(pl.lit("replaced")),
            pl.when("stays").then(pl.lit("none")).otherwise(pl.lit("EVENT")),
        )
        pairs = kinds.select("cell", event=meaning)
        pairs = pairs.filter((_cell != "") | pl.col("event").is_in(["failed", "replaced"]))  # a blank is none anyway
        codes = " ".join(f"--event-code {quote(cell) if cell else _BLANK}={event}" for cell, event in pairs.iter_rows())
    remedy = f"Say which is failed, replaced or none, as with --event {column.flag_value} {codes}."
    if not column.is_tick_box:
        first = quote(f"{column.header or column.flag_value}={kinds['cell'][0]}")
        remedy += (
            f" If they are parts, keep one with --where {first}, or give each its own life with "
            f"--machine {listing.ids} --part {column.flag_value}."
        )
    return f"{remedy} If every row is a failure, or a replacement, give the file with --failures, or --replacements."
