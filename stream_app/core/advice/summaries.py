"""An advisory in one sentence that a planner can repeat: the last reading, the risk, and the cost of waiting."""

import math
from functools import lru_cache, partial

import numpy as np
from numpy.typing import NDArray

from schemas.component_type import ComponentType
from solver.kinds import kind_of
from solver.model.ratios import ratio_of
from solver.policies import policy_class
from stream_app.core.advice.answers import ACTIONS, FAILED, REPLACE, Advice, to_digits
from stream_app.core.advice.drivers import Driver
from stream_app.core.texts import Part, Texts, by_value, either, escaped

_COST_DECIMALS = 9  # it has been rounded already
_SLIGHT = 0.001  # a risk that needs no explaining


class Summaries:
    def __init__(self, part_type: ComponentType) -> None:
        self._shows_wear, self._ratio = kind_of(part_type).follows_damage, ratio_of(part_type)
        self._caveat = escaped(f", {caveat}" if (caveat := kind_of(part_type).caveat) else "")
        rules = (policy_class(part_type.policy).rule(part_type, own_costs=own) for own in (False, True))
        self._rules = [escaped(f"{rule}; " if rule else "") for rule in rules]
        # Three digits of the way from new to failure.
        self._decimals = max(2 - math.floor(math.log10(part_type.failure_damage)), 0)

    def of(self, advice: Advice, name: Texts) -> list[Part]:
        """For use between JSON's quotes, as `name` already is."""
        action, risk = advice.answers["action"], advice.answers["risk"]
        wear = self._wear(advice) if self._shows_wear else []
        opening, closing = (b"Keep ", b"Replace ", b""), (b" running: ", b": ", b" has failed: ")
        has_own_costs = ~np.isclose(advice.views["cost_failure"] / advice.views["cost_preventive"], self._ratio)
        rule = either(
            action == ACTIONS.index(REPLACE), lambda: [by_value(self._rules.__getitem__, has_own_costs)], list
        )
        shown = np.select([risk < _SLIGHT, risk > 0.99, risk < 0.0995], [0, 1, risk.round(3)], risk.round(2))
        cost = to_digits(advice.answers["cost"], advice.views["cost_failure"], 3, fewest_decimals=0)
        outlook = (
            b"; " * self._shows_wear,
            by_value(lambda value: b"%s risk before the next downtime" % percent(value).encode(), shown),
            self._caveat,
            Texts.of([*map(_first_driver, advice.each_ones_drivers(), risk.tolist())]) if advice.drivers else b"",
            b"; waiting costs ",
            by_value(lambda value: b"about " + _figure(_COST_DECIMALS, value) if value else b"next to nothing", cost),
        )
        return [
            *(by_value(opening.__getitem__, action), name, by_value(closing.__getitem__, action), *rule, *wear),
            *either(action == ACTIONS.index(FAILED), list, lambda: outlook),
            b".",
        ]

    def _wear(self, advice: Advice) -> list[Part]:
        views, answers = advice.views, advice.answers
        has_level = (views["readings"] > 0) & ~np.isnan(views["last_level"])
        worn = np.where(has_level, views["last_level"], answers["damage"])
        failing = np.where(has_level, views["failure_level"], answers["threshold"])
        opening, between = (b"damage ", b"it last read "), (b" of ", b", and fails at ")
        return either(
            (views["readings"] > 0) | (answers["damage"] != 0),
            lambda: (
                *(by_value(opening.__getitem__, has_level), self._figures(worn)),
                *(by_value(between.__getitem__, has_level), self._figures(failing)),
            ),
            lambda: [b"it has no reading yet"],
        )

    def _figures(self, values: NDArray) -> Part:
        return by_value(partial(_figure, self._decimals), values.round(self._decimals))


def percent(risk: float) -> str:
    return "under 0.1%" if risk < _SLIGHT else "over 99%" if risk > 0.99 else f"{risk:.{int(risk < 0.0995)}%}"


@lru_cache(1 << 14)
def _figure(decimals: int, value: float) -> bytes:
    text = f"{value:z,.{decimals}f}"
    return (text.rstrip("0").rstrip(".") if decimals else text).encode()


def _first_driver(drivers: list[Driver], risk: float) -> bytes:
    return escaped(_unusual(drivers[0])) if drivers and risk >= _SLIGHT else b""


def _unusual(driver: Driver) -> str:
    value, usual = driver["value"], driver["usual"]
    if not isinstance(value, str):
        # Two digits of the difference, and never an exponent for a count.
        size = max(abs(value), abs(usual))
        digits = max(3, math.ceil(math.log10(size + 1)), 2 + int(math.log10(size / (abs(value - usual) or size))))
        value, usual = (f"{number:.{min(digits, 7)}g}" for number in (value, usual))
    return f"; {driver['measure']} is {value}, where {usual} is usual"
