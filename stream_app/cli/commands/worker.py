from typing import Annotated

import typer

from stream_app.cli.logs import LogFormat, start_logging
from stream_app.cli.options import DEFAULT_BROKER, DEFAULT_PREFIX, Broker, ConfigFile, Prefix


def worker(
    config: ConfigFile,
    broker: Broker = DEFAULT_BROKER,
    prefix: Prefix = DEFAULT_PREFIX,
    partitions: Annotated[int | None, typer.Option(min=1, max=10_000, help="Of new topics; 4 if not given.")] = None,
    http: Annotated[str | None, typer.Option(metavar="HOST:PORT", help="Serve /healthz, /readyz and /metrics.")] = None,
    session_timeout: Annotated[
        float, typer.Option(min=1, max=300, help="Seconds of silence before its partitions go to other workers.")
    ] = 10,
    stall_timeout: Annotated[float, typer.Option(min=1, help="Seconds without progress before it exits.")] = 300,
    log_format: Annotated[LogFormat, typer.Option(help="Of the log on standard error.")] = LogFormat.TEXT,
    verbose: Annotated[bool, typer.Option("--verbose", help="Log every retry, and Faust's own messages.")] = False,
) -> None:
    """Learn from the readings, and publish advisories at every tick. Start more workers to share the load."""
    from stream_app.cli.address import parse_address
    from stream_app.cli.kafka_input import run_on_kafka
    from stream_app.files.config import load_config
    from stream_app.kafka.cluster import Cluster

    settings, address = load_config(config), parse_address(http) if http else None
    cluster = Cluster(broker, prefix, settings.kafka)
    start_logging(log_format, verbose)

    from stream_app.worker.launch import launch

    run_on_kafka(
        cluster, launch(cluster, settings, partitions, address, session_timeout, stall_timeout), until_stopped=True
    )
