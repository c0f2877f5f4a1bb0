"""Exports that cover the same time. A level read twice does no harm, but a shock would be added twice."""

import polars as pl

from schemas.messages import Kind
from stream_app.history.files.account import Account, Doubt, Severity, counted
from stream_app.history.history import History

_FEW = 0.1  # of the copies: so many shocks may have been entered late, and be in only one file
_MOST_LINES = 1000
_time, _file = pl.col("time"), pl.col("file")


def shocks_once(history: History, account: Account) -> pl.DataFrame:
    """Equal shocks of one time within a file are all true. Those with a `seq` are told apart by the core."""
    rows = history.rows
    if len(history.origins) < 2 or "overlap" in account.accepted:
        return rows
    is_shock = (pl.col("kind") == Kind.DAMAGE) & (pl.col("seq").is_null() if "seq" in rows else True)
    keys = ["component", "time", "value"]
    shocks = rows.select(*keys, "line", is_shock=is_shock).with_row_index("place").filter("is_shock")
    starts = pl.Series([origin.lines_before for origin in history.origins], dtype=pl.Int64)
    shocks = shocks.with_columns(file=starts.search_sorted(shocks["line"].cast(pl.Int64)))
    shocks = shocks.filter(_file.n_unique().over("component") > 1)
    shocks = shocks.filter((_file.n_unique().over("component", "time") > 1).any().over("component"))
    same = pl.struct(*keys, "turn")
    shocks = shocks.with_columns(turn=pl.int_range(pl.len()).over(*keys, "file"))
    shocks = shocks.with_columns(is_copy=~same.is_first_distinct(), is_shared=same.is_duplicated())
    if (copies := shocks.filter("is_copy")).is_empty():
        return rows
    shared = pl.when("is_shared").then(_time)
    is_inside = _time.is_between(shared.min(), shared.max(), "none").over("component", "file")
    lone = shocks.filter(is_inside, ~pl.col("is_shared"))
    lines = tuple(copies["line"].unique(maintain_order=True))
    text = f"{history.at(lines[0])}: the files overlap, and {counted(len(lines), 'shock')} also stood in an earlier one"
    if len(lone) > _FEW * len(copies):
        text += f", but others of that time did not, such as {history.at(lone['line'][0])}."
        remedy = "If they are exports of one log, cut one so that they do not overlap. Otherwise all will count."
        account.doubt(Doubt("overlap", Severity.STOP, text, remedy, lines[:_MOST_LINES]))
        return rows
    text, remedy = f"{text}, so each was counted once.", "--accept overlap counts them all."
    account.doubt(Doubt("overlap", Severity.REPAIRED, text, remedy, lines[:_MOST_LINES]))
    return rows.with_row_index("place").remove(pl.col("place").is_in(copies["place"].implode())).drop("place")
