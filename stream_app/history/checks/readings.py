"""A history's readings in the order in which they happened, with the sizes that the checks judge them by."""

from functools import cached_property

import polars as pl

from schemas.columns import DoubtCode
from schemas.component_type import ComponentType
from schemas.messages import Kind
from solver.fitting.noise import fit_noise, rough_noise
from stream_app.history.files.account import MOST_EXAMPLES, Account, Doubt, Severity
from stream_app.history.history import MEASURE, History, measure_columns

_ENOUGH_ROWS = 300_000  # to measure noise and range
_MOST_LINES = 1000  # that a doubt lists
_kind, _life, _value = pl.col("kind"), pl.col("life"), pl.col("value")
_in_life = _life == _life.shift()


class Readings:
    """`rows` are by component and time. `life` counts on through all components, and goes up at each logged change.

    `gap` is the time since the reading before and `step` the change of level; both are null where a life starts.
    """

    def __init__(self, history: History, account: Account) -> None:
        self.history, self.account = history, account
        component = pl.col("component").to_physical()
        starts_life = component.ne_missing(component.shift()) | _kind.is_between(Kind.INSTALLED, Kind.CORRECTED)
        has_wear = (history.rows["kind"] <= Kind.LEVEL.value).any()
        rows = history.rows.drop("type", "group", "seq", "tick", "next", strict=False).filter(_kind != Kind.TICK)
        self.rows = (
            _by_component_and_time(rows)
            .lazy()
            .with_columns(life=starts_life.cum_sum())
            .filter(_kind <= (Kind.LEVEL if has_wear else Kind.MEASURES))
            .with_columns(gap=pl.when(_in_life).then(pl.col("time").diff()))
            .collect()
        )

    @cached_property
    def levels(self) -> pl.DataFrame:
        is_level = self.rows["kind"] == Kind.LEVEL.value
        levels = self.rows if is_level.all() else self.rows.filter(is_level)
        return levels.with_columns(step=pl.when(_in_life).then(_value.diff()))

    @cached_property
    def direction(self) -> float:
        """Which way most levels move. Replacements undo the wear in a few long jumps, so steps count by their roots."""
        steps = self.levels["step"].head(_ENOUGH_ROWS).clip(-self.spread, self.spread)
        return -1.0 if (steps.sign() * steps.abs().sqrt()).sum() < 0 else 1.0

    @cached_property
    def spread(self) -> float:
        """How far the levels range, but for lone extremes."""
        values = self.levels["value"].head(_ENOUGH_ROWS)
        low, high = values.quantile(0.03, "higher") or 0.0, values.quantile(0.97, "lower") or 0.0
        return high - low or float(values.max() or 0.0) - float(values.min() or 0.0)  # type: ignore[arg-type]

    @cached_property
    def noise(self) -> float:
        """Good enough for a margin."""
        return rough_noise(self.levels["step"].head(_ENOUGH_ROWS).to_numpy() * self.direction)

    def fitted_noise(self) -> float:
        some = self.levels.head(_ENOUGH_ROWS)
        return fit_noise(some["step"].to_numpy() * self.direction, some["gap"].to_numpy())

    @cached_property
    def usual_gap(self) -> float:
        gaps = self.rows["gap"].head(_ENOUGH_ROWS)
        return gaps.filter(gaps > 0).quantile(0.5, "linear") or 0.0

    def doubt(self, code: DoubtCode, verdict: Severity, rows: pl.DataFrame, text: str, remedy: str = "") -> None:
        """About these rows, if there are any. `text` is filled in from the first, and names the others' lines."""
        if "shared" in rows:  # a machine's reading stands once for each part, and is doubted once
            told = self.account.doubted_shared[code]
            rows = rows.remove(pl.col("shared") & pl.col("line").is_in(told))
            told.update(rows.filter("shared")["line"])
        if rows.is_empty():
            return
        history, first = self.history, rows.row(0, named=True)
        if first.get("shared") and first.get("machine"):
            first["component"] = first["machine"]
        lines = tuple(rows["line"].unique(maintain_order=True).head(_MOST_LINES))
        words = first | {name: history.time_text(first[name]) for name in first if name.endswith("time")}
        words |= {name: history.at(first[name]) for name in first if name.endswith("line")}
        said = f"{words['line']}: {text.format_map(words)}"
        if others := rows["line"].n_unique() - 1:
            more = f" and {others - MOST_EXAMPLES:,} more" * (others > MOST_EXAMPLES)
            said += f" Likewise {history.at(*lines[1 : MOST_EXAMPLES + 1])}{more}."
        components = tuple(rows["component"].unique(maintain_order=True).head(_MOST_LINES))
        self.account.doubt(Doubt(code, verdict, said, remedy, lines, components))


def unsensed(history: History) -> list[str]:
    """The columns of alarms, which come when they like, and of the register's constants, which are never read."""
    assets = (*history.register.parts.values(), *history.register.machines.values())
    names = history.counts.union(*(asset.measures for asset in assets))
    return [column for column in measure_columns(history.rows) if column.removeprefix(MEASURE) in names]


def only_sensed(history: History) -> History:
    """Without those columns, and the rows that hold nothing else."""
    if not (columns := unsensed(history)):
        return history
    rows = history.rows.drop(columns)
    is_read = pl.any_horizontal(_kind != Kind.MEASURES, *(pl.col(name).is_not_null() for name in measure_columns(rows)))
    return history.with_rows(rows.filter(is_read))


def _by_component_and_time(rows: pl.DataFrame) -> pl.DataFrame:
    """One key sorts three times as fast as two, and most files have each component in order of time already."""
    component = pl.col("component").to_physical()
    rows = rows.sort(component, maintain_order=True)
    goes_back = (pl.col("time") < pl.col("time").shift()) & (component == component.shift())
    return rows.sort(component, "time", maintain_order=True) if rows.select(goes_back.any()).item() else rows


def failure_level(part_type: ComponentType, levels: pl.DataFrame) -> pl.Expr:
    """For each of these rows, which are in order of time."""
    first = _value.first().over("component", "life") if part_type.new_level == "first" else pl.lit(0.0)
    own = pl.col("threshold_level").forward_fill().over("component") if "threshold_level" in levels else None
    return pl.coalesce(own, part_type.threshold + first)
