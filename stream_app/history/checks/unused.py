"""Doubts about entries that were skipped, or are no plain numbers, where they could decide the advice."""

import polars as pl

from schemas.component_type import ComponentType
from stream_app.history.checks.readings import Readings, failure_level
from stream_app.history.files.account import Severity, Unused

_UNUSED = {"line": pl.UInt32, "component": pl.Categorical, "time": pl.Float64, "number": pl.Float64, "text": pl.String}
_time, _number, _text = pl.col("time"), pl.col("number"), pl.col("text")


def check_skipped(readings: Readings) -> None:
    """A marker such as "Bad Data" says that there was no reading. An entry with digits says that there was one."""
    if not readings.account.unread or readings.levels.is_empty():
        return
    worn = readings.direction * pl.col("value")
    used = readings.levels.group_by("component").agg(newest=_time.max(), most=worn.max())
    skipped = _frame(readings.account.unread).join(used, "component", maintain_order="left")
    is_newest, is_most_worn = (
        _time > pl.col("newest"),
        _time.is_null() & (readings.direction * _number > pl.col("most")),
    )
    was_measured = _text.str.contains(r"^\W*\d") & ~_text.str.contains(r"#|^\[")
    remedy = "Correct the entry, or pass it to --missing if it stands for no reading."
    for verdict, is_so in ((Severity.STOP, was_measured), (Severity.WARNING, ~was_measured)):
        newest = skipped.filter(is_newest, is_so).unique("component", keep="last", maintain_order=True)
        text = 'the newest reading of {component}, "{text}", was skipped, so its advice would rest on an older one.'
        readings.doubt("skipped-reading", verdict, newest, text, remedy)
    text = "the most worn reading of {component}, {number:g}, was skipped, since its time cannot be read."
    readings.doubt(
        "skipped-reading", Severity.STOP, skipped.filter(is_most_worn).drop("time"), text, "Correct the time."
    )


def check_bounds(readings: Readings, part_type: ComponentType | None) -> None:
    """ ">50" was read as 50. That settles the advice if 50 is a failure, or if the part is better than it says."""
    if not readings.account.bounds:
        return
    limit = failure_level(part_type, readings.levels) if part_type else pl.lit(None, pl.Float64)
    levels = readings.levels.select("line", "component", limit=limit)
    bounds = _frame(readings.account.bounds).join(levels, ["line", "component"], maintain_order="left")
    direction = part_type.direction if part_type else readings.direction
    is_worse = _text.str.contains("^[>≥]") == (direction > 0)
    is_open = is_worse & (direction * (_number - pl.col("limit")) < 0).fill_null(True)
    text = '{component} reads "{text}", which is off the scale'
    readings.doubt("off-scale", Severity.REPAIRED, bounds.filter(~is_open), f"{text}, and was taken as {{number:g}}.")
    verdict = Severity.STOP if part_type else Severity.WARNING
    remedy = "Enter the true level, or log `failed` if it has."
    readings.doubt("off-scale", verdict, bounds.filter(is_open), f"{text}, so it may have failed.", remedy)


def _frame(unused: list[Unused]) -> pl.DataFrame:
    return pl.DataFrame(unused, _UNUSED, orient="row")
