"""Why a part with measures is advised as it is: the measures that drive its risk, and a sentence."""

import math
from typing import Any

import numpy as np

from schemas.component_type import ComponentType
from schemas.learned import Measure
from solver.arrays import Bools
from solver.learned.features import of_each_measure
from solver.model.trends import OTHER_WORD, REGIME, VALUE
from solver.policy import Outlook, Wear

MOST_DRIVERS = 3
_SLIGHT = 0.001  # a risk that needs no explaining
_LEAST_BLAME, _LEAST_SHARE = 0.01, 0.1  # of the nearness, which runs from 0 to 1; and of the strongest driver's

Driver = dict[str, Any]


def drivers_of(part_type: ComponentType, wear: Wear, outlook: Outlook) -> list[list[Driver]]:
    """A measure that is at its usual value explains nothing to a reader, whatever its past adds to the risk."""
    assert part_type.learned
    measures, found = part_type.learned.measures, [[] for _ in range(len(wear))]  # type: ignore[var-annotated]
    if outlook.blame is None:
        return found
    regimes = len(part_type.learned.regimes) + 1
    usuals = np.array([one.by_regime or [one.usual] * regimes for one in measures]).T[
        wear.trends[:, REGIME].astype(int)
    ]
    values, are_numbers = of_each_measure(wear.trends, len(measures), VALUE), [not one.words for one in measures]
    is_telling = (np.abs(values - usuals.astype(np.float32)) > 0) & ((values != OTHER_WORD) | are_numbers)
    blame = outlook.blame * is_telling
    top = np.argsort(-blame, axis=1, kind="stable")[:, :MOST_DRIVERS]
    blame = np.take_along_axis(blame, top, axis=1)
    rows, ranks = np.nonzero(blame >= np.maximum(_LEAST_BLAME, _LEAST_SHARE * blame[:, :1]))
    at = rows, top[rows, ranks]
    for row, place, value, usual in zip(*(column.tolist() for column in (*at, values[at], usuals[at])), strict=True):
        measure = measures[place]
        found[row].append({"measure": measure.name, "value": _shown(measure, value), "usual": _shown(measure, usual)})
    return found


def reasons_of(part_type: ComponentType, replace: Bools, risks: list[float], drivers: list[list[Driver]]) -> list[str]:
    """Such as "31% risk before the next downtime; smart_187 is 40, where 0 is usual"."""
    rule = _rule(part_type)
    return [
        f"{rule * is_due}{_percent(risk)} risk before the next downtime"
        f"{_unusual(own[0]) if own and risk >= _SLIGHT else ''}"
        for is_due, risk, own in zip(replace.tolist(), risks, drivers, strict=True)
    ]


def lacks_measures(part_type: ComponentType, wear: Wear) -> Bools:
    assert part_type.learned
    measures = part_type.learned.measures
    is_needed = [not one.optional for one in measures]
    return (np.isnan(of_each_measure(wear.trends, len(measures), VALUE)) & is_needed).any(axis=1)


def _rule(part_type: ComponentType) -> str:
    if part_type.policy == "age":
        return f"it has reached its age limit of {part_type.age_limit:.4g} intervals; "
    if part_type.policy != "limit" or not (limit := part_type.measure_limit):
        return ""
    if limit.word is not None:
        return f"{limit.measure} is {limit.word}; "
    return f"{limit.measure} has reached its limit of {limit.below if limit.above is None else limit.above:.7g}; "


def _unusual(driver: Driver) -> str:
    value, usual = driver["value"], driver["usual"]
    if not isinstance(value, str):
        # Two digits of the difference, and never an exponent for a count.
        size = max(abs(value), abs(usual))
        digits = max(3, math.ceil(math.log10(size + 1)), 2 + int(math.log10(size / (abs(value - usual) or size))))
        value, usual = (f"{number:.{min(digits, 7)}g}" for number in (value, usual))
    return f"; {driver['measure']} is {value}, where {usual} is usual"


def _shown(measure: Measure, value: float) -> str | float:
    """A view holds seven digits."""
    return measure.words[int(value)] if measure.words else float(f"{value:.7g}")


def _percent(risk: float) -> str:
    return "under 0.1%" if risk < _SLIGHT else "over 99%" if risk > 0.99 else f"{risk:.{int(risk < 0.0995)}%}"
