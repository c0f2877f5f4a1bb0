"""Tables with a column per component."""

import re
import unicodedata

from schemas.errors import WearcastError
from stream_app.history.files.account import Severity
from stream_app.history.files.cells.numbers import UNITS
from stream_app.history.files.headers import TOTALS, UNIT, plain
from stream_app.history.files.layout.column import Column, listed
from stream_app.history.files.layout.draft import LayoutDraft
from stream_app.history.files.layout.layout import Layout, WideColumn, matches
from stream_app.history.files.layout.value import is_bookkeeping
from stream_app.history.files.raw_table import NoHistoryError

_UNLIKE = 20  # times


def alternate_times_and_values(columns: list[Column]) -> bool:
    """Trend exports give each component a pair of columns: its times and its values."""
    cell_types = [column.cell_type for column in columns if column.cell_type != "empty"]
    return len(cell_types) > 2 and cell_types == ["date", "number"] * (len(cell_types) // 2)


def find_wide_columns(draft: LayoutDraft) -> None:
    """The columns that match `wide`, or else all that hold numbers."""
    layout, patterns = draft.layout, draft.told.wide
    numbers = [column for column in draft.holding("number", "empty") if column.header]
    levels = [column for column in numbers if _is_component(column, patterns)]
    _check(layout, levels, is_told=bool(patterns))
    by_position = {column.position: column for column in (*draft.free, *draft.roles["time"])}
    has_times = alternate_times_and_values([by_position[position] for position in sorted(by_position)])
    qualities = [column for column in draft.free if column.match("quality") and column not in levels]
    for level in levels:
        time = by_position.get(level.position - 1) if has_times else None
        after = by_position.get(level.position + 1)
        quality = after if len(qualities) > 1 and after in qualities else None
        layout.wide.append(WideColumn(_name(level, time), level, time, quality))
    if len({column.component for column in layout.wide}) < len(levels):
        raise WearcastError(f"{layout.table.name}: two columns name the same component. Give each its own header.")
    layout.is_guessed = not patterns
    if not patterns:
        _check_alike(draft, levels)
    if (events := draft.roles.pop("event", None)) and events[0].cell_type != "empty":
        draft.note(f"Left out {events[0]}, since it does not say which component an event is of.")
    draft.note(f"Read a column per component: {listed(levels)}.")


def _check_alike(draft: LayoutDraft, levels: list[Column]) -> None:
    """Parts of one type are of one size. Quantities, such as a capacity and a resistance, are not."""
    filled = [column for column in levels if len(column.numbers) > 1]
    lows, highs = ([float(pick(column.numbers.abs())) for column in filled] for pick in (min, max))
    if any(highs) and max(lows) > _UNLIKE * min(filter(None, highs)) and min(lows) > 0:
        small, large = filled[highs.index(min(highs))], filled[lows.index(max(lows))]
        draft.doubt(
            "unlike-columns",
            Severity.STOP,
            f"{small} is never above {min(highs):g} and {large} never below {max(lows):g}, so these columns look like "
            "different quantities of one component, and not like components.",
            "Name the wear with --level, or the components with --wide PATTERN.",
        )


def _is_component(column: Column, patterns: tuple[str, ...]) -> bool:
    if column.header in patterns:
        return True
    is_other = is_bookkeeping(column) or plain(column.header) in TOTALS
    return not is_other and (not patterns or matches(column.header, patterns))


def _check(layout: Layout, levels: list[Column], *, is_told: bool) -> None:
    name = layout.table.name
    if all(column.cell_type == "empty" for column in levels):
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
