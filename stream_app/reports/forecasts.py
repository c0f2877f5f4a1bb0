"""A fleet's forecasts, each part at its own costs."""

from collections.abc import Callable

import numpy as np

from schemas.config import Config
from solver.forecast import Forecast, forecast
from solver.policies.own_costs import solve_ahead
from stream_app.core.advice.views import aged, wear_of
from stream_app.core.fleet import Fleet
from stream_app.core.trials.forecast import forecast_plant


def forecasts_of(
    fleet: Fleet, config: Config, intervals: int, seed: int, progress: Callable[[float], None], now: float | None = None
) -> dict[str, Forecast]:
    """Of the components that have not failed, each as it was last heard of or asked about.

    A schedule's stops are those after `now`, or else after the last that was heard of any component.
    """
    found, types, rows = {}, config.types, np.flatnonzero(fleet.table.in_service())
    dated = rows[fleet.type_settings["on_calendar"][fleet.table.rows.get("type", rows)]]
    if len(rows) and (config.with_plant(fleet.listing.register).plans_work or (config.schedule and len(dated))):
        start = now or float(fleet.table.rows.get("last", dated).max(initial=0))
        return {**forecast_plant(fleet, config, intervals, start, seed, progress)}
    everyone = aged(fleet.at_last(fleet.covered(), measured=True), fleet.type_settings, now)
    for number, (name, part_type) in enumerate(types.items(), 1):
        views = everyone[(everyone["type"] == number) & ~everyone["failed"]]
        preventive, failure = views["cost_preventive"], views["cost_failure"]
        solve_ahead(part_type, failure / preventive)
        wear = wear_of(views, part_type.failure_damage)
        found[name] = forecast(wear, part_type, intervals, seed, preventive, failure)
        progress(number / len(types))
    return found
