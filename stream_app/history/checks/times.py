"""Doubts about when readings were taken."""

import numpy as np
import polars as pl

from schemas.component_type import ComponentType
from schemas.messages import Kind
from stream_app.history.checks.readings import Readings, failure_level
from stream_app.history.files.account import Severity

_FAR_SPANS, _FAR_GAPS = 3, 20  # a far time is so many spans of the others away, and so many usual gaps
_LONE_SHARE = 0.05  # of the readings, at most, are far
_FEWEST_OTHERS = 3
_FEWEST_DATES = 20  # on which lives ended, to call one of them far
_LONGEST_GAP = 500  # intervals between two readings, as a rule
_time, _gap, _line = pl.col("time"), pl.col("gap"), pl.col("line")


def far_times(readings: Readings) -> pl.DataFrame:
    """Gives the readings to leave out: those whose place in the file shows that their time was mistyped."""
    rows = readings.rows
    if not (rows["gap"] > _FAR_GAPS * readings.usual_gap).any():
        return rows.clear()
    has_long_gap = rows.filter(_gap > _FAR_GAPS * readings.usual_gap)["component"].unique().implode()
    suspects = rows.filter(pl.col("component").is_in(has_long_gap))
    low, high = _bounds(rows["time"].to_numpy(), readings.usual_gap)
    is_far = ~_time.is_between(low, high)
    suspects = suspects.with_columns(is_far=is_far, is_apart=is_far | _is_far_from_its_own().over("component"))
    suspects = suspects.with_columns(is_misplaced=_is_misplaced().over("component"))
    text = "the time of {component}, {time}, is far from all the others"
    mistyped = suspects.filter("is_apart", "is_misplaced")
    text_of_mistyped = f"{text}, and out of order in the file, so that reading was left out."
    readings.doubt("far-time", Severity.REPAIRED, mistyped, text_of_mistyped, "Correct the time to have it count.")
    # Plain times may be spread on a logarithmic scale, and one component alone may have a baseline from long ago.
    unexplained = suspects.filter("is_far", ~pl.col("is_misplaced"), (_time != 0) | readings.history.on_calendar)
    is_baseline = rows["component"].n_unique() == 1 and (unexplained["time"] < low).all()
    verdict = Severity.STOP if readings.history.on_calendar and not is_baseline else Severity.WARNING
    readings.doubt("far-time", verdict, unexplained, f"{text}.", "Correct it, or delete the row.")
    return mistyped


def check_last_events(readings: Readings) -> None:
    """Without a sensor, every running part is as old as the history's end makes it."""
    rows = readings.history.rows.filter(pl.col("kind").is_between(Kind.REPLACED, Kind.RETIRED))
    times = rows["time"].unique().to_numpy()
    high = _bounds(times, float(np.median(np.diff(np.sort(times)))))[1] if len(times) >= _FEWEST_DATES else np.inf
    text = "the time of {component}, {time}, is far after all the others, and would make every running part that old."
    readings.doubt("far-time", Severity.STOP, rows.filter(_time > high), text, "Correct it, or delete the row.")


def _bounds(times: np.ndarray, usual_gap: float) -> tuple[float, float]:
    """The times between which lie all readings but the few that a wide empty stretch parts from the rest."""
    few = max(1, int(_LONE_SHARE * len(times)))
    if len(times) < 2 * few + _FEWEST_OTHERS:
        return -np.inf, np.inf
    times = np.sort(times)
    least = max(_FAR_SPANS * (times[-few - 1] - times[few]), _FAR_GAPS * usual_gap)
    before, after = (np.flatnonzero(np.diff(end) > least) for end in (times[: few + 1], times[-few - 1 :]))
    return times[before[-1] + 1 if len(before) else 0], times[after[0] - few - 1 if len(after) else -1]


def _is_far_from_its_own() -> pl.Expr:
    inner_span = _time.shift().last() - _time.shift(-1).first()
    is_first, is_last = (pl.int_range(pl.len()) == place for place in (0, pl.len() - 1))
    gap = pl.when(is_first).then(_gap.shift(-1)).when(is_last).then(_gap)
    return ((gap > _FAR_SPANS * inner_span) & (pl.len() > _FEWEST_OTHERS)).fill_null(False)


def _is_misplaced() -> pl.Expr:
    """Whether the other readings stand in the file in order of time, up or down, and this one does not."""
    others, own = _line.filter(~pl.col("is_apart")).cast(pl.Int64), _line.cast(pl.Int64)
    way = others.diff().sign().mean()
    is_early = _time < _time.filter(~pl.col("is_apart")).min()
    is_out = pl.when(is_early).then((own - others.first()) * way > 0).otherwise((own - others.last()) * way < 0)
    return (is_out & (way.abs() == 1)).fill_null(False)


def check_interval(readings: Readings, part_type: ComponentType, verdict: Severity) -> None:
    if (gaps := readings.usual_gap / part_type.interval_length) > _LONGEST_GAP:
        text = f"a component is read only once in {gaps:,.0f} intervals, as a rule."
        remedy = 'In a duration, "m" is minutes and "mo" is months.' * part_type.on_calendar
        remedy = f"Check the unit of the interval, {part_type.interval}. {remedy}"
        readings.doubt("scale", verdict, readings.rows.filter(_gap >= readings.usual_gap).head(1), text, remedy)


def check_stopped_reporting(readings: Readings, part_type: ComponentType) -> None:
    """Plain times are often each part's own hours, which say nothing of when the history ends."""
    history = readings.history
    if not history.on_calendar or readings.rows.is_empty():
        return
    end, interval = readings.rows.select(_time.max()).item(), part_type.interval_length
    is_quiet = pl.col("component").ne_missing(pl.col("component").shift(-1))
    is_quiet &= end - _time > (part_type.silent_length or 1.5 * interval)
    if not readings.rows.select(is_quiet.any()).item():
        return
    is_past = part_type.direction * (pl.col("value") - failure_level(part_type, readings.rows)) >= 0
    # That is a missed turn of a timetable, or as long as one gap in a thousand of a Poisson process.
    longest = (1.5 * _gap.median() + 6 * _gap.std().fill_null(_gap.max())).over("component")
    quiet = readings.rows.filter(
        is_quiet, end - _time > longest.fill_null(3 * readings.usual_gap), ~(is_past & (pl.col("kind") == Kind.LEVEL))
    )
    events = history.rows.filter(pl.col("kind").is_between(Kind.INSTALLED, Kind.RETIRED))
    quiet = quiet.join(events.group_by("component").agg(logged=_time.max()), "component", "left", maintain_order="left")
    quiet = quiet.filter((pl.col("logged") < _time).fill_null(True)).with_columns(quiet=(end - _time) / interval)
    text = "{component} was last read on {time}, {quiet:,.0f} intervals before the end, and still counts as in service."
    remedy = "If such parts were taken out, log `retired` or `failed` for them."
    readings.doubt("stopped-reporting", Severity.WARNING, quiet, text, remedy)
