from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

_DATA = typer.Option(metavar="DIR", file_okay=False, help="Keep the topics here, for the next start.")


def broker(
    port: Annotated[int, typer.Option(min=0, max=65_535, help="0 picks a free one.")] = 9092,
    data: Annotated[Path | None, _DATA] = None,
) -> None:
    """Run real Apache Kafka on loopback, without Docker. Prints `ready HOST:PORT`."""
    from stream_app.cli.local_broker import fetch_kafka
    from stream_app.kafka.local.server import local_kafka
    from stream_app.reports.terminal import say

    fetch_kafka()
    with suppress(KeyboardInterrupt), local_kafka(data, port=port) as kafka:
        [node] = kafka.nodes
        print(f"ready {kafka.address()}", flush=True)
        say(f"Its log is {node.log}. Ctrl-C stops it{'' if data else ' and deletes its topics; --data keeps them'}.")
        node.wait()
