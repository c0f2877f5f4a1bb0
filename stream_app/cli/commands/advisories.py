import asyncio
from typing import Annotated

import typer

from stream_app.cli.options import DEFAULT_BROKER, DEFAULT_PREFIX, AsCsv, AsJson, Broker, OptionalConfigFile, Prefix
from stream_app.reports.advisories import AdvisoryOutput
from stream_app.reports.terminal import say


def advisories(
    follow: Annotated[bool, typer.Option("--follow", "-f", help="Go on showing new ones, until stopped.")] = False,
    config: OptionalConfigFile = None,
    broker: Broker = DEFAULT_BROKER,
    prefix: Prefix = DEFAULT_PREFIX,
    as_json: AsJson = False,
    as_csv: AsCsv = False,
) -> None:
    """Show the published advisories, each component's oldest first. JSON Lines when piped."""
    from stream_app.cli.kafka_input import configured, run_on_kafka
    from stream_app.kafka.connection import connection_changes
    from stream_app.kafka.subscribing import subscribing

    _, cluster = configured(config, broker, prefix)
    output = AdvisoryOutput(as_json=as_json, as_csv=as_csv)

    async def show() -> None:
        async with subscribing(cluster, cluster.advisories) as subscription:
            async for batch in subscription.follow() if follow else subscription.to_end():
                output.write(record.value for record in batch if record.value)

    async def report_outages() -> None:
        async for reason in connection_changes(cluster):
            say(f"Lost the broker, and waiting for it. {reason}" if reason else "The broker is back; nothing is lost.")

    async def show_for_ever() -> None:
        await asyncio.gather(show(), report_outages())

    run_on_kafka(cluster, show_for_ever() if follow else show(), until_stopped=follow)
    if not output.count:
        say(f"{cluster.advisories} holds no advisories yet. `wearcast tick` announces a downtime.")
