"""Doubts about whether the readings under one id are all of one part."""

import polars as pl

from solver.fitting.noise import rough_noise
from stream_app.core.life.wear import CLEAR_GAP, NOISE_GAP
from stream_app.history.checks.readings import Readings
from stream_app.history.files.account import Severity
from stream_app.history.history import measure_columns

_MOSTLY_IN_ORDER = 0.7
_FEW_CLASHES = 0.05  # of the readings
_REPEATABLE = 0.03  # a measurement taken twice may differ by this share of the levels' range
_TELL_APART = "If they are different parts, tell them apart by another column, as in --component MACHINE+POSITION."
_OWN_IDS = "If the files are of different parts, give those different ids, or read one file at a time."
_time, _gap, _step, _value, _line, _run = map(pl.col, ("time", "gap", "step", "value", "line", "run"))
_BEFORE = {"earlier": _value.shift(), "earlier_line": _line.shift(), "earlier_time": _time.shift()}


def check_overlaps(readings: Readings) -> None:
    """A run is a stretch of one file in which a component's times go forward. Two runs may overlap and disagree."""
    levels = readings.levels
    is_against_file = _step.is_not_null() & ((_line <= _line.shift()) | ((_gap == 0) & (_step != 0)))
    if (suspects := levels.filter(is_against_file)["component"].unique()).is_empty():
        return
    levels = _with_runs(readings, levels.filter(pl.col("component").is_in(suspects.implode()))).with_columns(**_BEFORE)
    if not readings.history.on_calendar and _check_steps_back(readings, levels):
        return
    noise = _noise_within_runs(readings, levels)
    clashes = _clashes(levels, max(CLEAR_GAP * readings.spread, NOISE_GAP * noise), readings.direction)
    apart = "{component} reads {value:g} at {time}, but {earlier:g} at {earlier_time} ({earlier_line})"
    at_once = "{component} reads {value:g} at {time}, and also {earlier:g} ({earlier_line})."
    is_across = pl.col("file") != pl.col("earlier_file")
    for code, is_so, text, remedy in (
        ("overlap", is_across, f"{apart}: the files overlap and disagree.", _OWN_IDS),
        ("overlap", ~is_across & (_gap > 0), f"{apart}, as if two parts had that id.", _TELL_APART),
        ("same-time", ~is_across & (_gap == 0), at_once, _TELL_APART),
    ):
        readings.doubt(code, Severity.STOP, clashes.filter(is_so), text, remedy)  # type: ignore[arg-type]
    if clashes.is_empty():
        differing = levels.filter(_gap == 0, _step.abs() > max(NOISE_GAP * noise, _REPEATABLE * readings.spread))
        readings.doubt("same-time", Severity.WARNING, differing, f"{at_once} Both were read.", _TELL_APART)


def check_measures_agree(readings: Readings) -> None:
    """Measures may go any way, so all that shows a shared id, or a clock that starts again, is two values at once."""
    rows = readings.rows
    if not (columns := measure_columns(rows)) or not (rows["gap"] == 0).any():
        return
    differs = pl.any_horizontal(pl.col(name) != pl.col(name).shift() for name in columns)
    clashes = rows.with_columns(earlier_line=_line.shift()).filter(_gap == 0, differs)
    text = "{component} has different measures for one time, {time}, here and at {earlier_line}."
    if len(clashes) > _FEW_CLASHES * len(rows):
        remedy = f"{_TELL_APART} If the count starts again with each part, name a column that runs on with --time."
        readings.doubt("same-time", Severity.STOP, clashes, text, remedy)
    else:
        readings.doubt("same-time", Severity.REPAIRED, clashes, f"{text} The later row counts.")


def _clashes(levels: pl.DataFrame, least: float, direction: float) -> pl.DataFrame:
    """A row for each component whose level swings between two runs, or two readings of one time, or ends so."""
    size, following = _step.abs(), _step.shift(-1)
    swings = (_step * following < 0) & (pl.min_horizontal(size, following.abs()) > least)
    swings &= (size / following.abs()).is_between(1 / 3, 3)  # a replacement falls much further than one step rises
    is_last = pl.col("component").ne_missing(pl.col("component").shift(-1))
    ends_in_conflict = is_last & (_gap == 0) & (-direction * _step > least)
    is_shared = ((_gap == 0) & (_step != 0)) | (_run != _run.shift())
    is_clash = is_shared & (swings | swings.shift())
    is_torn = ((is_shared & swings).sum() > 1) | (is_clash.sum() > 2) | ends_in_conflict.any()
    clashes = levels.filter(is_torn.over("component"), is_clash | ends_in_conflict).sort(_gap > 0, maintain_order=True)
    return clashes.unique("component", keep="first", maintain_order=True)


def _noise_within_runs(readings: Readings, levels: pl.DataFrame) -> float:
    """Two parts that are shuffled together look like one with much noise."""
    if not readings.noise:
        return 0.0
    single = levels.select("run", "life", "time", "value").sort("run", maintain_order=True)
    single = single.unique(["run", "time"], keep="first", maintain_order=True)
    return rough_noise(single.select(_value.diff().over("run", "life")).to_series().to_numpy() * readings.direction)


def _with_runs(readings: Readings, levels: pl.DataFrame) -> pl.DataFrame:
    """Where the rows come in no order, only the files count as runs."""
    starts = pl.Series([origin.lines_before for origin in readings.history.origins], dtype=pl.Int64)
    # A sort copies every column, so it gets only those that it needs.
    filed = levels.select("component", "line", "time", file=starts.search_sorted(levels["line"].cast(pl.Int64)))
    filed = filed.with_row_index("place").sort(pl.col("component").to_physical(), "line")
    is_same = (pl.col("component") == pl.col("component").shift()) & (pl.col("file") == pl.col("file").shift())
    way = pl.when(is_same).then(_time.diff().sign()).replace(0, None)
    usual = filed.select(way.mean()).item() or 0.0
    turns = (way * usual < 0).fill_null(False) & (abs(usual) >= 2 * _MOSTLY_IN_ORDER - 1)
    filed = filed.select("place", "file", run=(~is_same.fill_null(False) | turns).cum_sum(), turns=turns & (usual > 0))
    return levels.hstack(filed.sort("place").drop("place")).with_columns(earlier_file=pl.col("file").shift())


def _check_steps_back(readings: Readings, levels: pl.DataFrame) -> bool:
    """Hours or cycles that start again, as they may with each new part, would shuffle two lives together."""
    if not levels["turns"].any():
        return False
    is_copy = (_gap == 0) & (_step == 0)  # an export may be in the file twice
    runs = (
        levels.with_columns(is_copy=is_copy.fill_null(False))
        .sort("run", "line")
        .group_by("run", maintain_order=True)
        .agg(pl.col("component", "line", "time", "turns").first(), pl.mean("is_copy"), end=_time.max(), rows=pl.len())
        .with_columns(earlier_time=pl.col("end").shift(), start=_time.shift())
    )
    overlaps = (_time < pl.col("earlier_time")) & (pl.col("end") > pl.col("start"))
    is_one_late_row = (pl.col("rows") == 1) & (_time > pl.col("start"))
    back = runs.filter("turns", overlaps | (_time == pl.col("start")), ~is_one_late_row, pl.col("is_copy") <= 0.5)
    text = "the time of {component} steps back from {earlier_time} to {time}."
    remedy = (
        "If the count starts again with each part, name a column of dates or of total use with --time. If these are "
        "different parts, tell them apart by another column, as in --component MACHINE+SERIAL."
    )
    readings.doubt("steps-back", Severity.STOP, back, text, remedy)
    return not back.is_empty()
