import logging
import os
import signal
from typing import Annotated

import typer

from schemas.errors import WearcastError
from stream_app.cli.logs import LogFormat, start_logging
from stream_app.cli.options import DEFAULT_BROKER, DEFAULT_PREFIX, Broker, ConfigFile, Prefix

_SESSION_TIMEOUT = typer.Option(min=1, max=300, help="Seconds of silence before its partitions go to other workers.")


def worker(
    config: ConfigFile,
    broker: Broker = DEFAULT_BROKER,
    prefix: Prefix = DEFAULT_PREFIX,
    partitions: Annotated[int | None, typer.Option(min=1, max=10_000, help="Of new topics; 4 if not given.")] = None,
    http: Annotated[str | None, typer.Option(metavar="HOST:PORT", help="Serve /healthz, /readyz and /metrics.")] = None,
    session_timeout: Annotated[float, _SESSION_TIMEOUT] = 10,
    stall_timeout: Annotated[float, typer.Option(min=1, help="Seconds without progress before it exits.")] = 300,
    log_format: Annotated[LogFormat, typer.Option(help="Of the log on standard error.")] = LogFormat.TEXT,
    verbose: Annotated[bool, typer.Option("--verbose", help="Log every retry, and Faust's own messages.")] = False,
) -> None:
    """Learn from the readings, and publish advisories at every tick. Start more workers to share the load."""
    for number in (signal.SIGINT, signal.SIGTERM):  # some libraries turn an interrupted import into an error
        signal.signal(number, lambda *_: os._exit(0))

    from stream_app.cli.address import parse_address
    from stream_app.cli.kafka_input import configured, run_on_kafka
    from stream_app.worker.launch import launch

    start_logging(log_format, verbose)
    try:
        settings, cluster = configured(config, broker, prefix, types=True, assets=True)
        address = parse_address(http) if http else None
        work = launch(cluster, settings, partitions, address, session_timeout, stall_timeout)
        run_on_kafka(cluster, work, until_stopped=True, check=False)
    except WearcastError as error:
        if log_format == LogFormat.TEXT:
            raise
        logging.getLogger(__name__).error("%s", error)
        raise typer.Exit(1) from None
