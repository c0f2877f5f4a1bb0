import gzip
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any

import typer

from stream_app.cli.options import DEFAULT_BROKER, DEFAULT_PREFIX, Broker, OptionalConfigFile, Prefix
from stream_app.reports.terminal import progress, say

_OUTPUT = typer.Option("--output", "-o", metavar="FILE", help="Gzipped if it ends in .gz. Else standard output.")


def export(
    output: Annotated[Path | None, _OUTPUT] = None,
    source: Annotated[str | None, typer.Option(metavar="TOPIC", help="Map this source's topic instead.")] = None,
    config: OptionalConfigFile = None,
    broker: Broker = DEFAULT_BROKER,
    prefix: Prefix = DEFAULT_PREFIX,
) -> None:
    """Write the readings topic as JSON Lines, for calibrate, backtest and advise to read."""
    from stream_app.cli.kafka_input import configured, run_on_kafka
    from stream_app.config.saving import replacing
    from stream_app.history.export import export as write_readings
    from stream_app.history.export_source import export_source
    from stream_app.history.export_span import Span, coverage

    settings, cluster = configured(config, broker, prefix)
    span = Span(settings)
    with ExitStack() as stack, progress("Exporting") as advance:
        out: Any = stack.enter_context(replacing(output)) if output and str(output) != "-" else sys.stdout.buffer
        if output and output.suffix == ".gz":
            out = stack.enter_context(gzip.open(out, "wb", 4))
        if source:
            counts = run_on_kafka(cluster, export_source(cluster, settings, out, advance, source))
        else:
            counts = run_on_kafka(cluster, write_readings(cluster, settings, out, advance, span))
    invalid = f", and left out {counts['invalid']:,} that are not valid" if counts["invalid"] else ""
    say(f"Wrote {counts['written']:,} messages from {source or cluster.readings}{invalid}.")
    for sentence in run_on_kafka(cluster, coverage(cluster, source, span), check=False):
        say(sentence)
