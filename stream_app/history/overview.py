"""The short account of a history that `calibrate` begins with."""

import math
from dataclasses import dataclass

import polars as pl

from schemas.messages import Kind
from stream_app.history.files.account import Account, counted
from stream_app.history.history import History

_GAP_IN_USUAL_STEPS = 10
_ROWS_AT_ONCE = 500_000


@dataclass(frozen=True)
class Overview:
    """`lives` are those that events mark. `drops` are the falls that go most of the way back to the first level."""

    components: int
    lives: int
    rows_used: int
    rows_skipped: int
    gaps: int
    repeats: int
    falls: int
    drops: int

    def __str__(self) -> str:
        return (
            f"{counted(self.components, 'component')}, {counted(self.lives, 'life', 'lives')}; "
            f"{counted(self.rows_used, 'row')} used, {self.rows_skipped:,} skipped.\n"
            f"{counted(self.gaps, 'gap')} of over {_GAP_IN_USUAL_STEPS} times a component's usual step, "
            f"{counted(self.repeats, 'repeat')} of a time, {counted(self.falls, 'fall')} against the wear"
            + (f" ({self.drops:,} back to about new)." if self.drops else ".")
        )


def overview(history: History, account: Account, wear_range: float) -> Overview:
    """`wear_range` is the threshold less the level of a new part: negative where wear lowers the level."""
    rows = history.rows.lazy().select("component", "time", "kind", "value").filter(pl.col("kind") != Kind.TICK)
    shares = history.rows.height // _ROWS_AT_ONCE + 1
    share = pl.col("component").to_physical() % shares
    counts = pl.concat(_count(rows.filter(share == number).collect(), wear_range) for number in range(shares))
    return Overview(rows_used=account.rows_used, rows_skipped=account.rows_skipped, **counts.sum().row(0, named=True))


def _count(rows: pl.DataFrame, wear_range: float) -> pl.DataFrame:
    component, kind, time, life = pl.col("component"), pl.col("kind"), pl.col("time"), pl.col("life")
    starts_life = component.ne_missing(component.shift()) | kind.is_between(Kind.INSTALLED, Kind.RETIRED)
    worn = pl.when(kind == Kind.LEVEL).then(pl.col("value") / (wear_range or 1))
    step, fall = pl.col("step"), pl.col("fall")
    return (
        rows.with_columns(component.to_physical())
        .sort("component", "time", maintain_order=True)
        .with_columns(life=starts_life.cum_sum())
        .filter(kind <= (Kind.LEVEL if math.isfinite(wear_range) else Kind.MEASURES))
        .with_columns(
            step=pl.when(life == life.shift()).then(time.diff()),
            fall=pl.when(life == life.shift()).then(-worn.diff()),
            above_lowest=worn - worn.min().over("life"),
        )
        .with_columns(usual_step=pl.when(step > 0).then(step).median().over("component"))
        .select(
            components=component.n_unique(),
            lives=life.n_unique(),
            gaps=(step > _GAP_IN_USUAL_STEPS * pl.col("usual_step")).sum(),
            repeats=(step == 0).sum(),
            falls=(fall > 0).sum(),
            drops=((fall > 0.25) & (fall > 2 * pl.col("above_lowest"))).sum(),
        )
    )
