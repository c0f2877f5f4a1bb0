"""A `[types.NAME]` section: how a kind of part is read, what its work costs, and its model, in one flat table."""

import hashlib
from typing import Any, Self

import orjson
from pydantic import ValidationInfo, ValidatorFunctionWrapHandler, field_validator, model_validator
from pydantic_core import PydanticKnownError

from schemas.type_costs import TypeCosts
from schemas.type_model import MOST_GRID_STEPS, Arrivals, Damage, TypeModel
from schemas.type_signal import NO_THRESHOLD, TypeSignal

__all__ = ["MOST_GRID_STEPS", "Arrivals", "ComponentType", "Damage"]

# Keys are checked, written and hashed in this order. `learned` is first, since it decides whether the model of shocks
# is needed. A new key goes last, so that no `fingerprint` changes.
_ORDER = (
    *("learned", "threshold", "interval", "cost_preventive", "cost_failure", "arrivals", "damage", "discount"),
    *("new_level", "resolution", "min_damage", "clock", "idle_after", "meter_unit", "silent_after", "signal", "noise"),
    *("detect_replacements", "policy", "limit", "age_limit", "adaptive", "plausible", "measure_limit", "age_from"),
    "late_limit",
)
_OF_LEVELS = (  # the keys that mean nothing without a threshold
    *("arrivals", "damage", "new_level", "resolution", "min_damage", "signal", "noise", "detect_replacements"),
    *("limit", "adaptive", "plausible"),
)


class ComponentType(TypeSignal, TypeCosts, TypeModel):
    """docs/configuration.md explains each key."""

    @classmethod
    def _put_keys_in_order(cls) -> None:
        for key in sorted(cls.model_fields, key=_ORDER.index):
            cls.model_fields[key] = cls.model_fields.pop(key)
        cls.model_rebuild(force=True)

    @field_validator("threshold", "arrivals", "damage", mode="wrap")
    @classmethod
    def _needed_unless_learned(cls, value: Any, validate: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Any:
        if value is not cls.model_fields[info.field_name or ""].default:
            return validate(value)
        # A key that was wrong is not in `data`, and has its own error.
        if info.data.get("learned", True) is None or info.data.get("threshold", NO_THRESHOLD) != NO_THRESHOLD:
            raise PydanticKnownError("missing")
        return value

    @model_validator(mode="after")
    def _keys_suit_the_threshold(self) -> Self:
        idle = ("measure_limit", "age_from") if self.has_threshold else _OF_LEVELS
        if given := [key for key in idle if getattr(self, key) != type(self).model_fields[key].default]:
            raise ValueError(f"`{given[0]}` is for a type {'without' if self.has_threshold else 'with'} a `threshold`")
        if self.policy == "learned" and not self.learned:
            raise ValueError("the learned policy needs `learned`; run calibrate with --measure, or without --threshold")
        if not self.has_threshold:
            setting = {"learned": "learned", "limit": "measure_limit", "age": "age_limit"}.get(self.policy)
            if setting is None:
                raise ValueError('without a `threshold`, `policy` must be "learned", "limit" or "age"')
            if getattr(self, setting) is None:
                raise ValueError(f"without a `threshold`, the {self.policy} policy needs `{setting}`")
        if self.age_from == "zero" and self.on_calendar and self.clock != "meter":
            raise ValueError('`age_from = "zero"` needs a clock of the part\'s own: plain numbers, or a meter')
        if self.learned and self.measure_limit:
            self.learned.check(self.measure_limit)
        return self

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.failure_damage == 0:
            raise ValueError("`threshold` equals the level of a new part; change it or `new_level`")
        if self.failure_damage / self.resolution > MOST_GRID_STEPS:
            raise ValueError(
                f"the grid from new to `threshold` would have more than {MOST_GRID_STEPS} steps; set `resolution` to "
                f"{self.failure_damage / MOST_GRID_STEPS:g} or more and give `damage` in those steps, or run calibrate"
            )
        self._check_costs()
        self._check_signal()
        return self

    @property
    def fingerprint(self) -> str:
        """Defaults are left out, so that a release which adds a key keeps the hash."""
        settings = {key: value for key, value in self if value != type(self).model_fields[key].default}
        text = orjson.dumps(settings, default=lambda part: part.model_dump(exclude_defaults=True))
        return hashlib.sha256(text).hexdigest()[:8]


ComponentType._put_keys_in_order()
