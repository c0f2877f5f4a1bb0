from typing import Annotated

import typer

from stream_app.cli.history_input import HistoryInput, reads_history
from stream_app.cli.options import DEFAULT_BROKER, DEFAULT_PREFIX, AsJson, Broker, OptionalConfigFile, Prefix, Seed
from stream_app.reports.terminal import print_json, progress, say


@reads_history
def forecast(
    recorded: HistoryInput | None = None,
    *,
    config: OptionalConfigFile = None,
    intervals: Annotated[int, typer.Option(min=1, max=520, help="How many intervals to look ahead.")] = 12,
    broker: Broker = DEFAULT_BROKER,
    prefix: Prefix = DEFAULT_PREFIX,
    seed: Seed = 0,
    as_json: AsJson = False,
    as_applied: Annotated[bool, typer.Option("--as-applied", hidden=True)] = False,  # for the dashboard
) -> None:
    """Forecast replacements, failures and cost: from the end of a history, or without one from the live state."""
    import time

    from stream_app.core.trials.forecast import ForecastByStops
    from stream_app.history.plant import load_plant
    from stream_app.reports.forecasts import forecasts_of
    from stream_app.reports.tables import print_forecast, print_plant_forecast

    if recorded:
        from stream_app.history.advise import fleet_after

        settings = load_plant(config)
        fleet = fleet_after(recorded.read(settings)[0], settings, None, say)
    else:
        from stream_app.cli.kafka_input import live_config, live_fleet

        settings = live_config(config, broker, prefix, tries_file=not as_applied)
        fleet = live_fleet(settings, broker, prefix)
    with progress("Simulating") as advance:
        forecasts = forecasts_of(fleet, settings, intervals, seed, advance, None if recorded else time.time())
    if as_json:
        print_json(forecasts)
    else:
        for name, one in forecasts.items():
            print_forecast(name, one)
        if isinstance(one, ForecastByStops) and one.plant:
            print_plant_forecast(one.plant)
