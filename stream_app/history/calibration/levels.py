"""Checks that the threshold and the level of a new part suit the recorded levels."""

from typing import Any

import polars as pl

from schemas.component_type import ComponentType
from schemas.errors import WearcastError
from schemas.messages import Kind
from stream_app.history.history import History

_MOSTLY = 0.7
_ENOUGH_ROWS = 500_000  # to measure noise


def oriented(history: History, part_type: ComponentType, new_level_given: bool) -> tuple[dict[str, Any], list[str]]:
    """Changes to `threshold` and `new_level` that the direction of the levels calls for, and remarks on them."""
    ends = _ends(history)
    if ends.is_empty():
        return {}, []
    start = float(ends["first"].median())  # type: ignore[arg-type]
    falls, rises = (len(ends.filter(pl.col("drift") * sign > 0)) for sign in (-1, 1))
    falling, rising = (count > _MOSTLY * (falls + rises) for count in (falls, rises))
    threshold = part_type.threshold
    if part_type.new_level == "first":
        if falling and threshold > 0:
            return {"threshold": -threshold}, [
                f"The levels fall with wear, so the threshold is taken as {threshold:g} lost since a life's first "
                f"level, and written as {-threshold:g}."
            ]
        if rising and threshold < 0:
            raise WearcastError(
                f"The levels rise with wear, but the threshold is a fall; give --threshold {-threshold:g}."
            )
        return {}, []
    if (falling and part_type.direction > 0) or (rising and part_type.direction < 0):
        if new_level_given or (threshold > start) == falling:
            raise WearcastError(_against_the_wear(part_type, start, falling))
        return {"new_level": start}, [
            f"The levels {'fall' if falling else 'rise'} from about {start:g} towards the threshold, so that is taken "
            "as the level of a new part. Give --new-level if it is another."
        ]
    worn = part_type.direction * (ends["first"] - part_type.origin) / part_type.failure_damage
    if (worn >= 1).mean() > _MOSTLY:  # type: ignore[operator]
        raise WearcastError(
            f"Most components start at about {start:g}, already past the threshold of {threshold:g}. Give the level at "
            "which a part has failed, or add --new-level first if the threshold is the change since a life began."
        )
    if not new_level_given and (worn.abs() > 0.1).all():
        return {}, [
            f"No component starts near {part_type.origin:g}, the level of a new part; they start at about {start:g}. "
            f"If they were new then, give --new-level {start:g}."
        ]
    return {}, []


def suggested_noise(history: History, part_type: ComponentType) -> float | None:
    """The size of the levels' errors, if levels go against the wear so often that they must have some."""
    first_rows = History(history.rows.head(_ENOUGH_ROWS), history.on_calendar)
    steps = _levels(first_rows).select(step=pl.col("value").diff().over("component") * part_type.direction)["step"]
    falls = steps.filter(steps < 0)
    if len(falls) < max(10, 0.15 * len(steps.filter(steps != 0))):
        return None
    # The median size of the difference of two normal errors is 0.674 * sqrt(2) = 0.95 of their deviation.
    return float(f"{-falls.median() / 0.95:.2g}")  # type: ignore[operator]


def _against_the_wear(part_type: ComponentType, start: float, falling: bool) -> str:
    return (
        f"The levels {'fall' if falling else 'rise'} with wear, from about {start:g}, but from a new part's level of "
        f"{part_type.origin:g} the threshold of {part_type.threshold:g} lies the other way. Give the level of a new "
        "part with --new-level and the level at which it has failed with --threshold."
    )


def _levels(history: History) -> pl.DataFrame:
    levels = history.rows.lazy().filter(pl.col("kind") == Kind.LEVEL.value).select("component", "time", "value")
    return levels.sort("time", maintain_order=True).collect()


def _ends(history: History) -> pl.DataFrame:
    """Each component's first level, and whether most of its movement is up or down.

    Replacements undo the wear in a few long jumps, so steps count by their square roots.
    """
    step = pl.col("value").diff()
    drift = (step.sign() * step.abs().sqrt()).sum()
    return _levels(history).group_by("component").agg(first=pl.col("value").first(), drift=drift)
