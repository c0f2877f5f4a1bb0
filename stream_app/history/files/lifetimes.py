"""A table with a row for each life: its age, whether it failed, and perhaps the age at which watching began."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack

import numpy as np
import polars as pl

from schemas.columns import Columns
from schemas.component_type import ComponentType
from schemas.errors import WearcastError
from schemas.fields import LARGEST
from schemas.times import duration_seconds
from solver.lifetimes.fitting import Lifetimes
from stream_app.history.by_type import MOST_TYPES
from stream_app.history.files import limits
from stream_app.history.files.cells.numbers import Numbers
from stream_app.history.files.forms.opening import open_tables
from stream_app.history.files.headers import TOTALS, plain
from stream_app.history.files.layout.lifetime_columns import UNITS, LifetimeLayout, has_failed, lifetime_layout
from stream_app.history.files.raw_table import FAULT, LINE, NoHistoryError, RawTable
from stream_app.history.files.readables import Readable, each, names_of

MOST_LIVES = 2_000_000
_OLDEST_IN_YEARS = 150
_NUMBERS = ("age", "entry", "count")
_UNIT_AFTER = r"\d\s*(\p{L}+)\.?$"
Say = Callable[[str], None]


def read_lifetimes(
    paths: Readable | Sequence[Readable],
    told: Columns,
    entry: str | None,
    unit: str | None,
    part_type: ComponentType,
    say: Say,
) -> dict[str | None, Lifetimes]:
    """By type, or under None if no column names one. Every row counts, or the reading stops."""
    tables = [_lives_in(path, told, entry, unit, part_type, say) for path in dict.fromkeys(each(paths))]
    if len({"type" in table for table in tables}) > 1:
        raise WearcastError(f"Only some of {names_of(paths)} name the type. Give each that column, or none.")
    lives = pl.concat(tables, how="diagonal_relaxed")
    if "type" not in lives:
        return {None: _as_lifetimes(lives)}
    if lives["type"].n_unique() > MOST_TYPES:
        raise WearcastError(f"The rows name over {MOST_TYPES} types. Keep some with --where, or --ignore that column.")
    return {name: _as_lifetimes(own) for (name,), own in sorted(lives.partition_by("type", as_dict=True).items())}


def _lives_in(
    path: Readable, told: Columns, entry: str | None, unit: str | None, part_type: ComponentType, say: Say
) -> pl.DataFrame:
    with ExitStack() as cleanup:
        tables = [table for tables in open_tables(path, told, cleanup) for table in tables]
        found, refusals = [], []
        for table in tables:
            try:
                layout = lifetime_layout(table, told, entry, say)
            except NoHistoryError as refusal:
                refusals.append(str(refusal))
                continue
            found.append(_lives(layout, told, unit, part_type, say))
    if not found:
        raise WearcastError("\n".join(refusals))
    if len(found) > 1:
        raise WearcastError(f"{path} has more than one table of lives. Pick one with --sheet, or unpack it.")
    for reason in refusals:
        say(f"Left out: {reason}")
    return found[0]


def _as_lifetimes(lives: pl.DataFrame) -> Lifetimes:
    counts = lives["count"].cast(pl.Int64).to_numpy()
    return Lifetimes(*(np.repeat(lives[name].to_numpy(), counts) for name in ("age", "failed", "entry")))


def _lives(layout: LifetimeLayout, told: Columns, unit: str | None, part_type: ComponentType, say: Say) -> pl.DataFrame:
    table, cells = layout.table, pl.concat(_cells(layout, say))
    _refuse(table, cells.filter(pl.col(FAULT).is_not_null()), "{fault}.")
    if cells.is_empty():
        raise WearcastError(f"{table.name} has no row that --where keeps.")
    roles = [role for role in _NUMBERS if role in cells]
    written = {plain(word) for role in roles for word in cells[role].str.extract(_UNIT_AFTER).drop_nulls().unique()}
    if (under_header := plain(cells["age"][0] or "")) in UNITS:  # a row of units
        written, cells = written | {under_header}, cells[1:]
    if cells.is_empty():
        raise WearcastError(f"{table.name} has no rows of data.")
    bare = cells.with_columns(pl.col(roles).str.replace(r"(\d)\s*\p{L}+\.?$", "$1"))
    numbers = Numbers(
        table, told.decimal, lambda: [bare.unpivot(roles, index=LINE, value_name="cell").drop_nulls()], say
    )
    lives = cells.select(LINE, *cells.columns[2:]).rename({role: f"{role}_text" for role in roles})
    lives = lives.with_columns(*(numbers.read(bare[role]) for role in roles))
    for role, wanted, usual in (("age", "an age", None), ("entry", "an age", 0.0), ("count", "a count", None)):
        if role in roles:
            lives = lives.with_columns(
                pl.when(pl.col(f"{role}_text").is_null()).then(usual).otherwise(role).alias(role)
            )
            is_good = pl.col(role).is_between(0, LARGEST) & ((pl.col(role) % 1 == 0) | (role != "count"))
            wrong = lives.filter(~is_good.fill_null(False)).with_columns(text=pl.col(f"{role}_text").fill_null(""))
            _refuse(table, wrong, f'"{{text}}" is not {wanted}. Correct it, or delete the row.')
    lives = lives.with_columns(
        pl.lit(usual).alias(role) for role, usual in (("entry", 0.0), ("count", 1.0)) if role not in roles
    )
    limits.within(table.name, int(lives["count"].sum()), MOST_LIVES, "lives", "Draw a sample of them.")
    text = "watching began at {entry:g}, after the life ended at {age:g}. Check the row, or --time and --entry."
    _refuse(table, lives.filter(pl.col("entry") > pl.col("age")), text)
    if "type" in lives:
        _refuse(table, lives.filter(pl.col("type").is_null()), "it has no type. Fill it in, or --ignore that column.")
    lives = lives.with_columns(failed=_failed(layout, lives, told))
    if dead := lives.filter(pl.col("age") == 0, "failed").height:
        say(f"Left out {dead:,} that failed at the age of 0, which says nothing of wear.")
    factor = _intervals_in_a_unit(layout, written, unit, lives["age"].to_numpy().max(), part_type, say)
    return lives.filter(pl.col("age") > 0).with_columns(pl.col("age", "entry") * factor)


def _cells(layout: LifetimeLayout, say: Say) -> Iterator[pl.DataFrame]:
    rows = 0
    for chunk in layout.table.chunks():
        limits.within(layout.table.name, rows := rows + len(chunk), MOST_LIVES, "lives", "Draw a sample of them.")
        first = chunk.select(pl.coalesce(pl.exclude(LINE, FAULT))).to_series()
        is_total = first.is_in([text for text in first.drop_nulls().unique() if plain(text) in TOTALS]).fill_null(False)
        for line in chunk[LINE].filter(is_total):
            say(f"Left out the totals at {layout.table.at(line)}.")
        yield layout.cells(chunk.filter(~is_total))


def _failed(layout: LifetimeLayout, lives: pl.DataFrame, told: Columns) -> pl.Series:
    if "event" not in lives:
        return pl.Series([True] * len(lives))
    [column], words = layout.roles["event"], lives["event"].fill_null("")
    meanings = has_failed(words.unique().to_list(), column.header, told)
    unknown = [word for word, meaning in meanings.items() if meaning is None]
    text = '"{text}" does not say whether the part failed. Explain each code, as in --event-code X=failed or Y=none.'
    _refuse(layout.table, lives.with_columns(text=words).filter(words.is_in(unknown)), text)
    return words.replace_strict(meanings, return_dtype=pl.Boolean)


def _intervals_in_a_unit(
    layout: LifetimeLayout, written: set[str], told: str | None, oldest: float, part_type: ComponentType, say: Say
) -> float:
    name = layout.table.name
    named = {UNITS.get(word, word) for word in written} | layout.units
    if len(named) > 1:
        raise WearcastError(f"{name} has ages in {' and '.join(sorted(named))}. Write them all in one unit.")
    if not part_type.on_calendar:
        if told:
            raise WearcastError("--time-unit needs an --interval that is a duration, such as 1mo.")
        return 1 / part_type.interval_length
    units = list(dict.fromkeys(UNITS.values()))
    if told and plain(told) not in UNITS:
        raise WearcastError(f"With --lifetimes, --time-unit must be one of {', '.join(units)}.")
    unit = UNITS[plain(told)] if told else next(iter(named), None)
    # Nobody who stops once in years counts ages so small in anything else.
    if unit is None and re.fullmatch(r"[\d. ]+y", str(part_type.interval)) and oldest <= _OLDEST_IN_YEARS:
        unit = "y"
    if unit not in units:
        raise WearcastError(
            f"{name} does not say what time its ages count. Pass --time-unit with one of {', '.join(units)}, or give "
            "--interval as a plain number in the same unit as the ages."
        )
    say(f"Took the ages for {next(word for word in UNITS if UNITS[word] == unit)}; --time-unit changes that.")
    return duration_seconds(f"1{unit}") / part_type.interval_length


def _refuse(table: RawTable, wrong: pl.DataFrame, text: str) -> None:
    if len(wrong):
        row = {name: cell[:60] if name == "text" else cell for name, cell in wrong.row(0, named=True).items()}
        more = f" {len(wrong) - 1:,} more rows are like it." * (len(wrong) > 1)
        raise WearcastError(f"{table.at(row[LINE])}: {text.format(**row)}{more}")
