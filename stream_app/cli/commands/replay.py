from typing import Annotated

import typer

from stream_app.cli.history_input import HistoryInput, reads_history
from stream_app.cli.options import DEFAULT_BROKER, DEFAULT_PREFIX, Broker, ConfigFile, Prefix
from stream_app.reports.terminal import progress, say

_WORKER_SECONDS = 20  # a worker that has just created the topics may still be compiling
_SPEED = "Times the recorded pace; for plain-number times, their units a second. Without it, as fast as possible."
_TICKS = "Send downtimes too. By default yes, unless the files hold only events and every type has a sensor."


@reads_history
def replay(
    recorded: HistoryInput,
    config: ConfigFile,
    broker: Broker = DEFAULT_BROKER,
    prefix: Prefix = DEFAULT_PREFIX,
    speed: Annotated[float | None, typer.Option(min=1e-9, metavar="X", help=_SPEED)] = None,
    wait: Annotated[bool, typer.Option(help="End only once running workers have published the advisories.")] = True,
    ticks: Annotated[bool | None, typer.Option("--ticks/--no-ticks", help=_TICKS, show_default=False)] = None,
) -> None:
    """Send a recorded history through the topics, with the ticks that `advise` would give it."""
    from stream_app.cli.kafka_input import configured, run_on_kafka
    from stream_app.history.replay import is_paperwork, send
    from stream_app.kafka.progress import wait_for_workers

    settings, cluster = configured(config, broker, prefix, types=True)
    history, _ = recorded.read(settings)
    with_ticks = not is_paperwork(history, settings) if ticks is None else ticks
    if ticks is None and not with_ticks:
        say("The files hold only events, so no downtime is sent; --ticks changes that.")

    async def run() -> None:
        with progress("Replaying") as report:
            rows, stops = await send(cluster, history, settings, speed, report, with_ticks)
        say(f"Sent {rows:,} rows and {stops:,} ticks to {cluster.readings}.")
        with progress("Waiting for the workers") as report:
            if wait and not await wait_for_workers(cluster, absent_seconds=_WORKER_SECONDS, report=report):
                say("No worker is reading them. The advisories will come once `wearcast worker` runs.")

    run_on_kafka(cluster, run())
