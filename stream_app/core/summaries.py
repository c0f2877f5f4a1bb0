"""An advisory in one sentence that a planner can repeat: the last reading, the risk, and the cost of waiting."""

import math
from typing import Any

from schemas.component_type import ComponentType
from stream_app.core.answers import FAILED, REPLACE
from stream_app.core.drivers import Driver

_SLIGHT = 0.001  # a risk that needs no explaining


class Summaries:
    def __init__(self, part_type: ComponentType) -> None:
        self._has_threshold, self._rule = part_type.has_threshold, _rule(part_type)
        # Three digits of the way from new to failure, and of a failure's cost.
        self._decimals = max(2 - math.floor(math.log10(part_type.failure_damage)), 0)
        self._cost_decimals = max(2 - math.floor(math.log10(part_type.cost_failure)), 0)

    def of(self, advisory: dict[str, Any], failure_level: float) -> str:
        component, action, risk = advisory["component"], advisory["action"], advisory["failure_risk"]
        wear = self._wear(advisory, failure_level) if self._has_threshold else ""
        if action == FAILED:
            return f"{component} has failed: {wear}."
        driver = _unusual(advisory["drivers"][0]) if advisory["drivers"] and risk >= _SLIGHT else ""
        reason = f"{wear}{'; ' * bool(wear)}{percent(risk)} risk before the next downtime{driver}"
        cost = _figure(advisory["cost_of_waiting"], self._cost_decimals)
        price = "next to nothing" if cost == "0" else f"about {cost}"
        opening = f"Replace {component}: {self._rule}" if action == REPLACE else f"Keep {component} running: "
        return f"{opening}{reason}; waiting costs {price}."

    def _wear(self, advisory: dict[str, Any], failure_level: float) -> str:
        if advisory["last_reading"] is None and not advisory["damage"]:
            return "it has no reading yet"
        level = advisory["last_reading"]["level"] if advisory["last_reading"] else math.nan
        digits = self._decimals
        if math.isnan(level):
            return f"damage {_figure(advisory['damage'], digits)} of {_figure(advisory['threshold'], digits)}"
        return f"it last read {_figure(level, digits)}, and fails at {_figure(failure_level, digits)}"


def percent(risk: float) -> str:
    return "under 0.1%" if risk < _SLIGHT else "over 99%" if risk > 0.99 else f"{risk:.{int(risk < 0.0995)}%}"


def _figure(value: float, decimals: int) -> str:
    text = f"{value:z,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def _rule(part_type: ComponentType) -> str:
    """Why a fixed rule replaces, which the risk alone may not explain."""
    if part_type.policy == "age":
        return (
            f"it has reached its age limit{f' of {part_type.age_limit:.4g} intervals' if part_type.age_limit else ''}; "
        )
    if part_type.policy != "limit":
        return ""
    if not (limit := part_type.measure_limit):
        return "it has reached its fixed limit; "
    if limit.word is not None:
        return f"{limit.measure} is {limit.word}; "
    return f"{limit.measure} has reached its limit of {limit.below if limit.above is None else limit.above:.5g}; "


def _unusual(driver: Driver) -> str:
    value, usual = driver["value"], driver["usual"]
    if not isinstance(value, str):
        # Two digits of the difference, and never an exponent for a count.
        size = max(abs(value), abs(usual))
        digits = max(3, math.ceil(math.log10(size + 1)), 2 + int(math.log10(size / (abs(value - usual) or size))))
        value, usual = (f"{number:.{min(digits, 7)}g}" for number in (value, usual))
    return f"; {driver['measure']} is {value}, where {usual} is usual"
