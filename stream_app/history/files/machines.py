"""Sharing a machine's rows out to its parts. They come with the machine's id as their `component`."""

import math

import polars as pl

from schemas.messages import Kind
from schemas.register import Register
from stream_app.history.files import limits
from stream_app.history.files.account import Account, Doubt, Severity, counted
from stream_app.history.history import MEASURE, History

MAY_BE_MACHINE = "may_be_machine"  # true on the rows of a table that does not say which its ids are
_MOST_LINES = 1000
_component, _machine, _kind, _time = pl.col("component"), pl.col("machine"), pl.col("kind"), pl.col("time")
_is_machines, _is_reading = (_component == _machine).fill_null(False), _kind <= Kind.MEASURES
_NO_ID = pl.lit(None, pl.Categorical)


def shared_out(history: History, account: Account) -> History:
    """Leaves only components' rows. Where no machine has a part, each is a component of its own."""
    rows, register = history.rows, history.register
    if "machine" not in rows and not register.members:
        return history.with_rows(rows.drop(MAY_BE_MACHINE, strict=False))
    rows = _with_machines_named(rows, register).with_row_index("place")
    stays = _stays(rows.filter(~_is_machines, _kind != Kind.TICK), register)
    is_whole = ~_machine.is_in(stays["machine"].implode())
    if stays.height:  # beside machines with parts, it takes a type to show that one is meant to stand alone
        is_whole &= _machine.cast(pl.String).is_in([name for name, own in register.machines.items() if own.type])
    rows = rows.with_columns(pl.when(~(_is_machines & is_whole)).then(_machine))
    if (machines := rows.filter(_is_machines)).height:
        _doubt_events(history, machines.filter(~_is_reading), account)
        copies = _copies(machines.filter(_is_reading), stays, rows.height)
        _account_for(history, machines.filter(_is_reading), copies, account)
        rows = pl.concat([rows.filter(~_is_machines), copies], how="diagonal").sort("place", maintain_order=True)
    return history.with_rows(rows.drop("place", *["machine"] * (not rows["machine"].count())))


def _with_machines_named(rows: pl.DataFrame, register: Register) -> pl.DataFrame:
    """The register has the last word on where a part is."""
    rows = rows if "machine" in rows else rows.with_columns(machine=_NO_ID)
    homes = {part: machine for machine, parts in register.members.items() for part in parts}
    listed = _component.cast(pl.String).replace_strict(homes, default=None, return_dtype=pl.String)
    rows = rows.with_columns(
        machine=pl.when(_kind != Kind.TICK).then(pl.coalesce(listed.cast(pl.Categorical), _machine))
    )
    if MAY_BE_MACHINE not in rows:
        return rows
    owners = [*register.members, *rows.filter(~_is_machines)["machine"].drop_nulls().unique()]
    is_owner = pl.col(MAY_BE_MACHINE) & _machine.is_null() & _component.cast(pl.String).is_in(owners)
    return rows.with_columns(machine=pl.when(is_owner).then(_component).otherwise(_machine)).drop(MAY_BE_MACHINE)


def _stays(rows: pl.DataFrame, register: Register) -> pl.DataFrame:
    """Each part's times in each machine, from `start` until `end`. It was in its first one all along, unless its own
    rows begin with `installed`, and it stays in its last one, unless they end with `retired`."""
    rows = rows.select("component", "machine", "time", "kind").sort("time", maintain_order=True)
    ends = rows.group_by("component").agg(
        installed=pl.when(_kind.first() == Kind.INSTALLED).then(_time.first()).otherwise(-math.inf),
        retired=pl.when(_kind.last() == Kind.RETIRED).then(_time.last()).otherwise(math.inf),
    )
    moves = rows.drop_nulls("machine").filter(_machine.ne_missing(_machine.shift()).over("component"))
    seen = moves.join(ends, "component", maintain_order="left").select(
        "component",
        "machine",
        start=pl.when(_component.is_first_distinct()).then("installed").otherwise(_time),
        end=_time.shift(-1).over("component").fill_null(pl.col("retired")),
    )
    listed = [(part, machine, -math.inf, math.inf) for machine, parts in register.members.items() for part in parts]
    unseen = pl.DataFrame(listed, seen.schema, orient="row").join(seen, "component", "anti")
    return pl.concat([seen, unseen]).sort(_component.cast(pl.String), maintain_order=True)


def _copies(readings: pl.DataFrame, stays: pl.DataFrame, other_rows: int) -> pl.DataFrame:
    sizes = readings.group_by("machine").len().join(stays.group_by("machine").len("parts"), "machine")
    size = other_rows - readings.height + sizes.select((pl.col("len").cast(pl.Int64) * pl.col("parts")).sum()).item()
    name = "The history, with each machine's readings for each of its parts,"
    limits.within(name, size, limits.MOST_ROWS, "rows", "Read fewer machines at once, with --where.")
    for kind in (Kind.LEVEL, Kind.DAMAGE):
        if (readings["kind"] == kind.value).any():
            column, value = MEASURE + kind.name.lower(), pl.when(_kind == kind).then("value")
            readings = readings.with_columns(
                (pl.coalesce(value, column) if column in readings else value).alias(column)
            )
    return (
        readings.drop("component", "value", "seq", "life", "threshold_level", strict=False)
        .join(stays, "machine", maintain_order="left_right")
        .filter(_time.is_between("start", "end", closed="left"))
        .drop("start", "end")
        .with_columns(kind=pl.lit(Kind.MEASURES, pl.UInt8), shared=True)
    )


def _doubt_events(history: History, events: pl.DataFrame, account: Account) -> None:
    """A blank cell here and there is a warning. A whole list without parts was not understood."""
    if events.is_empty():
        return
    named = history.rows.filter(~_is_reading).join(events, "line", "anti")["line"]
    starts = pl.Series([origin.lines_before for origin in history.origins], dtype=pl.Int64)
    bare, others = (set(starts.search_sorted(lines.cast(pl.Int64))) for lines in (events["line"], named))
    lines = tuple(events["line"].head(_MOST_LINES))
    text = (
        f'{history.at(lines[0])}: an event of machine "{events["machine"][0]}" names no part, so it ends no life. '
        f"{counted(events.height, 'such event was', 'such events were')} left out."
    )
    remedy = "Name the column of parts with --part, or fill it in."
    account.doubt(Doubt("machine", Severity.STOP if bare - others else Severity.WARNING, text, remedy, lines))
    account.rows_used -= events.height
    account.skip("with an event of no part", events.height, [])


def _account_for(history: History, readings: pl.DataFrame, copies: pl.DataFrame, account: Account) -> None:
    if copies.height:
        machines, parts = copies["machine"].n_unique(), copies["component"].n_unique()
        account.note(f"The readings of {counted(machines, 'machine')} serve {counted(parts, 'part')}.")
    if (unused := readings.join(copies, "place", "anti", maintain_order="left")).height:
        account.rows_used -= unused.height
        account.skip("of a machine with no part at that time", unused.height, [])
    if (
        empty := unused.join(copies, "machine", "anti", maintain_order="left").unique("machine", maintain_order=True)
    ).height:
        text = (
            f'{history.at(empty["line"][0])}: no part of machine "{empty["machine"][0]}" is known, so its readings '
            f"were left out. That holds for {counted(empty.height, 'machine')}."
        )
        remedy = "Check the ids, or list the parts in a register, with --assets."
        verdict = Severity.WARNING if copies.height else Severity.STOP
        account.doubt(Doubt("machine", verdict, text, remedy, tuple(empty["line"].head(_MOST_LINES))))
