"""Logs of codes, such as alarms. Each code becomes a measure LOG=CODE, which is 1 on the rows that have it."""

from collections.abc import Collection

import polars as pl

from schemas.fields import MOST_MEASURES
from schemas.messages import Kind
from stream_app.history.files.account import Account, counted
from stream_app.history.history import MEASURE, measure_columns


def with_codes_counted(
    rows: pl.DataFrame, logs: list[str], configured: Collection[str], room: int, account: Account
) -> pl.DataFrame:
    """`room` is what the register's constants leave of a type's measures. A `configured` count is always kept."""
    columns = [MEASURE + log for log in logs if MEASURE + log in rows]
    if not columns:
        return rows
    for column in columns:
        code = pl.col(column).cast(pl.String).str.strip_chars().str.replace(r"^(\d+)\.0$", "$1")
        rows = rows.with_columns((f"{column}=" + code).cast(pl.Categorical).alias(column))
        rows = rows.with_columns(pl.when(pl.struct("component", "time", column).is_first_distinct()).then(column))
    rows = _without_bare(rows, "with the same code at the same time as an earlier one", account)
    sizes = rows.select(columns).unpivot().drop_nulls().group_by(pl.col("value").cast(pl.String)).len()
    names = sizes.sort("len", "value", descending=[True, False])["value"].to_list()
    sure = [name for name in names if name.removeprefix(MEASURE) in configured or name in rows]
    room -= len({*measure_columns(rows), *sure}) - len(columns)
    kept = sure + [name for name in names if name not in sure][: max(room, 0)]
    if len(kept) < len(names) and not configured:
        account.note(
            f"Counted the {counted(len(kept), 'commonest code')} of {len(names):,}, since a type may have "
            f"{MOST_MEASURES} measures. --where chooses others."
        )
    counts = {name: pl.when(pl.any_horizontal(pl.col(columns) == name)).then(1.0) for name in sorted(kept)}
    rows = rows.with_columns(
        (pl.coalesce(name, count) if name in rows else count).alias(name) for name, count in counts.items()
    )
    return _without_bare(rows.drop(columns), "with a code that is not counted", account)


def count_names(rows: pl.DataFrame, logs: list[str]) -> frozenset[str]:
    names = (column.removeprefix(MEASURE) for column in measure_columns(rows))
    return frozenset(name for name in names if name.startswith(tuple(f"{log}=" for log in logs)))


def _without_bare(rows: pl.DataFrame, cause: str, account: Account) -> pl.DataFrame:
    is_measured = pl.any_horizontal(False, *(pl.col(name).is_not_null() for name in measure_columns(rows)))
    kept = rows.filter((pl.col("kind") != Kind.MEASURES) | is_measured)
    if lost := rows.height - kept.height:
        account.rows_used -= lost
        account.skip(cause, lost, [])
    return kept
