"""The configured types in the form that compiled code reads."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from schemas.component_type import ComponentType
from solver.model.filters import FILTER, filter_settings
from solver.model.parameters import ShockModel

_NUMBERS = ("interval", "meter_per_interval", "idle_after", "origin", "direction", "failure_damage", "min_damage")
_FLAGS = (
    "on_calendar",
    "by_meter",
    "from_first",
    "filtered",
    "detect_replacements",
    "has_threshold",
    "has_measures",
    "from_zero",
)
_OF_SHOCKS = ("tolerance", "shocks_per_damage", "age_per_damage", "filter")
SETTINGS = np.dtype(
    [
        *((name, "f8") for name in (*_NUMBERS, "noise", "tolerance", "shocks_per_damage", "age_per_damage")),
        *((name, "f8") for name in ("least_level", "most_level")),
        ("filter", FILTER),
        *((name, "?") for name in _FLAGS),
    ],
    align=True,
)


def settings_of(part_types: Iterable[ComponentType]) -> NDArray:
    """A SETTINGS for each type, by the type's number, which starts at 1."""
    return np.concatenate([np.zeros(1, SETTINGS), np.array([*map(_settings, part_types)], SETTINGS)])


def _settings(part_type: ComponentType) -> tuple:
    values = {
        "interval": part_type.interval_length,
        "idle_after": part_type.idle_length,
        "least_level": part_type.plausible[0] if part_type.plausible else -np.inf,
        "most_level": part_type.plausible[1] if part_type.plausible else np.inf,
        "by_meter": part_type.clock == "meter",
        "from_first": part_type.new_level == "first",
        "from_zero": part_type.age_from == "zero",
        "filtered": part_type.noise > 0 or part_type.signal == "intermittent",
        "has_measures": part_type.learned is not None,
    } | (_of_shocks(part_type) if part_type.has_threshold else dict.fromkeys(_OF_SHOCKS, 0))
    return tuple(values[name] if name in values else getattr(part_type, name) for name in SETTINGS.names or ())


def _of_shocks(part_type: ComponentType) -> dict[str, object]:
    # A part that is first seen worn is given the shocks and the age in which a typical part takes that damage.
    model = ShockModel.of(part_type)
    shocks = part_type.failure_damage / part_type.resolution / model.mean_shock()
    return {
        # Decimals are inexact in binary: 0.1 + 0.7 must reach 0.8.
        "tolerance": 1e-12 * max(abs(part_type.threshold), abs(part_type.origin), part_type.failure_damage),
        "shocks_per_damage": round(shocks) / part_type.failure_damage,
        "age_per_damage": shocks / model.shock_rate() / part_type.failure_damage,
        "filter": filter_settings(part_type),
    }
