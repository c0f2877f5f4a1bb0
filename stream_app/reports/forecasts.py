"""A fleet's forecasts, each part at its own costs."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from schemas.component_type import ComponentType
from schemas.config import Config
from schemas.times import iso_text
from solver.forecast import Forecast, forecast
from solver.policies.own_costs import solve_ahead
from stream_app.core.advice.views import aged, wear_of
from stream_app.core.fleet import Fleet
from stream_app.core.trials.forecast import ForecastByStops, forecast_plant

_LAST_DATE = 2e11  # epoch seconds; the calendar ends in the year 9999


def forecasts_of(
    fleet: Fleet, config: Config, intervals: int, seed: int, progress: Callable[[float], None], now: float | None = None
) -> dict[str, Forecast]:
    """Of the components that have not failed, each as it was last heard of or asked about.

    A schedule's stops are those after `now`, or else after the last that was heard of any component. Without a
    schedule, the intervals of a type on the calendar are dated from `now`.
    """
    found = _forecasts(fleet, config, intervals, seed, progress, now)
    return {name: _dated(one, config.types[name], now) for name, one in found.items()} if now else found


def _dated(forecast: Forecast, part_type: ComponentType, now: float) -> Forecast:
    if not isinstance(forecast, ForecastByStops):
        by_stops = ForecastByStops(**vars(forecast), times=None, plant=None)
        return _dated(by_stops, part_type, now) if part_type.on_calendar else forecast
    if forecast.times or not part_type.on_calendar:
        return forecast
    starts = now // 60 * 60 + part_type.interval_length * np.arange(len(forecast.intervals))
    return replace(forecast, times=[*map(iso_text, starts.tolist())]) if starts[-1] < _LAST_DATE else forecast


def _forecasts(
    fleet: Fleet, config: Config, intervals: int, seed: int, progress: Callable[[float], None], now: float | None
) -> dict[str, Forecast]:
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
