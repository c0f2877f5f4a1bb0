"""A `[types.NAME]` section: how a kind of part is read, what its work costs, and its model, in one flat table."""

import hashlib
from contextlib import suppress
from typing import Any, Self

import orjson
from pydantic import (
    SerializationInfo,
    SerializerFunctionWrapHandler,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_serializer,
    model_validator,
)
from pydantic_core import PydanticKnownError

from schemas.life import WEAR_OUT, Life, guessed_shocks, slight_discount
from schemas.type_costs import WORK_KEYS, TypeCosts
from schemas.type_model import MOST_GRID_STEPS, Arrivals, Damage, TypeModel
from schemas.type_signal import NO_THRESHOLD, TypeSignal

__all__ = ["MOST_GRID_STEPS", "Arrivals", "ComponentType", "Damage"]

# Keys are checked, written and hashed in this order. The first two decide whether the model of shocks is needed.
# The others keep their order, so that no `fingerprint` changes.
_ORDER = (
    *("learned", "life", "rating"),
    *("threshold", "interval", "cost_preventive", "cost_failure", "arrivals", "damage", "discount"),
    *("new_level", "resolution", "min_damage", "clock", "idle_after", "meter_unit", "silent_after", "signal", "noise"),
    *("detect_replacements", "policy", "limit", "age_limit", "adaptive", "plausible", "measure_limit", "age_from"),
    *("late_limit", *WORK_KEYS),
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

    @model_validator(mode="before")
    @classmethod
    def _with_what_a_life_implies(cls, keys: Any) -> Any:
        if not (isinstance(keys, dict) and keys.get("life") is not None):
            return keys
        has_threshold = keys.get("threshold", NO_THRESHOLD) != NO_THRESHOLD
        if has_threshold and isinstance(keys["life"], dict):
            keys = keys | {"life": {"shape": WEAR_OUT} | keys["life"]}
        implied: dict[str, Any] = {} if has_threshold or keys.get("learned") else {"policy": "age"}
        with suppress(ValueError, TypeError, ArithmeticError):  # a key that is wrong has its own error
            given = {key: keys[key] for key in ("interval", "new_level") if key in keys}
            signal = TypeSignal.model_validate(given | {"threshold": keys["threshold"] if has_threshold else 1})
            mean_life = Life.model_validate(keys["life"]).rough_mean(signal.interval_length)
            implied["discount"] = slight_discount(mean_life)
            if has_threshold and keys.keys().isdisjoint(("arrivals", "damage")):
                implied |= guessed_shocks(mean_life, signal.failure_damage or 1, keys.get("resolution"))
        return implied | keys

    @model_serializer(mode="wrap")
    def _with_a_lifes_discount(self, dump: SerializerFunctionWrapHandler, info: SerializationInfo) -> dict[str, Any]:
        """Beside a `life` the default is another, so a dump without defaults would not read back as it was."""
        is_wanted = (
            self.life and "discount" in (info.include or ["discount"]) and "discount" not in (info.exclude or ())
        )
        return dump(self) | ({"discount": self.discount} if is_wanted else {})

    @field_validator("threshold", "arrivals", "damage", mode="wrap")
    @classmethod
    def _needed_without_another_model(
        cls, value: Any, validate: ValidatorFunctionWrapHandler, info: ValidationInfo
    ) -> Any:
        if value is not cls.model_fields[info.field_name or ""].default:
            return validate(value)
        # A key that was wrong is not in `data`, and has its own error.
        has_no_other = info.data.get("learned", True) is None and info.data.get("life", True) is None
        is_guessed = info.data.get("life", True) is not None
        if has_no_other or (info.data.get("threshold", NO_THRESHOLD) != NO_THRESHOLD and not is_guessed):
            raise PydanticKnownError("missing")
        return value

    @model_validator(mode="after")
    def _keys_suit_the_life(self) -> Self:
        if self.rating and not self.life:
            raise ValueError("`rating` is what a fitted `life` began from; write your own rating as `life`")
        for key, life in (("life", self.life), ("rating", self.rating)):
            if life and isinstance(life.span, str) != self.on_calendar:
                form = 'a duration such as "2y"' if self.on_calendar else "a plain number"
                raise ValueError(f"the length of `{key}` must be {form}, as `interval` is")
        if self.has_threshold and not (self.arrivals and self.damage):
            raise ValueError("give both `arrivals` and `damage`, or neither and let `life` stand for them")
        if self.life and self.learned and not self.has_threshold:
            raise ValueError("`life` and `learned` are two models of one part; remove one")
        if self.goes_by_age and self.policy != "age":
            raise ValueError('with a `life` and no `threshold`, `policy` must be "age"')
        idle = ("measure_limit", "idle_after", *["silent_after"] * (self.clock != "meter")) if self.goes_by_age else ()
        if given := [key for key in idle if getattr(self, key)]:
            raise ValueError(f"`{given[0]}` is for a type with readings, and this one goes by its `life` alone")
        return self

    @model_validator(mode="after")
    def _keys_suit_the_threshold(self) -> Self:
        idle = ("measure_limit", "age_from") if self.has_threshold else _OF_LEVELS
        if given := [key for key in idle if getattr(self, key) != type(self).model_fields[key].default]:
            raise ValueError(f"`{given[0]}` is for a type {'without' if self.has_threshold else 'with'} a `threshold`")
        if self.policy == "learned" and not self.learned:
            raise ValueError("the learned policy needs `learned`; run calibrate with --measure, or without --threshold")
        if not (self.has_threshold or self.life):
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
        for given in (self.lead_time, *(delivery.arrives for delivery in self.stock or ())):
            if given is not None and isinstance(given, str) != self.on_calendar:
                forms = 'a duration such as "6w" and a date' if self.on_calendar else "plain numbers"
                raise ValueError(f"`lead_time` and `arrives` must be {forms}, to suit `interval`")
        return self

    @property
    def goes_by_age(self) -> bool:
        """It has no sensor: all that is known of a part is when it was fitted, and perhaps its meter."""
        return self.life is not None and not self.has_threshold

    @property
    def fingerprint(self) -> str:
        """Defaults are left out, so that a release which adds a key keeps the hash."""
        settings = {key: value for key, value in self if value != type(self).model_fields[key].default}
        settings = {key: value for key, value in settings.items() if key not in WORK_KEYS}
        text = orjson.dumps(settings, default=lambda part: part.model_dump(exclude_defaults=True))
        return hashlib.sha256(text).hexdigest()[:8]


ComponentType._put_keys_in_order()
