"""What was understood of a history, before anything is fitted."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from schemas.component_type import ComponentType
from schemas.config import Config
from schemas.errors import WearcastError
from schemas.fields import MOST_WORDS
from schemas.messages import Kind
from schemas.times import iso_text
from stream_app.core.outcomes import Fate
from stream_app.history.calibration.calibrate import Request
from stream_app.history.checks.checking import check_against, checked, each_type
from stream_app.history.checks.measures import giveaways, measured_lives
from stream_app.history.checks.readings import Readings, failure_level
from stream_app.history.fates import fates
from stream_app.history.files.account import Account
from stream_app.history.files.layout.measures import Sought
from stream_app.history.history import MEASURE, History, measure_columns
from stream_app.history.tables import Tables

_GUESSED = MEASURE + "level"  # the one measure of a type that is not yet fitted
_kind, _value, _time = pl.col("kind"), pl.col("value"), pl.col("time")


@dataclass(frozen=True)
class Inspection:
    """`readings` has those of `fates`, with `level` (for shocks, their sum so far) and the `threshold`, if known."""

    history: History
    account: Account
    readings: pl.DataFrame
    drawn: str | None = None  # the measure that stands for the level, where there is no threshold

    def measures(self) -> list[dict[str, Any]]:
        found, rows = [], self.history.rows
        if "shared" in rows:  # a machine's reading counts once
            rows = rows.filter(pl.col("shared").is_null() | pl.struct("line", "machine", "time").is_first_distinct())
        for column in measure_columns(self.history.rows):
            cells = rows[column].drop_nulls()
            values: dict[str, Any]
            if cells.dtype == pl.Categorical:
                values = {"words": sorted(cells.unique().cast(pl.String))[:MOST_WORDS]}
            else:
                values = {"least": cells.min(), "median": cells.median(), "most": cells.max()}
            found.append({"measure": column.removeprefix(MEASURE), "readings": len(cells)} | values)
        return found

    def lives(self) -> pl.DataFrame:
        counted = self.readings.filter(pl.col("fate").is_in([Fate.COUNTED, Fate.FALSE_METER]))
        lives = counted.group_by("component", "life", maintain_order=True).agg(
            readings=pl.len(),
            start=_time.first(),
            end=_time.last(),
            first_level=pl.col("level").first(),
            last_level=pl.col("level").last(),
            reached_threshold=pl.when(pl.col("threshold").last().is_not_null()).then(pl.col("failed").any()),
        )
        return lives.with_columns(pl.col("component").cast(pl.String)).sort("component", "life")

    def summary(self) -> dict[str, Any]:
        """As `inspect --json` gives it."""
        history, account, lives = self.history, self.account, self.lives()
        when = iso_text if history.on_calendar else float
        events = (
            history.rows.filter(_kind.is_between(Kind.INSTALLED, Kind.CORRECTED))["kind"].value_counts().sort("kind")
        )
        return {
            "columns": [{"file": one.table, "column": one.column, "use": one.use} for one in account.columns],
            "components": history.rows["component"].drop_nulls().n_unique(),
            "readings": len(self.readings),
            "measures": self.measures(),
            "events": {Kind(kind).name.lower(): count for kind, count in events.iter_rows()},
            "rows_used": account.rows_used,
            "rows_skipped": account.rows_skipped,
            "lives": [
                life | {end: when(life[end]) for end in ("start", "end")} for life in lives.iter_rows(named=True)
            ],
            "doubts": [
                {
                    **{name: getattr(doubt, name) for name in ("code", "verdict", "text", "remedy", "components")},
                    "lines": [
                        {"file": origin.name, "line": line} for origin, line in map(history.place_of, doubt.lines)
                    ],
                }
                for doubt in account.doubts
            ],
            "notes": account.notes + account.skips(),
        }


def inspect(history: History, account: Account, types: Mapping[str, ComponentType]) -> Inspection:
    """Nothing stops it. Readings whose time was mistyped are only among the doubts."""
    history, parts, drawn = checked(history, account, types), [], None
    for own, part_type in each_type(history, types):
        has_levels = (own.rows["kind"] <= Kind.LEVEL.value).any()
        if not part_type.has_threshold if part_type else measure_columns(own.rows) and not has_levels:
            readings, drawn = _of_measures(own, account, part_type)
            parts.append(readings)
            continue
        judged = fates(own, part_type or _checked_by_guess(Readings(own, account)))
        is_level, total = _kind == Kind.LEVEL, _value.cum_sum().over("component", "life")
        threshold = pl.lit(None, pl.Float64)
        if part_type:
            threshold = pl.when(is_level).then(failure_level(part_type, judged)).otherwise(part_type.failure_damage)
        level = pl.when(is_level).then(_value).otherwise(total)
        parts.append(
            judged.select("component", "life", "line", "time", "fate", "failed", level=level, threshold=threshold)
        )
    return Inspection(history, account, pl.concat(parts), drawn)


def inspect_tables(tables: Tables, config: Config) -> Inspection:
    return inspect(*_read(tables, config), config.types)


def _read(tables: Tables, config: Config) -> tuple[History, Account]:
    """Without a type, a history of failures in which no column is plainly the wear is read as `calibrate` would."""
    columns, only_measures = tables.columns(config), Sought(without_level=True, every=True)
    if config.types or columns.level or columns.damage or Path("-") in tables.everything:
        return tables.unchecked(config, config.on_calendar)
    if columns.measures:
        return tables.unchecked(config, None, only_measures)
    try:
        history, account = tables.unchecked(config, None)
    except WearcastError as refusal:
        try:
            history, account = tables.unchecked(config, None, only_measures)
        except WearcastError:
            raise refusal from None
        if (history.rows["kind"] == Kind.FAILED.value).any() or columns.tag or columns.machine or columns.count:
            return history, account
        raise
    kinds = history.rows["kind"]
    if (kinds == Kind.MEASURES.value).any() and not (kinds <= Kind.LEVEL.value).any():
        return tables.unchecked(config, None, only_measures)
    return history, account


def _of_measures(
    history: History, account: Account, part_type: ComponentType | None
) -> tuple[pl.DataFrame, str | None]:
    """In place of the level, the number that moves most steadily with the age of a life, and its name."""
    gap = Readings(history, account).usual_gap or 1.0
    keys = {"interval": f"{max(gap, 1):.0f}s" if history.on_calendar else gap, "cost_failure": 1}
    is_guess, part_type = part_type is None, part_type or Request(keys).without_threshold()
    lives = measured_lives(history, part_type)
    left_out = giveaways(lives, history, account, ())
    numbers = [
        name for name in measure_columns(history.rows) if lives.schema[name] == pl.Float64 and name not in left_out
    ]
    steadiness = {
        name: abs(lives.select(pl.corr(name, "since", method="spearman").fill_nan(0)).item() or 0)
        for name in numbers
        if lives.select((pl.col(name).min() < pl.col(name).max()).over("life").any()).item()
    }
    drawn = max(steadiness, key=steadiness.__getitem__, default=None)
    level = pl.col(drawn or "value").forward_fill().backward_fill().over("component", "life").fill_null(0)
    if not drawn and history.counts:
        codes = pl.sum_horizontal(MEASURE + name for name in history.counts)
        drawn, level = "count of codes", codes.cum_sum().over("component", "life")
    if is_guess and _GUESSED not in history.rows:  # or no reading would count, and no event would end a life
        history = history.with_rows(
            history.rows.with_columns(pl.when(_kind == Kind.MEASURES).then(0.0).alias(_GUESSED))
        )
    judged = fates(history, part_type).with_columns(level=level, threshold=pl.lit(None, pl.Float64))
    return judged.select(
        "component", "life", "line", "time", "fate", "failed", "level", "threshold"
    ), drawn and drawn.removeprefix(MEASURE)


def _checked_by_guess(readings: Readings) -> ComponentType:
    """Makes up a type that spans the levels as they are, and checks against it."""
    values, gap = readings.levels["value"], readings.usual_gap or 1.0
    new = (values.quantile(0.03, "higher") if readings.direction > 0 else values.quantile(0.97, "lower")) or 0.0
    keys = {
        "new_level": new,
        "threshold": new + readings.direction * (readings.spread or max(abs(new), 1.0)),
        "interval": f"{max(gap, 1):.0f}s" if readings.history.on_calendar else gap,
        "noise": readings.noise,
        "cost_failure": 1,
    }
    check_against(readings, part_type := Request(keys).provisional(), is_guess=True)
    return part_type
