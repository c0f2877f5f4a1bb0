"""The measures that drive a part's risk."""

from typing import Any

import numpy as np

from schemas.component_type import ComponentType
from schemas.learned import Measure
from solver.arrays import Bools
from solver.learned.features import of_each_measure
from solver.model.trends import OTHER_WORD, REGIME, VALUE
from solver.policy import Outlook, Wear

MOST_DRIVERS = 3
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


def lacks_measures(part_type: ComponentType, wear: Wear) -> Bools:
    assert part_type.learned
    measures = part_type.learned.measures
    is_needed = [not one.optional for one in measures]
    return (np.isnan(of_each_measure(wear.trends, len(measures), VALUE)) & is_needed).any(axis=1)


def _shown(measure: Measure, value: float) -> str | float:
    """A view holds seven digits."""
    return measure.words[int(value)] if measure.words else float(f"{value:.7g}")
