"""The configured types in the form that compiled code reads."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from schemas.component_type import ComponentType
from solver.model.filters import SETTINGS_SIZE, filter_settings
from solver.model.imputation import imputed

_NUMBERS = ("interval", "meter_per_interval", "idle_after", "origin", "direction", "failure_damage", "min_damage")
_FLAGS = ("on_calendar", "by_meter", "from_first", "filtered", "detect_replacements")
SETTINGS = np.dtype(
    [
        *((name, "f8") for name in (*_NUMBERS, "noise", "tolerance", "shocks_per_damage", "age_per_damage")),
        ("filter", "f8", (SETTINGS_SIZE,)),
        *((name, "?") for name in _FLAGS),
    ],
    align=True,
)


def settings_of(part_types: Iterable[ComponentType]) -> NDArray:
    """A SETTINGS for each type, by the type's number, which starts at 1."""
    return np.concatenate(
        [
            np.zeros(1, SETTINGS),
            *(np.array([_settings(part_type)], SETTINGS) for part_type in part_types),
        ]
    )


def _settings(part_type: ComponentType) -> tuple:
    shocks, age = imputed(part_type, np.array([part_type.failure_damage]))
    values = {
        "interval": part_type.interval_length,
        "idle_after": part_type.idle_length,
        # Decimals are inexact in binary: 0.1 + 0.7 must reach 0.8.
        "tolerance": 1e-12 * max(abs(part_type.threshold), abs(part_type.origin), part_type.failure_damage),
        "shocks_per_damage": shocks[0] / part_type.failure_damage,
        "age_per_damage": age[0] / part_type.failure_damage,
        "filter": filter_settings(part_type),
        "by_meter": part_type.clock == "meter",
        "from_first": part_type.new_level == "first",
        "filtered": part_type.noise > 0 or part_type.signal == "intermittent",
    }
    return tuple(values[name] if name in values else getattr(part_type, name) for name in SETTINGS.names or ())
