from stream_app.cli.history_input import HistoryInput, reads_history
from stream_app.cli.options import (
    DEFAULT_BROKER,
    DEFAULT_PREFIX,
    AsJson,
    Broker,
    OptionalConfigFile,
    Prefix,
    place_flags,
)
from stream_app.reports.terminal import print_json, progress, say


@reads_history
def review(
    recorded: HistoryInput | None = None,
    *,
    config: OptionalConfigFile = None,
    broker: Broker = DEFAULT_BROKER,
    prefix: Prefix = DEFAULT_PREFIX,
    as_json: AsJson = False,
) -> None:
    """Say how the advice has gone, and whether the model is still sound: over a history, or else live."""
    from stream_app.history.plant import load_plant
    from stream_app.reports.review import calibrate_command, print_reviews, refit_command, reviews_of

    if recorded:
        from stream_app.history.advise import fleet_advised

        settings = load_plant(config)
        history, _ = recorded.read(settings)
        files = recorded.arguments()
        with progress("Reviewing") as advance:
            fleet = fleet_advised(history, settings, advance, say)
        commands = {name: calibrate_command(name, own, config, files) for name, own in settings.types.items()}
    else:
        from stream_app.cli.kafka_input import live_config, live_fleet

        fleet = live_fleet(settings := live_config(config, broker, prefix), broker, prefix)
        commands = {name: refit_command(name, place_flags(config, broker, prefix)) for name in settings.types}
    reviews = reviews_of(fleet, commands)
    (print_json if as_json else print_reviews)(reviews)
