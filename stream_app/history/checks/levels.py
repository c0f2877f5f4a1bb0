"""Doubts about whether the levels suit their type: its direction, its unit, and its level when new."""

import polars as pl

from schemas.component_type import ComponentType
from stream_app.core.life.wear import NOISE_GAP
from stream_app.history.checks.readings import Readings
from stream_app.history.files.account import Severity

# Shares of the way from new to the threshold.
_CLEAR_MOVE, _BETTER_THAN_NEW = 0.05, 0.25
_FIRST_STEP, _FAR_PAST, _NOWHERE_NEAR = 3, 200, 0.01
_FEWEST_MOVES, _FEWEST_LIVES = 3, 3
_STUCK_CHANCE = 1e-3
_step, _value, _worn = pl.col("step"), pl.col("value"), pl.col("worn")


def lives_of(readings: Readings, part_type: ComponentType) -> pl.DataFrame:
    """Each life's first row, and how its level moves. `worn` is a share of the way from new to the threshold."""
    step = part_type.direction * _step
    most, least = (_value.max(), _value.min())[:: int(part_type.direction)]
    lives = readings.levels.group_by("life", maintain_order=True).agg(
        pl.col("component", "line", "value").first(),
        first_step=_step.slice(1, 1).first(),
        last=_value.last(),
        most=most,
        least=least,
        steps=_step.count(),
        rises=(step > 0).sum(),
        falls=(step < 0).sum(),
        last_step=_step.last(),
    )
    new = _value if part_type.new_level == "first" else part_type.origin
    way = part_type.direction / part_type.failure_damage
    return lives.with_columns(
        worn=(_value - new) * way,
        second_worn=(_value + pl.col("first_step") - new) * way,
        most_worn=(pl.col("most") - new) * way,
        last_worn=(pl.col("last") - new) * way,
    )


def check_direction(readings: Readings, lives: pl.DataFrame, part_type: ComponentType) -> None:
    lost = part_type.direction * (_value - pl.col("last"))
    least = max(_CLEAR_MOVE * part_type.failure_damage, NOISE_GAP * max(part_type.noise, readings.noise))
    against = lives.filter(pl.col("falls") >= _FEWEST_MOVES, pl.col("falls") >= 9 * pl.col("rises"), lost > least)
    usual, own = ("rises", "falls")[:: int(part_type.direction)]
    text = f"{{component}} {own} steadily, from {{value:g}} to {{last:g}}, but the level of its type {usual} with wear."
    remedy = "Give such parts a type of their own (--type-column), or check `threshold` and `new_level`."
    readings.doubt("wrong-way", Severity.STOP, against, text, remedy)


def check_unit(readings: Readings, lives: pl.DataFrame, part_type: ComponentType, *, fitting: bool) -> None:
    """A young fleet is nowhere near the threshold, which is no fault unless a model is to be learnt from it."""
    moved = lives.filter(pl.col("first_step").is_not_null())
    if moved.is_empty():
        return
    low, high = readings.levels.select(low=_value.min(), high=_value.max()).row(0)
    sizes = f"The levels run from {low:g} to {high:g}, and the threshold is {part_type.threshold:g}."
    remedy = "Check that the threshold and the levels are in one unit."
    at_once = moved.filter(pl.min_horizontal(pl.col("second_worn") - _worn, "second_worn") > _FIRST_STEP)
    if 2 * len(at_once) > len(moved):
        verdict = Severity.STOP if fitting or len(at_once) >= _FEWEST_LIVES else Severity.WARNING
        text = f"{{component}} goes far past the threshold in its first step. {sizes}"
        readings.doubt("scale", verdict, at_once, text, remedy)
    elif 0 < moved.select(pl.col("most_worn").max()).item() < _NOWHERE_NEAR * (1 if fitting else 0.1):
        most = moved.sort("most_worn").tail(1)
        text = f"{{component}} is the most worn, and gets only {{most_worn:.2%}} of the way to failure. {sizes}"
        readings.doubt("scale", Severity.STOP if fitting else Severity.WARNING, most, text, remedy)
    elif len(huge := lives.filter(pl.col("most_worn") > _FAR_PAST)):
        times = part_type.direction * (_value - pl.col("most")) / part_type.failure_damage + pl.col("most_worn")
        rows = readings.levels.join(huge.select("life", "most", "most_worn"), "life", maintain_order="left")
        rows = (
            rows.with_columns(times=times)
            .filter(pl.col("times") > _FAR_PAST)
            .unique("life", keep="first", maintain_order=True)
        )
        text = "{component} reads {value:.12g}, which is {times:,.0f} times the way to failure, and counts as failed."
        remedy = "It may be several numbers in one, or a marker: leave it out with --missing, or set `plausible`."
        readings.doubt("scale", Severity.WARNING, rows, text, remedy)


def check_first_levels(readings: Readings, lives: pl.DataFrame, part_type: ComponentType) -> None:
    """The wear of a part that starts out better than new is not counted until it is down to that."""
    noise = NOISE_GAP * max(part_type.noise, readings.noise) / part_type.failure_damage
    second = pl.col("second_worn").fill_null(_worn)
    better = lives.filter(_worn < -max(_BETTER_THAN_NEW, noise), (second < 0) | (second - _worn < _BETTER_THAN_NEW))
    low, high = lives.select(low=_value.min(), high=_value.max()).row(0)
    if not better.is_empty():
        text = (
            f"{{component}} starts at {{value:g}}, well short of a new part's {part_type.origin:g}, so its wear would "
            f"not be seen. First levels run from {low:g} to {high:g}."
        )
        remedy = "Give the right --new-level, or --new-level first with the threshold as a change since then."
        readings.doubt("first-levels", Severity.STOP, better, text, remedy)


def check_stuck(readings: Readings, lives: pl.DataFrame) -> None:
    """A run of one value at the end of a life, too long for a level that moved as often as this one did."""
    moves = pl.col("rises") + pl.col("falls")
    still = lives.filter(pl.col("last_step") == 0, moves >= _FEWEST_MOVES, pl.col("last_worn") < 1)
    if still.is_empty():
        return
    rows = readings.levels.join(still.select("life", "steps", moves=moves), "life", maintain_order="left")
    since = (_step != 0).fill_null(True).cum_sum()
    rows = rows.filter((since == since.max()).over("life"))
    used = pl.col("meter").max().ne(pl.col("meter").min()).fill_null(True) if "meter" in rows else pl.lit(True)
    runs = rows.group_by("life", maintain_order=True).agg(
        pl.col("component", "line", "time", "value", "steps", "moves").first(),
        repeats=(pl.col("gap") > 0).sum() - 1,
        used=used,
    )
    rests = 1 - (pl.col("moves") + 1) / (pl.col("steps") - pl.col("repeats") + 2)
    stuck = runs.filter("used", rests < 0.5, rests ** pl.col("repeats") < _STUCK_CHANCE)
    text = "{component} has read {value:g} since {time}, {repeats:,} more times, though it used to move."
    readings.doubt("stuck", Severity.WARNING, stuck, text, "If it is in use, check the sensor: it may be more worn.")


def check_noise(readings: Readings, lives: pl.DataFrame, part_type: ComponentType) -> None:
    if not part_type.noise and lives["falls"].sum() and readings.noise > 0.002 * part_type.failure_damage:
        falls = readings.levels.filter(part_type.direction * _step < 0).head(1)
        text = "the levels often go against the wear, as {component}'s does here, and each one's highest is its damage."
        remedy = "If that is measuring error, calibrate again, or set the type's `noise` to its standard deviation."
        readings.doubt("noise", Severity.WARNING, falls, text, remedy)
