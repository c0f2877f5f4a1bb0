import asyncio
from typing import Annotated

import typer

from stream_app.cli.options import (
    DEFAULT_BROKER,
    DEFAULT_PREFIX,
    AsCsv,
    AsJson,
    Broker,
    OptionalConfigFile,
    Prefix,
    time_given,
)
from stream_app.reports.advisories import AdvisoryOutput
from stream_app.reports.terminal import say

_COMPONENT = typer.Option("--component", metavar="ID", help="Only this component's. Repeatable.")
_SINCE = typer.Option(metavar="TIME", help="Only those whose time is this or later.")
_UNTIL = typer.Option(metavar="TIME", help="Only those up to this time. A date takes in its whole day.")


def advisories(
    follow: Annotated[bool, typer.Option("--follow", "-f", help="Go on showing new ones, until stopped.")] = False,
    components: Annotated[list[str] | None, _COMPONENT] = None,
    since: Annotated[str | None, _SINCE] = None,
    until: Annotated[str | None, _UNTIL] = None,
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
    from stream_app.logbook.advised import AdvisoryFilter, TimeBound

    first = TimeBound.given(time_given(since), "--since", is_end=False)
    choice = AdvisoryFilter(set(components or ()), first, TimeBound.given(time_given(until), "--until", is_end=True))
    _, cluster = configured(config, broker, prefix)
    output = AdvisoryOutput(as_json=as_json, as_csv=as_csv)

    async def show() -> None:
        async with subscribing(cluster, cluster.advisories) as subscription:
            async for batch in subscription.follow() if follow else subscription.to_end():
                output.write(one.value for one in batch if one.value and choice.takes(one.value, one.timestamp))

    async def report_outages() -> None:
        async for reason in connection_changes(cluster):
            say(f"Lost the broker, and waiting for it. {reason}" if reason else "The broker is back; nothing is lost.")

    async def show_for_ever() -> None:
        await asyncio.gather(show(), report_outages())

    run_on_kafka(cluster, show_for_ever() if follow else show(), until_stopped=follow)
    if not output.count and (components or since or until):
        say("No advisory matches. Check the ids and the times.")
    elif not output.count:
        say(f"{cluster.advisories} holds no advisories yet. `wearcast tick` announces a downtime.")
