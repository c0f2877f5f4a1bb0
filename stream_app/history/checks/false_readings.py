"""Naming the readings that the core withdraws, and the drops that last."""

import polars as pl

from schemas.component_type import ComponentType
from schemas.messages import Kind
from stream_app.core.life.wear import CLEAR_GAP, LEAST_GAP, NOISE_GAP
from stream_app.core.outcomes import Fate
from stream_app.history.checks.readings import Readings, failure_level
from stream_app.history.fates import fates
from stream_app.history.files.account import Severity

_UNHEARD_OF = 3  # times the largest steps that later readings have confirmed
_EXCURSION = 1.0  # of the way to failure
_fate, _step, _value, _meter, _life = map(pl.col, ("fate", "step", "value", "meter", "life"))


def false_readings(readings: Readings, part_type: ComponentType) -> pl.DataFrame:
    """Gives the readings that do not count, or whose meter does not, with their `fate`."""
    history = readings.history
    if (suspects := history.rows.filter(_may_have_one(readings, part_type))).is_empty():
        return suspects
    judged = fates(history.with_rows(suspects), part_type)
    for fate, text in (
        (Fate.WITHDRAWN, "{component} reads {value:g} at {time}, which the readings around it contradict."),
        (Fate.FALSE_METER, "the meter of {component} reads {meter:g}, which the readings around it contradict."),
    ):
        readings.doubt("false-reading", Severity.REPAIRED, judged.filter(_fate == fate), f"{text} It was withdrawn.")
    text = "{component} reads {value:g}, which is not `plausible`. It was left out."
    readings.doubt("false-reading", Severity.REPAIRED, judged.filter(_fate == Fate.IMPLAUSIBLE), text)
    return judged.filter(_fate != Fate.COUNTED, _fate != Fate.REJECTED)


def _may_have_one(readings: Readings, part_type: ComponentType) -> pl.Expr:
    """Running the core takes time, and most components give it nothing to dispute."""
    low, high = part_type.plausible or (-float("inf"), float("inf"))
    least = max(
        NOISE_GAP * part_type.noise, LEAST_GAP * part_type.failure_damage * ("threshold_level" not in readings.rows)
    )
    suspects = [
        readings.levels.filter((-part_type.direction * _step > least) | ~_value.is_between(low, high))["component"],
        readings.history.rows.filter(pl.col("kind") == Kind.FAILED)["component"],
    ]
    if part_type.clock == "meter" and "meter" in readings.rows:
        suspects.append(readings.rows.filter(_meter.diff() < 0, pl.col("gap").is_not_null())["component"])
    return pl.col("component").is_in(pl.concat(suspects).unique().implode())


def check_drops(readings: Readings, part_type: ComponentType) -> None:
    """Call it once the false readings are gone."""
    least = max(NOISE_GAP * max(part_type.noise, readings.noise), CLEAR_GAP * part_type.failure_damage)
    drops = readings.levels.filter(-part_type.direction * _step > least).with_columns(earlier=_value - _step)
    if part_type.detect_replacements and len(drops):
        lives = fates(readings.history, part_type).filter(_life > _life.shift().over("component"))
        drops = drops.join(lives, ["line", "component"], "anti", maintain_order="left")
    text = "{component} drops from {earlier:g} to {value:g} at {time}, as after a repair or an unlogged replacement."
    remedy = "Log `corrected` or `replaced` there. With --detect-replacements, a drop to about new starts a new life."
    readings.doubt("drop", Severity.WARNING, drops, text, remedy)
    if part_type.clock == "meter" and "meter" in readings.rows:
        is_back = pl.col("gap").is_not_null() & (-_meter.diff() > part_type.meter_per_interval / 2)
        back = readings.rows.with_columns(earlier=_meter.shift()).filter(is_back)
        text = "the meter of {component} steps back from {earlier:g} to {meter:g}."
        remedy = "Under half of what it was, it counts as reset; otherwise the part does not age until it catches up."
        readings.doubt("steps-back", Severity.WARNING, back, text, remedy)


def excursions(readings: Readings, part_type: ComponentType) -> pl.DataFrame:
    """Two false readings in a row confirm each other in the core. A fit can look further, and leaves them out.

    Such a level is far above one on either side, and the levels after it go on from those before.
    """
    worn, reach = part_type.direction * _value, _EXCURSION * part_type.failure_damage
    if not (part_type.direction * readings.levels["step"] < -reach).any():
        return readings.levels.clear()
    before, after = (pl.min_horizontal(worn.shift(way), worn.shift(2 * way)) for way in (1, -1))
    goes_on = pl.max_horizontal(worn.shift(-2), worn.shift(-3)) > before
    is_out = (worn - pl.max_horizontal(before, after) > reach) & (worn - worn.shift(-2) > reach) & goes_on
    found = readings.levels.filter(is_out, _life.shift(2) == _life.shift(-3))
    text = "{component} reads {value:g} at {time}, and soon goes on as before. That was left out of the fit."
    readings.doubt("false-reading", Severity.REPAIRED, found, text, "Live, only `plausible` keeps out two in a row.")
    return found


def unconfirmed_jumps(readings: Readings, part_type: ComponentType) -> pl.DataFrame:
    """Last levels that jump past the threshold as no other does, each with a `value` just past it.

    Such a part counts as failed, which is the safe side. But one false number must not set the size of all shocks.
    """
    rise, is_last = part_type.direction * _step, _life.ne_missing(_life.shift(-1))
    confirmed, last = rise.filter(~is_last).quantile(0.999, "higher"), rise.filter(is_last).quantile(0.75, "lower")
    usual = readings.levels.select(pl.max_horizontal(confirmed, last)).item() or 0.0
    if usual <= 0 or not readings.levels.select((is_last & (rise > _UNHEARD_OF * usual)).any()).item():
        return readings.levels.clear()
    way = part_type.direction
    capped = way * pl.max_horizontal(way * failure_level(part_type, readings.levels), way * (_value - _step) + usual)
    jumps = readings.levels.with_columns(capped=capped)
    jumps = jumps.filter(is_last, rise > _UNHEARD_OF * usual, way * (_value - pl.col("capped")) > 0)
    text = "{component} jumps to {value:g}, and no later reading confirms that. It counts as failed, but at {capped:g}."
    readings.doubt(
        "false-reading", Severity.REPAIRED, jumps, text, "If it is false, delete it or pass it to --missing."
    )
    return jumps.with_columns(value="capped")
