"""The configured types in the form that compiled code reads."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from schemas.component_type import ComponentType
from schemas.structs import layout_of
from solver.model.filters import FILTER, filter_settings
from solver.model.parameters import ShockModel
from solver.model.trends import MEASURING, fill_measuring
from solver.policies import policy_class
from stream_app.core.hashing import SHORT_CODE, code_of_text


class Settings:
    """Those without a comment are as in a ComponentType."""

    on_calendar: bool
    by_meter: bool
    from_first: bool  # `new_level = "first"`
    filtered: bool  # its levels are noisy, or leave shocks unseen
    detect_replacements: bool
    has_threshold: bool
    has_measures: bool
    from_zero: bool  # `age_from = "zero"`
    reads_pace: bool  # its policy does
    has_counts: bool
    goes_by_age: bool
    unused: Annotated[Any, "u1", (5,)]
    code: int  # of its name
    interval: float  # this and the next two are in the unit of its times
    idle_after: float
    late_limit: float
    meter_per_interval: float
    origin: float
    direction: float
    failure_damage: float
    min_damage: float
    noise: float
    cost_preventive: float
    cost_failure: float
    tolerance: float
    shocks_per_damage: float
    age_per_damage: float
    least_level: float  # `plausible`
    most_level: float
    filter: Annotated[Any, FILTER]
    measuring: Annotated[Any, MEASURING]


SETTINGS = layout_of(Settings)


def settings_of(types: Mapping[str, ComponentType]) -> NDArray:
    """A SETTINGS for each type, by the type's number, which starts at 1."""
    found = np.zeros(len(types) + 1, SETTINGS)
    for settings, (name, part_type) in zip(found[1:], types.items(), strict=True):
        for key, value in (_settings(part_type) | {"code": code_of_text(name) & SHORT_CODE | 1}).items():
            settings[key] = value
        if part_type.learned:
            fill_measuring(settings["measuring"], part_type.learned)
    return found


def _settings(part_type: ComponentType) -> dict[str, object]:
    return {name: getattr(part_type, name) for name in SETTINGS.names or () if hasattr(part_type, name)} | {
        "interval": part_type.interval_length,
        "idle_after": part_type.idle_length,
        "late_limit": part_type.late_length,
        "least_level": part_type.plausible[0] if part_type.plausible else -np.inf,
        "most_level": part_type.plausible[1] if part_type.plausible else np.inf,
        "by_meter": part_type.clock == "meter",
        "from_first": part_type.new_level == "first",
        "from_zero": part_type.age_from == "zero",
        "filtered": part_type.noise > 0 or part_type.signal == "intermittent",
        "reads_pace": policy_class(part_type.policy).reads_pace,
        "has_measures": part_type.learned is not None,
        "has_counts": bool(part_type.learned and part_type.learned.has_counts),
        **(_of_shocks(part_type) if part_type.has_threshold else {}),
    }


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
