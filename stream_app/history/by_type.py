"""A history cut up by the type of its components."""

from collections.abc import Collection
from dataclasses import replace

import polars as pl

from schemas.errors import WearcastError
from stream_app.history.history import History
from stream_app.history.watching import Extract, watch_of, whole_watch

MOST_TYPES = 100


def type_names(history: History) -> list[str]:
    rows = history.rows
    return sorted(rows["type"].drop_nulls().unique().cast(pl.String)) if "type" in rows.columns else []


def of_type(history: History, name: str) -> History:
    """The rows of the components that any row gives this type, and the ticks of the fleet and its groups."""
    members = history.rows.filter(pl.col("type") == name)["component"].implode()
    component = pl.col("component")
    own = history.with_rows(history.rows.filter(component.is_null() | component.is_in(members)))
    return replace(Extract(**vars(own)), whole=watch_of(history), end=whole_watch(history).end)


def by_configured_type(history: History, configured: Collection[str]) -> dict[str, History]:
    """The history of each configured type that has one."""
    named = type_names(history)
    if len(configured) == 1 and set(named) <= set(configured):
        return dict.fromkeys(configured, history)
    if found := {name: of_type(history, name) for name in configured if name in named}:
        return found
    raise WearcastError(
        f"No row has a type that the configuration knows: {', '.join(configured)}. "
        + (f"The rows have: {', '.join(named[:20])}." if named else "Name the column of types with --type-column.")
    )
