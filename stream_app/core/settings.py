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


def settings_of(kinds: Iterable[ComponentType]) -> NDArray:
    """A SETTINGS for each type, by the type's number, which starts at 1."""
    return np.concatenate([np.zeros(1, SETTINGS), *(np.array([_settings(kind)], SETTINGS) for kind in kinds)])


def _settings(kind: ComponentType) -> tuple:
    shocks, age = imputed(kind, np.array([kind.failure_damage]))
    values = {
        "interval": kind.interval_length,
        "idle_after": kind.idle_length,
        # Decimals are inexact in binary: 0.1 + 0.7 must reach 0.8.
        "tolerance": 1e-12 * max(abs(kind.threshold), abs(kind.origin), kind.failure_damage),
        "shocks_per_damage": shocks[0] / kind.failure_damage,
        "age_per_damage": age[0] / kind.failure_damage,
        "filter": filter_settings(kind),
        "by_meter": kind.clock == "meter",
        "from_first": kind.new_level == "first",
        "filtered": kind.noise > 0 or kind.signal == "intermittent",
    }
    return tuple(values[name] if name in values else getattr(kind, name) for name in SETTINGS.names or ())
