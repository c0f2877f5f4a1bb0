"""What the user asked of `calibrate`, and the placeholder types by which a history is first read."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from schemas.choices import FAMILIES, LIFE_FAMILIES, FamilyName, LifeFamily
from schemas.component_type import MOST_GRID_STEPS, ComponentType, Damage
from schemas.errors import WearcastError
from schemas.life import Life, TypeLife
from solver.kinds.by_measures import ByMeasures
from stream_app.config.validation import validated
from stream_app.history.files.layout.measures import Sought

DEFAULT_NAME = "part"
_PLACEHOLDER = {"arrivals": {"shape": 1, "rate": 1}, "damage": {"family": "gamma", "a": 1, "b": 1, "size": 1}}
_OF_ANY_TYPE = ("interval", "cost_preventive", "cost_failure", "discount", "clock", "meter_unit", "late_limit")
_UNLEARNT = {"memory": 1, "usual_life": 1, "longest_silence": 1, "measures": [{"name": "level"}]}


def _flag(key: str) -> str:
    return "--" + key.replace("_", "-")


@dataclass(frozen=True)
class Request:
    """The keys of the type that the user gave, and the family if that was given."""

    keys: dict[str, Any]
    family: FamilyName | LifeFamily | None = None
    size: float | None = None
    known: Mapping[str, ComponentType] = field(default_factory=dict)  # the configured types, for their ratings

    def provisional(self, name_key: Callable[[str], str] = _flag) -> ComponentType:
        """The type with a placeholder for its model, which is enough to cut a history into lives."""
        if self.family not in (None, *FAMILIES, *LIFE_FAMILIES):
            raise WearcastError(f"{name_key('family')} must be one of {', '.join((*FAMILIES, *LIFE_FAMILIES))}.")
        if self.life_family and "threshold" in self.keys:
            raise WearcastError(f"A {self.family} life is for a type without a {name_key('threshold')}.")
        if self.size is not None and self.family not in FAMILIES:
            raise WearcastError(f"{name_key('size')} needs {name_key('family')}, and one that has a size.")
        if self.size is not None:
            validated(Damage, {"family": self.family, "size": self.size, "a": 1, "b": 1}, name_key)
        keys = {
            key: value
            for key, value in self._of_sensors.items()
            if key != "age_from" and (key, value) != ("policy", "learned")
        }
        part_type = validated(
            ComponentType, _PLACEHOLDER | self._some_threshold() | {"resolution": 1e15} | keys, name_key
        )
        if "resolution" in self.keys:
            return part_type
        return part_type.model_copy(update={"resolution": 2 * part_type.failure_damage / MOST_GRID_STEPS})

    def without_threshold(self) -> ComponentType:
        """The type with a placeholder for what is to be learnt."""
        if self.family or self.keys.get("policy") not in (None, *ByMeasures.policies):
            flag = "--family" if self.family else f"--policy {self.keys['policy']}"
            raise WearcastError(f"{flag} is for a model of shocks, which needs --threshold.")
        return validated(ComponentType, self._of_sensors | {"policy": "learned", "learned": _UNLEARNT}, _flag)

    def by_age(self, name: str, on_calendar: bool) -> ComponentType:
        """The type with its rating, or else with a placeholder for its life."""
        if self.family in FAMILIES or self.keys.get("policy") not in (None, "age"):
            flag = "--family" if self.family in FAMILIES else "--policy"
            raise WearcastError(f"This {flag} needs readings. With only the ages of parts, leave it out.")
        if "threshold" in self.keys:
            raise WearcastError("A threshold needs readings. With only the ages of parts, leave it out.")
        unknown = {"scale": "1d" if on_calendar else 1, "shape": 1, "failures": 0}
        return validated(ComponentType, self._of_sensors | {"life": self.rating(name) or unknown}, _flag)

    def rating(self, name: str) -> Life | None:
        """As given, or else that of the configured type of this name."""
        if "life" in self.keys:
            return validated(TypeLife, {key: self.keys.get(key) for key in TypeLife.model_fields}).rated
        return self.known[name].rated if name in self.known and self.known[name].goes_by_age else None

    def without_levels(self) -> "Request":
        """For a type with no sensor, beside others whose wear the keys describe."""
        return Request({key: value for key, value in self.keys.items() if key in _OF_ANY_TYPE}, known=self.known)

    @property
    def life_family(self) -> LifeFamily | None:
        return next((one for one in LIFE_FAMILIES if one == self.family), None)

    @property
    def usual_name(self) -> str:
        """For rows that name no type. A lone rating can only be meant for them."""
        rated = [name for name in self.known if self.rating(name)]
        return rated[0] if len(rated) == len(self.known) == 1 else DEFAULT_NAME

    @property
    def _of_sensors(self) -> dict[str, Any]:
        return {key: value for key, value in self.keys.items() if key not in TypeLife.model_fields}

    @property
    def sought(self) -> Sought:
        """The measures to read."""
        is_open = "threshold" not in self.keys
        return Sought(without_level=is_open, every=is_open, meters=is_open and self.keys.get("clock") == "meter")

    def _some_threshold(self) -> dict[str, float]:
        """One that suits the other keys, until the history's column of thresholds has been read."""
        low, high = self.keys.get("plausible") or (0, math.pi)
        return {"threshold": (low + high) / 2}
