from typing import Annotated

import typer

from stream_app.cli.options import DEFAULT_BROKER, DEFAULT_PREFIX, Broker, OptionalConfigFile, Prefix
from stream_app.reports.terminal import progress, say

_HISTORY = typer.Option(help="Also copy the readings, for export. Else they stay under the old prefix.")


def repartition(
    to_prefix: Annotated[str, typer.Option(metavar="PREFIX", help="The new prefix, which must hold no state.")],
    partitions: Annotated[int, typer.Option(min=1, max=10_000, help="Of the new topics.")],
    history: Annotated[bool, _HISTORY] = True,
    config: OptionalConfigFile = None,
    broker: Broker = DEFAULT_BROKER,
    prefix: Prefix = DEFAULT_PREFIX,
) -> None:
    """Copy the state to a new prefix with another count of partitions. Stop the producers and the workers first."""
    from stream_app.cli.kafka_input import configured, run_on_kafka
    from stream_app.kafka.cluster import Cluster
    from stream_app.worker.repartition.moving import repartition as move

    settings, old = configured(config, broker, prefix)
    new = Cluster(broker, to_prefix, settings.kafka)
    with progress("Copying") as advance:
        moved = run_on_kafka(old, move(old, new, partitions, history, advance))
    say(f"Copied {moved.state_records:,} records of components from {old.state} to {new.state}.")
    if history:
        say(f"Copied {moved.history_records:,} records of history to {new.readings}, where they count as applied.")
    else:
        say(f"The history stays in {old.readings}. Save it with `wearcast export --prefix {prefix}` before it expires.")
    if moved.has_unread:
        say("Input that no worker had read was passed on, and the new workers will apply it.")
    say(f"Past advisories, downtimes and rejections stay under {prefix}, which is unchanged.")
    say(f"Now start the workers and all other commands with --prefix {to_prefix}, and send to {new.readings}.")
