import gzip
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Annotated, cast

import typer

from stream_app.cli.options import DEFAULT_BROKER, DEFAULT_PREFIX, Broker, OptionalConfigFile, Prefix
from stream_app.reports.terminal import progress, say

_OUTPUT = typer.Option("--output", "-o", metavar="FILE", help="Gzipped if it ends in .gz. Else standard output.")


def export(
    output: Annotated[Path | None, _OUTPUT] = None,
    config: OptionalConfigFile = None,
    broker: Broker = DEFAULT_BROKER,
    prefix: Prefix = DEFAULT_PREFIX,
) -> None:
    """Write the readings topic as JSON Lines, for calibrate, backtest and advise to read."""
    from stream_app.cli.kafka_input import run_on_kafka
    from stream_app.config.loading import load_config
    from stream_app.history.export import export as write_readings
    from stream_app.kafka.cluster import Cluster

    settings = load_config(config, needs_types=False)
    cluster = Cluster(broker, prefix, settings.kafka)
    with _destination(output) as out, progress("Exporting") as advance:
        counts = run_on_kafka(cluster, write_readings(cluster, settings, out, advance))
    invalid = f", and left out {counts['invalid']:,} that are not valid" if counts["invalid"] else ""
    say(f"Wrote {counts['written']:,} messages from {cluster.readings}{invalid}.")


@contextmanager
def _destination(path: Path | None) -> Iterator[IO[bytes]]:
    """An earlier export stays as it is until the new one is whole."""
    if path is None or str(path) == "-":
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    is_special = path.exists() and not path.is_file()
    partial = path if is_special else path.with_name(f"{path.name}.partial")
    try:
        with gzip.open(partial, "wb", 4) if path.suffix == ".gz" else partial.open("wb") as file:
            yield cast(IO[bytes], file)
        if not is_special:
            partial.replace(path)
    finally:
        if not is_special:
            partial.unlink(missing_ok=True)
