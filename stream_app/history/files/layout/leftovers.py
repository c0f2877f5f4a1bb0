"""The columns that no role has taken: each is named, and those that could change the advice raise a doubt."""

from collections.abc import Iterator

import polars as pl

from schemas.messages import Kind
from stream_app.core.life.wear import CLEAR_GAP
from stream_app.history.files.account import ColumnUse, Severity
from stream_app.history.files.cells.events import event_mentioned, says_no_event
from stream_app.history.files.headers import Match, words_of
from stream_app.history.files.layout.column import Column, listed
from stream_app.history.files.layout.draft import LayoutDraft
from stream_app.history.files.layout.value import is_bookkeeping
from stream_app.history.files.layout.work_log import numbers_orders
from stream_app.history.files.raw_table import SERIES, STAMP
from stream_app.history.history import MEASURE

_STEADY = 0.9  # of its steps go one way, in a column that trends
_FEW_STATES = 3
_cell, _level = pl.col("cell"), pl.col("level")


def uses(draft: LayoutDraft) -> Iterator[ColumnUse]:
    used = _used(draft)
    for column in draft.all:
        if column in used or (column.cell_type != "empty" and column.header not in (STAMP, SERIES)):
            use = used.get(column) or ("left out" if column in draft.free else "ignored")
            yield ColumnUse(draft.table.name, column.header or str(column), use)


def find_lives(draft: LayoutDraft) -> None:
    """A serial number or a count of lives, which changes where a component gets a new part."""
    if "life" in draft.roles or not {"component", "level"} <= draft.roles.keys():
        return
    for column in filter(_is_label, _left_out(draft)):
        if (beside := _beside_levels(draft, column)).n_unique(["id", "time"]) < 0.7 * len(beside):
            return  # parts that are read at the same times do not follow one another
        step = _level.diff().over("id")
        is_change = (_cell != _cell.shift().over("id")).fill_null(False)
        changes, resets, runs, labels, rows = beside.select(
            changes=is_change.sum(),
            resets=(is_change & (-step * step.sign().sum().sign() > CLEAR_GAP * (_level.max() - _level.min()))).sum(),
            runs=is_change.sum() + pl.col("id").n_unique(),
            labels=pl.struct("id", "cell").n_unique(),
            rows=pl.len(),
        ).row(0)
        is_named = column.match("life") >= Match.WHOLLY
        if runs == labels and (2 * runs <= rows or not changes) and changes == resets and (is_named or changes > 1):
            draft.take("life", column)
            return
        if changes and runs == labels and (is_named or (resets and 2 * resets >= changes and 2 * runs <= rows)):
            draft.doubt(
                "life-column",
                Severity.WARNING if "event" in draft.roles or not (is_named or resets == changes) else Severity.STOP,
                f"{column} changes within a component, as the serial number or the count of its parts would.",
                f"Pass --life {column.flag_value} if a change means a new part, or else --ignore {column.flag_value}.",
            )


def weigh_the_rest(draft: LayoutDraft) -> None:
    _check_orders(draft)
    if not (left_out := _left_out(draft)):
        return
    draft.note(f"Left out {listed(left_out)}.")
    if draft.roles.keys() & {"level", "damage"}:
        for column in left_out:
            _check_failures(draft, column)
            _check_constants(draft, column)
            _check_rival(draft, column)


def _check_orders(draft: LayoutDraft) -> None:
    """A list of work in words that we do not know, whose only numbers were taken for the level."""
    if not draft.layout.is_guessed or not {"level", "component"} <= draft.roles.keys():
        return
    [level], ids = draft.roles["level"], draft.roles["component"][0]
    if ids.varies and draft.holding("text") and not level.match("level") and numbers_orders(level):
        text = f"{level} was taken for the level, but it counts on from row to row, as the number of an order does."
        remedy = (
            "If the file lists work, give it with --events, --failures or --replacements. "
            f"If that is the wear, pass --level {level.flag_value}."
        )
        draft.doubt("order-number", Severity.STOP, text, remedy)


def _used(draft: LayoutDraft) -> dict[Column, str]:
    used = dict.fromkeys(draft.layout.conditions, "chooses the rows")
    for one in draft.layout.wide:
        own = {one.level: "level", one.time: "time", one.quality: "quality"}
        used |= {column: f"{role} of {one.component}" for column, role in own.items() if column}
    roles = draft.roles.items()
    return used | {
        column: "measure" if role.startswith(MEASURE) else role for role, columns in roles for column in columns
    }


def _left_out(draft: LayoutDraft) -> list[Column]:
    used = _used(draft)
    return [column for column in draft.holding("number", "text", "date", "clock") if column not in used]


