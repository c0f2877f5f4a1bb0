"""One component's lives as the coordinates of a small chart. A page has thousands, too many for a plotting library."""

from dataclasses import dataclass

import polars as pl

from stream_app.core.outcomes import Fate
from stream_app.history.history import History

_LEFT, _RIGHT, _TOP, _BOTTOM = 44, 292, 10, 130  # of the plot, in an image of 300 by 150
_MOST_MARKS = 50
_MOST_TRAVEL = 8  # heights of the plot, in one life
_level, _time, _x, _y = map(pl.col, ("level", "time", "x", "y"))


@dataclass(frozen=True)
class Sketch:
    lives: list[str]  # SVG points
    is_scattered: bool  # lines would only be a zigzag, as between regimes, so the points stand alone
    failures: list[float]  # x of those that were logged
    thresholds: list[str]
    marks: list[tuple[float, float, str]]  # x, y and a caption
    levels: tuple[str, str]  # at the bottom and the top
    times: tuple[str, str]


def sketch(readings: pl.DataFrame, doubted_lines: list[int], failures: list[float], history: History) -> Sketch:
    """The scale suits the readings that count. A false one beyond it is marked on the edge."""
    counts = pl.col("fate").is_in([Fate.COUNTED, Fate.FALSE_METER])
    sound = readings.filter(counts) if readings.select(counts.any()).item() else readings
    low, high = sound.select(
        low=pl.min_horizontal(_level.min(), pl.min("threshold")),
        high=pl.max_horizontal(_level.max(), pl.max("threshold")),
    ).row(0)
    start, end = readings["time"][0], max([readings["time"][-1], *failures])

    def height(level: pl.Expr) -> pl.Expr:
        return (_BOTTOM - (level - low) / (high - low or 1) * (_BOTTOM - _TOP)).clip(_TOP - 5, _BOTTOM + 5).round(1)

    def across(time: pl.Expr) -> pl.Expr:
        return (_LEFT + (time - start) / (end - start or 1) * (_RIGHT - _LEFT)).round(1)

    placed = readings.with_columns(x=across(_time), y=height(_level), bar=height(pl.col("threshold")))
    marked = placed.filter(pl.col("line").is_in(doubted_lines) | ~counts).head(_MOST_MARKS)
    drawn = placed.filter(counts)
    pixel = pl.struct("life", _x.round())
    drawn = drawn.filter(pixel.is_first_distinct() | pixel.is_last_distinct())
    bars = drawn.filter(pl.col("bar").is_not_null())
    ends = (
        [f"{_LEFT},{bars['bar'][0]} {_RIGHT},{bars['bar'][0]}"] if bars["bar"].n_unique() == 1 else _points(bars, "bar")
    )
    travel = drawn.select(_y.diff().abs().sum().over("life").max()).item() or 0
    failed = pl.DataFrame({"time": failures}, {"time": pl.Float64}).filter(_time >= start)
    return Sketch(
        _points(drawn, "y"),
        travel > _MOST_TRAVEL * (_BOTTOM - _TOP),
        failed.select(across(_time).unique(maintain_order=True)).to_series().to_list(),
        ends,
        [
            (x, y, f"{history.at(line)}: {level:.10g}")
            for x, y, line, level in marked.select("x", "y", "line", "level").iter_rows()
        ],
        (f"{low:.4g}", f"{high:.4g}"),
        (history.time_text(start)[:10], history.time_text(end)[:10]),
    )


def _points(rows: pl.DataFrame, y: str) -> list[str]:
    """A line for each life. The first point comes twice, so that a lone reading shows as a dot."""
    points = pl.format("{},{}", "x", y)
    lines = rows.group_by("life", maintain_order=True).agg(line=points.first() + " " + points.str.join(" "))
    return lines["line"].to_list()
