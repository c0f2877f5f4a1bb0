"""A fleet's forecasts, each part at its own costs."""

from collections.abc import Callable, Mapping

import numpy as np

from schemas.component_type import ComponentType
from solver.forecast import Forecast, forecast
from solver.policies.own_costs import solve_ahead
from stream_app.core.advice.views import wear_of
from stream_app.core.fleet import Fleet


def forecasts_of(
    fleet: Fleet, types: Mapping[str, ComponentType], intervals: int, seed: int, progress: Callable[[float], None]
) -> dict[str, Forecast]:
    """Of the components that have not failed, each as it was last heard of or asked about."""
    found = {}
    for number, (name, part_type) in enumerate(types.items(), 1):
        rows = np.flatnonzero(fleet.table.in_service() & (fleet.table.rows.get("type") == number))
        views = fleet.at_last(rows, measured=True)
        views = views[~views["failed"]]
        preventive, failure = views["cost_preventive"], views["cost_failure"]
        solve_ahead(part_type, failure / preventive)
        wear = wear_of(views, part_type.failure_damage)
        found[name] = forecast(wear, part_type, intervals, seed, preventive, failure)
        progress(number / len(types))
    return found
