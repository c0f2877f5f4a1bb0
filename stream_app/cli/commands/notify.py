import asyncio
from typing import TYPE_CHECKING, Annotated

import typer

from schemas.errors import WearcastError
from stream_app.cli.logs import LogFormat, start_logging
from stream_app.cli.options import DEFAULT_BROKER, DEFAULT_PREFIX, Broker, ConfigFile, Prefix
from stream_app.reports.terminal import say

if TYPE_CHECKING:
    from stream_app.notifier.receivers import Receiver

_SKIP = typer.Option(metavar="NAME", help="Give up all that waits for this receiver, and exit. Repeatable.")
_SESSION_TIMEOUT = typer.Option(min=1, max=300, help="Seconds of silence before another notifier takes over.")


def notify(
    config: ConfigFile,
    test: Annotated[
        bool, typer.Option("--test", help="Send each receiver a sample, and exit. Needs no Kafka.")
    ] = False,
    skip: Annotated[list[str] | None, _SKIP] = None,
    broker: Broker = DEFAULT_BROKER,
    prefix: Prefix = DEFAULT_PREFIX,
    http: Annotated[str | None, typer.Option(metavar="HOST:PORT", help="Serve /healthz, /readyz and /metrics.")] = None,
    session_timeout: Annotated[float, _SESSION_TIMEOUT] = 10,
    log_format: Annotated[LogFormat, typer.Option(help="Of the log on standard error.")] = LogFormat.TEXT,
) -> None:
    """Send each downtime's work list, and each failure at once, by mail, chat or webhook."""
    from stream_app.cli.address import parse_address
    from stream_app.cli.kafka_input import configured, run_on_kafka
    from stream_app.notifier.receivers import receivers_of

    if test and skip:
        raise WearcastError("Pass --test or --skip, not both.")
    address = parse_address(http) if http else None
    start_logging(log_format, verbose=False)
    settings, cluster = configured(config, broker, prefix)
    receivers = receivers_of(settings.notify)
    if not receivers:
        raise WearcastError(f"{config} has no [[notify]] section. Add one with a `url` or a `webhook`.")
    if test:
        _test(receivers)
        return

    from stream_app.notifier.running import run_notifier, skip_waiting

    if skip:
        run_on_kafka(cluster, skip_waiting(cluster, _named(receivers, skip), session_timeout))
        say(f"Nothing waits for {', '.join(skip)} any more.")
    else:
        run_on_kafka(cluster, run_notifier(cluster, receivers, address, session_timeout), until_stopped=True)


def _test(receivers: list["Receiver"]) -> None:
    from stream_app.notifier.sample import send_samples

    faults = asyncio.run(send_samples(receivers))
    for name, fault in faults.items():
        say(f"{name} failed: {fault}." if fault else f"{name} took the sample.")
    if any(faults.values()):
        raise typer.Exit(1)


def _named(receivers: list["Receiver"], names: list[str]) -> list["Receiver"]:
    known = {receiver.name: receiver for receiver in receivers}
    if unknown := [name for name in names if name not in known]:
        raise WearcastError(f'No receiver is called "{unknown[0]}". Give --skip one of: {", ".join(known)}.')
    return [known[name] for name in names]
