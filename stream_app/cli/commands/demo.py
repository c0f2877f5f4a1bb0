from typing import Annotated

import typer

from stream_app.cli.options import DEFAULT_PREFIX, Seed

_HTTP = typer.Option(metavar="HOST:PORT", help="Serve there, and not on loopback's port 8050.")


def demo(
    serve: Annotated[bool, typer.Option("--serve", help="Then keep running, with the fleet page.")] = False,
    http: Annotated[str | None, _HTTP] = None,
    seed: Seed = 0,
) -> None:
    """Watch it all work: a local Kafka, a worker and a simulated fleet that obeys the advisories."""
    from contextlib import ExitStack

    from stream_app.cli.address import parse_address
    from stream_app.cli.kafka_input import run_on_kafka
    from stream_app.cli.local_broker import fetch_kafka
    from stream_app.kafka.cluster import Cluster
    from stream_app.kafka.local.ports import is_free
    from stream_app.kafka.local.server import local_kafka
    from stream_app.simulator.demo.show import notes, run_demo

    if http:
        parse_address(http)
    elif serve:
        http = f"127.0.0.1:{8050 if is_free(8050) else 0}"
    fetch_kafka()
    with ExitStack() as stack:
        with notes.status("Starting Apache Kafka."):
            cluster = Cluster(stack.enter_context(local_kafka(brief=True)).address(), DEFAULT_PREFIX)
        notes.print(f"Apache Kafka is running at {cluster.broker}.")
        run_on_kafka(cluster, run_demo(cluster, seed, http), until_stopped=bool(http))
