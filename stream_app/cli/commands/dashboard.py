from pathlib import Path
from typing import Annotated

import typer

from stream_app.cli.address import parse_address
from stream_app.cli.options import DEFAULT_BROKER, DEFAULT_PREFIX, Broker, OptionalConfigFile, Prefix, place_flags

_HTTP = typer.Option(metavar="HOST:PORT", help="Where to listen. Any address but loopback needs a token.")
_TOKEN_FILE = typer.Option(metavar="FILE", help="Holds the token, unless WEARCAST_DASHBOARD_TOKEN does.")
_READ_TOKEN_FILE = typer.Option(metavar="FILE", help="The same for a read-only one: WEARCAST_DASHBOARD_READ_TOKEN.")


def dashboard(
    config_file: OptionalConfigFile = None,
    http: Annotated[str, _HTTP] = "127.0.0.1:8050",
    token_file: Annotated[Path | None, _TOKEN_FILE] = None,
    read_token_file: Annotated[Path | None, _READ_TOKEN_FILE] = None,
    broker: Broker = DEFAULT_BROKER,
    prefix: Prefix = DEFAULT_PREFIX,
) -> None:
    """Serve the fleet page: what to replace, and a place to log it. Prints `ready URL`."""
    from stream_app.cli.kafka_input import configured, run_on_kafka
    from stream_app.dashboard.feeds import Feeds
    from stream_app.dashboard.forecasts import Forecasts
    from stream_app.dashboard.guard import find_tokens
    from stream_app.dashboard.server import serve
    from stream_app.dashboard.standing import Standing

    host, port = parse_address(http)
    tokens = find_tokens(host, token_file, read_token_file)
    config, cluster = configured(config_file, broker, prefix, assets=True)
    place = place_flags(config_file, broker, prefix)
    feeds, forecasts = Feeds(cluster, Standing(config, place)), Forecasts(place)
    work = serve(feeds, (host, port), tokens, forecasts, lambda url: print(f"ready {url}", flush=True))
    run_on_kafka(cluster, work, until_stopped=True)