def _is_label(column: Column) -> bool:
    is_whole = column.cell_type == "number" and column.is_whole and not is_bookkeeping(column)
    is_filled = column.cells.count() == len(column.cells)
    return (
        is_filled
        and (is_whole or column.cell_type in ("text", "date"))
        and not column.is_aside
        and not column.match("quality")
    )


def _beside_levels(draft: LayoutDraft, column: Column) -> pl.DataFrame:
    """The sample's rows that have a level, each with its id and this column's cell."""
    rows, [value, *_] = draft.layout.wanted(draft.table.sample), draft.roles.get("level") or draft.roles["damage"]
    ids = pl.concat_str(one.key for one in draft.roles["component"]) if "component" in draft.roles else pl.lit("")
    times = pl.concat_str(one.key for one in draft.roles["time"])
    return rows.select(id=ids, time=times, cell=column.key, level=_roughly(pl.col(value.key))).drop_nulls("level")


def _roughly(cells: pl.Expr) -> pl.Expr:
    return cells.str.replace(",", ".").str.extract(r"^(-?[\d.]+)").cast(pl.Float64, strict=False)


def _check_failures(draft: LayoutDraft, column: Column) -> None:
    """By its name, or by a word that only the last rows of components have.

    It stops nothing: such a column may tell of failures that have nothing to do with the wear.
    """
    if "event" in draft.roles:
        return
    is_box = column.is_tick_box
    is_named = event_mentioned(column.header) in (Kind.FAILED, Kind.REPLACED) and (is_box or column.cell_type == "date")
    is_state = is_box or (column.cell_type == "text" and len(column.distinct) <= _FEW_STATES and not column.is_aside)
    if is_named or (is_state and _has_last_word(_beside_levels(draft, column))):
        draft.doubt(
            "failure-column",
            Severity.WARNING,
            f"{column} looks like a record of failures, and was left out, so those parts count as still running.",
            (f"Pass --event {column.flag_value}" if is_box else "Log them as `failed` events")
            + f" to count them, or --ignore {column.flag_value}.",
        )


def _has_last_word(rows: pl.DataFrame) -> bool:
    words = rows.with_columns(is_end=pl.col("id").is_last_distinct()).drop_nulls("cell")
    words = words.group_by("cell").agg(pl.col("is_end").all(), pl.len())
    return any(not says_no_event(word) for word in words.filter("is_end", 3 * pl.col("len") <= len(rows))["cell"])


def _check_constants(draft: LayoutDraft, column: Column) -> None:
    """Something that differs between components and not within them: a type, or a threshold."""
    role = "threshold_level" if column.cell_type == "number" else "type"
    if role in draft.roles or not column.varies or not column.match(role):
        return
    rows = _beside_levels(draft, column).drop_nulls("cell")
    if rows.select("id", "cell").n_unique() > rows["id"].n_unique() or rows.height == rows["id"].n_unique():
        return
    first, second, *_ = column.distinct
    if role == "type":
        text = f'{column} is "{first}" for some components and "{second}" for others, but all were taken for one type.'
        remedy = f"Pass --type-column {column.flag_value} if they wear differently, or --ignore {column.flag_value}."
        draft.doubt("type-column", Severity.WARNING, text, remedy)
    else:
        text = f"{column} looks like a threshold for each component: it is {first} for some and {second} for others."
        remedy = f"Pass --threshold-column {column.flag_value}, or --ignore {column.flag_value}."
        draft.doubt("threshold-column", Severity.STOP, text, remedy)


def _check_rival(draft: LayoutDraft, column: Column) -> None:
    """Where the level's name does not say wear, another column that moves steadily one way may be the true one."""
    if "level" not in draft.roles or draft.told.level or column.cell_type != "number":
        return
    [level] = draft.roles["level"]
    says_wear = level.match("level") >= (Match.WHOLLY if "level" in words_of(level.header) else Match.PARTLY)
    if says_wear or column.is_aside or column.counts_rows or max(column.match("time"), column.match("usage")):
        return
    rows = _beside_levels(draft, column).with_columns(_roughly(_cell))
    if _trends(rows, _cell) and (level.match("level") == Match.PARTLY or not _trends(rows, _level)):
        text = f"the level could be {level} or {column}, which moves steadily one way."
        draft.doubt("rival-column", Severity.STOP, text, "Name it with --level.")


def _trends(rows: pl.DataFrame, values: pl.Expr) -> bool:
    signs = rows.select(values.diff().over("id").sign()).to_series().drop_nulls()
    moves = int((signs != 0).sum())
    return moves >= 3 and abs(int(signs.sum())) >= (2 * _STEADY - 1) * moves
