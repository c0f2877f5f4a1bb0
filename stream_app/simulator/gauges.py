"""Made-up measures. The learned model cannot make any up, so each simply drifts with a hidden wear."""

from typing import Any

import numpy as np

from schemas.component_type import ComponentType
from schemas.learned import Learned
from solver.arrays import Floats
from solver.kinds import kind_of

_MOST_READINGS = 24  # of a component in an interval
_HIDDEN_THRESHOLD, _SHOCKS_IN_A_LIFE = 1000, 60
_ALIKE = 25  # the shape of the parts' shock rates, which makes them differ by a fifth
_CURVE = 5  # a measure shows little until late in a life


def with_hidden_wear(part_type: ComponentType) -> ComponentType:
    """A type that wears by shocks, and so can be simulated, with lives as long as this one's."""
    if kind_of(part_type).follows_damage or not part_type.learned:
        return part_type
    shocks = {
        "arrivals": {"shape": _ALIKE, "rate": _ALIKE * part_type.learned.usual_life / _SHOCKS_IN_A_LIFE},
        "damage": {"a": 1e6 * _HIDDEN_THRESHOLD / _SHOCKS_IN_A_LIFE, "b": 1e6},
    }
    kept = part_type.model_dump(include={"interval", "cost_preventive", "cost_failure", "clock", "meter_unit"})
    return ComponentType.model_validate(kept | shocks | {"threshold": _HIDDEN_THRESHOLD, "learned": part_type.learned})


def readings_per_interval(learned: Learned) -> int:
    return int(np.clip(round(1 / learned.longest_silence), 1, _MOST_READINGS))


def read_gauges(learned: Learned, rng: np.random.Generator, worn: Floats) -> list[dict[str, Any]]:
    """The measures of parts that are this share of the way to failure, each in a regime drawn at random."""
    regime, columns = rng.integers(len(learned.regimes) + 1, size=len(worn)), dict[str, list]()
    for measure in learned.measures:
        usual = np.array(measure.by_regime)[regime] if measure.by_regime else np.full(len(worn), measure.usual)
        if measure.words:
            columns[measure.name] = [measure.words[int(place)] for place in usual.tolist()]
        else:
            values = usual + measure.drift * worn.clip(max=1) ** _CURVE + measure.scatter * rng.normal(size=len(worn))
            columns[measure.name] = [float(f"{value:.7g}") for value in values.tolist()]
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
