"""The steps that need a table's rows all together."""

import polars as pl

from schemas.messages import Kind
from stream_app.history.files import limits
from stream_app.history.history import measure_columns

_component, _kind, _event, _value = pl.col("component"), pl.col("kind"), pl.col("event"), pl.col("value")


def events_split_from_readings(rows: pl.DataFrame) -> pl.DataFrame:
    """A row with an event and a reading becomes two, in the order that puts the reading in the right life.

    Beside `installed` it is the new part's. A shock or a measure beside any other event is the old part's. So is
    a level, unless it is nearer to the component's least worn level than to the one before it.
    """
    if "event" not in rows:
        return rows
    level = pl.when(_kind == Kind.LEVEL).then(_value)
    before = level.shift().forward_fill().over("component", order_by="time")
    is_rising = (level - before).sign().sum() >= 0
    new = pl.when(is_rising).then(level.min().over("component")).otherwise(level.max().over("component"))
    looks_new = ((level - new).abs() < (level - before).abs()).fill_null(False) & (_event != Kind.RETIRED)
    rows = rows.with_row_index("place").with_columns(is_first=(_event == Kind.INSTALLED) | looks_new)
    place = pl.col("place").cast(pl.Int64) * 3
    events = rows.drop_nulls("event").with_columns(
        place + pl.when("is_first").then(-1).otherwise(1),
        pl.lit(None, pl.Int64).alias("seq") if "seq" in rows else _event,
        pl.lit(None, pl.Categorical).alias("life") if "life" in rows else pl.col("line"),
        *(pl.lit(None, rows.schema[name]).alias(name) for name in measure_columns(rows)),
        kind=_event,
        value=pl.lit(None, pl.Float64),
    )
    return pl.concat([rows.with_columns(place), events]).sort("place").drop("place", "is_first", "event")


def ticks_given_times(rows: pl.DataFrame, name: str) -> pl.DataFrame:
    """A tick without a time, on a clock of plain numbers, becomes one for each component that it covers, at that
    component's latest time so far."""
    if not rows["time"].has_nulls():
        return rows
    rows = rows.with_row_index("place")
    group = pl.col("group") if "group" in rows else pl.lit(None, pl.Categorical)
    states = rows.filter(_kind != Kind.TICK).select(
        "place",
        "component",
        latest=pl.col("time").cum_max().over("component"),
        member_of=group.forward_fill().over("component") if "group" in rows else group,
        is_retired=_kind == Kind.RETIRED,
    )
    ticks = rows.filter(pl.col("time").is_null())
    components = states.select(_component.unique(maintain_order=True))
    wide = ticks.filter(_component.is_null()).drop("component")
    limits.within(
        f"{name}, with each tick for each component,", wide.height * components.height, limits.MOST_ROWS, "rows"
    )
    placed = (
        pl.concat(
            [
                ticks.drop_nulls("component"),
                wide.join(components, how="cross", maintain_order="left_right").select(ticks.columns),
            ]
        )
        .sort("place", maintain_order=True)
        .join_asof(states, on="place", by="component", check_sortedness=False)
        .filter(~pl.col("is_retired"), group.is_null() | (group == pl.col("member_of")))
        .with_columns(time="latest")
    )
    together = pl.concat([rows.drop_nulls("time"), placed.select(rows.columns)])
    return together.sort("place", maintain_order=True).drop("place")
