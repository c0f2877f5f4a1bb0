from stream_app.cli.history_input import HistoryInput, reads_history
from stream_app.cli.options import DEFAULT_BROKER, DEFAULT_PREFIX, AsJson, Broker, ConfigFile, Prefix
from stream_app.reports.terminal import print_json, progress, say


@reads_history
def review(
    recorded: HistoryInput | None = None,
    *,
    config: ConfigFile,
    broker: Broker = DEFAULT_BROKER,
    prefix: Prefix = DEFAULT_PREFIX,
    as_json: AsJson = False,
) -> None:
    """Say how the advice has gone, and whether the model is still sound: over a history, or else live."""
    from stream_app.config.loading import load_config
    from stream_app.reports.review import print_reviews, reviews_of

    settings = load_config(config)
    if recorded:
        from stream_app.history.advise import fleet_advised

        history, _ = recorded.read(settings)
        lists = [f"--{kind}={path}" for kind, paths in recorded.lists.items() for path in paths]
        files = [*map(str, recorded.paths), *lists]
        with progress("Reviewing") as advance:
            fleet = fleet_advised(history, settings, advance, say)
    else:
        from stream_app.cli.kafka_input import live_fleet

        fleet, files = live_fleet(settings, broker, prefix), []
    reviews = reviews_of(fleet, settings, config, files)
    (print_json if as_json else print_reviews)(reviews)
