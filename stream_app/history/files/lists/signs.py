"""What the readings show around each event: how worn the part was, and whether a new one followed.

A measure may go any way and mean anything, so the one is asked that the events stand out in most.
"""

import polars as pl

from schemas.messages import Kind
from stream_app.history.history import MEASURE, History, measure_columns

CLEAR = 4.0  # deviations of the noise
_DAY = 86_400
_ROWS_JUDGED = 300_000
_LAG, _ONE_WAY = 5, 0.4  # over so many readings, the steps of a wearing measure have a mean sign of at least this
_MAD_TO_STEP = 1.48 / 2**0.5
SIGNS = ("worn", "left", "jump", "read_before", "read_after")
_x, _time, _worn, _left, _jump = map(pl.col, ("x", "time", "worn", "left", "jump"))
renews = ((_jump > CLEAR) & (_jump > _worn / 3)).fill_null(False)
goes_on = ((_left > CLEAR) & (_jump < _worn / 4)).fill_null(False)


def with_signs(events: pl.DataFrame, history: History) -> pl.DataFrame:
    """Adds, in deviations of the noise, how far from new the part was before (`worn`) and after (`left`), and the
    `jump` between. `read_before` and `read_after` are those readings' times. All are null where nothing shows.
    """
    readings = _readings_of(events, history)
    events = events.drop(SIGNS, strict=False).sort("time", maintain_order=True)
    shown = (
        _shown_by(events, readings.select("component", "time", x=name).drop_nulls()) for name in readings.columns[2:]
    )
    nothing = events.with_columns(pl.lit(None, pl.Float64).alias(name) for name in SIGNS)
    return max(filter(None, shown), key=lambda one: one[0], default=(0, nothing))[1]


def _readings_of(events: pl.DataFrame, history: History) -> pl.DataFrame:
    rows, kind = history.rows, pl.col("kind")
    numbers = [name for name in measure_columns(rows) if rows.schema[name] == pl.Float64]
    numbers = [name for name in numbers if name.removeprefix(MEASURE) not in history.counts]
    is_wanted = (kind <= Kind.MEASURES) & pl.col("component").is_in(events["component"].unique().implode())
    sizes = rows.select(pl.col("component").filter(is_wanted)).group_by("component", maintain_order=True).len()
    some = sizes.filter(pl.col("len").cum_sum() - pl.col("len") < _ROWS_JUDGED)["component"].implode()
    rows = rows.filter(is_wanted, pl.col("component").is_in(some)).sort("time", maintain_order=True)
    return rows.select("component", "time", pl.when(kind == Kind.LEVEL).then("value"), *numbers)


def _shown_by(events: pl.DataFrame, readings: pl.DataFrame) -> tuple[tuple[int, float], pl.DataFrame] | None:
    """With how well it shows them: by the new parts that it sees, and then by the wear before the events."""
    step = _x.diff().over("component")
    scatter, deviation, drift, turns = readings.select(
        scatter=(step - step.median()).abs().median() * _MAD_TO_STEP,
        deviation=step.std() / 4,
        drift=_x.diff(_LAG).over("component").sign().mean().fill_null(0),
        turns=(step > 0).any() & (step < 0).any(),
    ).row(0)
    if not turns or not (noise := scatter or deviation):  # what never turns back is a counter, such as hours run
        return None
    readings = readings.with_columns(_x / noise)
    found = _around(events, readings)
    way = found.select(pl.coalesce(_jump, "above_usual").mean()).item() or 0.0
    renewals = found.select((_jump * (1 if way >= 0 else -1) > CLEAR).sum()).item()
    if renewals < 2 and abs(drift) >= _ONE_WAY:
        way = drift
    if way < 0:
        found = _around(events, readings.with_columns(-_x))
    renewals, wear = found.select(renews=renews.sum(), wear=pl.col("above_usual").mean().fill_null(0)).row(0)
    is_telling = renewals >= max(2, len(found.drop_nulls("jump")) / 5) or wear > CLEAR / 2 or abs(drift) >= _ONE_WAY
    return ((renewals, wear), found.drop("above_usual")) if is_telling else None


def _around(events: pl.DataFrame, readings: pl.DataFrame) -> pl.DataFrame:
    """Two readings on each side. Those of the event's own time, or day, or standstill could be either part's."""
    new, usual = _x.quantile(0.1).over("component"), _x.median().over("component")
    before, after = ((_x + _x.shift(side).over("component").fill_null(_x)) / 2 for side in (1, -1))
    earlier = readings.select("component", read_before=_time, worn=before - new, above_usual=before - usual)
    later = readings.select("component", read_after=_time, left=after - new)
    over = pl.max_horizontal(_time + pl.col("is_day").fill_null(False) * (_DAY - 1), "end")
    strictly = {"by": "component", "allow_exact_matches": False, "check_sortedness": False}
    return (
        events.join_asof(earlier, left_on="time", right_on="read_before", **strictly)  # type: ignore[arg-type]
        .with_columns(over=over)
        .sort("over", maintain_order=True)
        .join_asof(later, left_on="over", right_on="read_after", strategy="forward", **strictly)  # type: ignore[arg-type]
        .with_columns(jump=_worn - _left)
        .drop("over")
        .sort("time", maintain_order=True)
    )
