"""The keys of a type that the recorded levels settle: the direction, the level of a new part, and the noise."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from schemas.component_type import ComponentType
from schemas.errors import WearcastError
from stream_app.history.checks.readings import Readings
from stream_app.history.files.account import Severity

_MOSTLY = 0.7
_FAR_FROM_NEW, _NEARLY_FAILED = 0.1, 0.8  # shares of the way to failure
_ALIKE = 0.15  # first levels differ by at most this share of what is left of that way
_FEWEST_ALIKE = 3
Settled = tuple[dict[str, Any], list[str]]  # changes to the keys, and remarks on them


def settled_keys(readings: Readings, part_type: ComponentType, given: Mapping[str, Any]) -> Settled:
    ends, changes, remarks = _ends(readings), dict[str, Any](), list[str]()
    if "threshold_level" in readings.levels and readings.levels["threshold_level"].count():
        changes, remarks = _own_thresholds(readings, ends, given)
        part_type = part_type.model_copy(update=changes)
    elif "threshold" not in given:
        raise WearcastError(
            "Give the level at which a part has failed with --threshold, or its column with --threshold-column."
        )
    turned, said = _oriented(readings, ends, part_type, "new_level" in {**given, **changes})
    changes, remarks = changes | turned, remarks + said
    if "noise" not in given and (noise := readings.fitted_noise()):
        changes["noise"] = noise
        remarks.append(f"The levels wobble, as with a measuring error of {noise:g}. --noise changes that.")
    return changes, remarks


def _own_thresholds(readings: Readings, ends: pl.DataFrame, given: Mapping[str, Any]) -> Settled:
    """The type's threshold is then only for components without one, and the scale on which all are compared."""
    own = readings.levels.group_by("component").agg(own=pl.col("threshold_level").drop_nulls().last())
    ends = ends.join(own, "component").drop_nulls("own")
    first, own_level = pl.col("first"), pl.col("own")
    usual, allowance, spread = ends.select(
        usual=own_level.median(), allowance=(own_level - first).median(), spread=first.max() - first.min()
    ).row(0)
    starts_differ = allowance < 0 and spread > _ALIKE * -allowance  # a wall's thickness; wear from 0 may be joined late
    if given.get("new_level") == "first" or (starts_differ and "new_level" not in given):
        return {"new_level": "first", "threshold": float(f"{allowance:.6g}")}, [
            f"Each component wears from its first level to its own threshold, which is a change of {allowance:g} as a "
            "rule. Give --new-level if all start at one level."
        ]
    if "threshold" in given:
        return {}, []
    return {"threshold": usual}, [f"A component without a threshold of its own gets the usual one, {usual:g}."]


def _oriented(readings: Readings, ends: pl.DataFrame, part_type: ComponentType, new_level_given: bool) -> Settled:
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
    if new_level_given or (worn.abs() > _FAR_FROM_NEW).mean() < 0.9:  # type: ignore[operator]
        return {}, []
    return _from_offset(readings, ends, part_type, start)


def _from_offset(readings: Readings, ends: pl.DataFrame, part_type: ComponentType, start: float) -> Settled:
    """Parts that were first seen in mid-life start at many levels. Parts that all start at one were new."""
    text = f"no component starts near {part_type.origin:g}, the level of a new part; they start at about {start:g}"
    low, high = ends.select(low=pl.col("first").quantile(0.1), high=pl.col("first").quantile(0.9)).row(0)
    remedy = f"Give --new-level {part_type.origin:g} if they were already worn"
    if len(ends) >= _FEWEST_ALIKE and high - low <= _ALIKE * abs(part_type.threshold - start):
        text = f"{text}, so that was taken for new."
        readings.doubt("first-levels", Severity.REPAIRED, ends.head(1), text, f"{remedy}.")
        return {"new_level": start}, []
    is_hopeless = (start - part_type.origin) / (part_type.threshold - part_type.origin) > _NEARLY_FAILED
    remedy = f"{remedy}, or --new-level {start:g} if they were new then."
    readings.doubt("first-levels", Severity.STOP if is_hopeless else Severity.WARNING, ends.head(1), f"{text}.", remedy)
    return {}, []


def _against_the_wear(part_type: ComponentType, start: float, falling: bool) -> str:
    return (
        f"The levels {'fall' if falling else 'rise'} with wear, from about {start:g}, but from a new part's level of "
        f"{part_type.origin:g} the threshold of {part_type.threshold:g} lies the other way. Give the level of a new "
        "part with --new-level and the level at which it has failed with --threshold."
    )


def _ends(readings: Readings) -> pl.DataFrame:
    """Each component's first level, and whether most of its movement is up or down."""
    step = pl.col("step").clip(-readings.spread, readings.spread)
    drift = (step.sign() * step.abs().sqrt()).sum()  # by roots, as `Readings.direction` is
    by_component = readings.levels.group_by("component", maintain_order=True)
    return by_component.agg(pl.col("line").first(), first=pl.col("value").first(), drift=drift)
