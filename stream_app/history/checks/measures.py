"""A history's measures with how each life ended, and doubts about those that give that away."""

import numpy as np
import polars as pl

from schemas.component_type import ComponentType
from schemas.messages import Kind
from solver.learned.giveaways import gives_away
from stream_app.history.checks.readings import failure_level, unsensed
from stream_app.history.files.account import Account, Doubt, Severity
from stream_app.history.history import MEASURE, History, measure_columns

_ROWS_JUDGED = 300_000
_kind, _value, _clock = pl.col("kind"), pl.col("value"), pl.col("clock")


def measured_lives(history: History, part_type: ComponentType) -> pl.DataFrame:
    """The readings by life and time, with `since` and `left` in intervals, and whether the life `failed` or `runs` on.

    Without a threshold, a level or a damage is a measure of that name.
    """
    rows = history.rows.filter(_kind != Kind.TICK).sort(
        pl.col("component").cast(pl.String), "time", maintain_order=True
    )
    ends_life, is_failure = _kind.is_between(Kind.INSTALLED, Kind.RETIRED), _kind == Kind.FAILED
    starts_life = pl.col("component").ne_missing(pl.col("component").shift()) | ends_life.shift(fill_value=False)
    clock = pl.col("time") / part_type.interval_length
    if part_type.clock == "meter" and "meter" in rows:
        clock = (
            pl.col("meter").forward_fill().backward_fill().over("component").fill_null(0) / part_type.meter_per_interval
        )
    rows = rows.with_columns(life=starts_life.cum_sum().cast(pl.Int64), clock=clock)
    if part_type.has_threshold:
        is_failure |= (_kind == Kind.LEVEL) & (part_type.direction * (_value - failure_level(part_type, rows)) >= 0)
        is_failure |= pl.when(_kind == Kind.DAMAGE).then(_value).cum_sum().over("life") >= part_type.failure_damage
    else:
        own = {MEASURE + kind.name.lower(): kind for kind in (Kind.LEVEL, Kind.DAMAGE) if (rows["kind"] == kind).any()}
        rows = rows.with_columns(
            pl.when(_kind == kind).then(_value).alias(name) for name, kind in own.items() if name not in rows
        )
    return (
        rows.with_columns(is_failure=is_failure)
        .with_columns(
            failed=pl.col("is_failure").any().over("life"),
            runs=~ends_life.any().over("life"),
            left=_clock.filter("is_failure").first().fill_null(_clock.last()).over("life") - _clock,
        )
        .filter(_kind <= Kind.MEASURES, pl.col("left") >= 0)
        .with_columns(since=_clock - _clock.first().over("life"))
        .select("component", "life", "line", "clock", "since", "left", "failed", "runs", *measure_columns(rows))
    )


def some_lives(lives: pl.DataFrame) -> pl.DataFrame:
    """Enough to judge by, with the failed ones first in line."""
    if len(lives) <= _ROWS_JUDGED:
        return lives
    sizes = (
        lives.group_by("life", maintain_order=True)
        .agg(pl.len(), pl.first("failed"))
        .sample(fraction=1, shuffle=True, seed=0)
    )
    chosen = sizes.filter((pl.col("len").cum_sum() - pl.col("len")).over("failed") < _ROWS_JUDGED / 2)
    return lives.join(chosen, "life", "semi", maintain_order="left")


def as_numbers(cells: pl.Series) -> np.ndarray:
    """Words are numbered by their first appearance. A blank is NaN."""
    if cells.dtype == pl.Categorical:
        words = cells.cast(pl.String)
        cells = words.cast(pl.Enum(words.drop_nulls().unique(maintain_order=True))).to_physical()
    return cells.cast(pl.Float64).to_numpy()


def giveaways(lives: pl.DataFrame, history: History, account: Account, named: tuple[str, ...]) -> list[str]:
    """The columns to leave out. One that the user has `named` is only warned of."""
    found, lives = [], some_lives(lives)
    answers = [lives[name].to_numpy() for name in ("life", "since", "left", "failed")]
    for column in measure_columns(lives.drop(unsensed(history), strict=False)):
        if how := gives_away(as_numbers(lives[column]), *answers):
            name, line = column.removeprefix(MEASURE), lives.filter("failed").drop_nulls(column)["line"][-1]
            text = f'{history.at(line)}: "{name}" gives the answer away: it {how}'
            if name in named:
                verdict, text, remedy = Severity.WARNING, f"{text}.", "Leave it out, unless a live reading has it too."
            else:
                found.append(column)
                verdict, text = Severity.REPAIRED, f"{text}, so it was left out."
                remedy = "If a live reading has it too, name it and the others with --measure."
            account.doubt(Doubt("gives-away", verdict, text, remedy, (line,)))
    return found
