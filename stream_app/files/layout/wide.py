"""Tables with a column per component."""

import re
import unicodedata

from schemas.errors import WearcastError
from stream_app.files.cells.numbers import UNITS
from stream_app.files.layout.column import Column, listed
from stream_app.files.layout.mixtures import is_bookkeeping
from stream_app.files.layout.plan import Layout, Spread, matches
from stream_app.files.names import TOTALS, UNIT, plain
from stream_app.files.table import NoHistoryError


def spreads_have_times(columns: list[Column]) -> bool:
    """Trend exports give each component a pair of columns: its times and its values."""
    kinds = [column.kind for column in columns if column.kind != "empty"]
    return len(kinds) > 2 and kinds == ["date", "number"] * (len(kinds) // 2)


def spreads(layout: Layout, free: list[Column], patterns: tuple[str, ...]) -> list[Spread]:
    """The columns that match the patterns, or else all that hold numbers."""
    levels = [
        column
        for column in free
        if column.header and column.kind in ("number", "empty") and not is_bookkeeping(column)
        if plain(column.header) not in TOTALS and (not patterns or matches(column.header, patterns))
    ]
    _check(layout, levels, is_told=bool(patterns))
    layout.is_guessed = not patterns
    by_position = {column.position: column for column in (*free, *layout.roles["time"])}
    has_times = spreads_have_times(sorted(by_position.values(), key=lambda column: column.position))
    qualities = [column for column in free if column.fit("quality")]
    found = []
    for level in levels:
        time, after = by_position.get(level.position - 1), by_position.get(level.position + 1)
        spread = Spread(_name(level, time if has_times else None), level, time if has_times else None)
        spread.quality = after if len(qualities) > 1 and after in qualities else None
        found.append(spread)
    if len({spread.component for spread in found}) < len(found):
        raise WearcastError(f"{layout.table.name}: two columns name the same component. Give each its own header.")
    return found


def _check(layout: Layout, levels: list[Column], *, is_told: bool) -> None:
    name = layout.table.name
    if all(column.kind == "empty" for column in levels):
        raise NoHistoryError(f"{name}: no column holds the readings. Name it with --level, --damage or --wide.")
    if is_told:
        return
    times = layout.cells(layout.table.sample)["time"].drop_nulls()
    if times.n_unique() < 0.8 * len(times) and not any(column.cells.has_nulls() for column in levels):
        raise WearcastError(
            f"{name}: times repeat, so one of {listed(levels, 'or')} may be the component. Name the columns with "
            "--component and --level, or pass --wide '*' if each is a component."
        )
    if len({_unit(column) for column in levels}) > 1:
        raise WearcastError(
            f"{name}: {listed(levels)} have different units, so they are not all components. "
            "Choose the components with --wide PATTERN, or one column with --level."
        )


def _unit(column: Column) -> str | None:
    found = UNIT.search(unicodedata.normalize("NFKC", column.header))
    return found[1] if found and re.fullmatch(UNITS, found[1]) else None


def _name(level: Column, time: Column | None) -> str:
    """A pair such as "Nozzle 1 Time" and "Nozzle 1 Value" is named by the words that it shares."""
    if time and (shared := [word for word in level.header.split() if word in time.header.split()]):
        return " ".join(shared)
    return UNIT.sub("", level.header) if _unit(level) else level.header
