from typing import Annotated

import typer

from schemas.errors import WearcastError
from stream_app.cli.options import (
    DEFAULT_BROKER,
    DEFAULT_PREFIX,
    AsJson,
    Broker,
    OptionalConfigFile,
    Prefix,
    time_given,
)

_EVENT = typer.Option(metavar="EVENT", help="replaced, failed, repaired, retired or installed.")
_TIME = typer.Option(metavar="TIME", help="When it was done: ISO 8601, or a plain number. By default, now.")
_TO = typer.Option(metavar="LEVEL", help="The level that a repair left the part at.")
_TYPE = typer.Option("--type", metavar="NAME", help="Of the new part, if that is another or the component is new.")


def log(
    components: Annotated[list[str], typer.Argument(metavar="COMPONENT...", help="The ids.")],
    event: Annotated[str | None, _EVENT] = None,
    time: Annotated[str | None, _TIME] = None,
    to: Annotated[float | None, _TO] = None,
    type_name: Annotated[str | None, _TYPE] = None,
    undo: Annotated[bool, typer.Option("--undo", help="Take back each one's latest event.")] = False,
    config: OptionalConfigFile = None,
    broker: Broker = DEFAULT_BROKER,
    prefix: Prefix = DEFAULT_PREFIX,
    as_json: AsJson = False,
) -> None:
    """Log a replacement, failure, repair or retirement, or undo one."""
    from stream_app.cli.kafka_input import configured, run_on_kafka
    from stream_app.reports.terminal import print_json, printable, say
    from stream_app.worker.live import CATCH_UP_SECONDS, read_live
    from stream_app.worker.logbook import UNDO, Entry, Event, checked, send_events
    from stream_app.worker.versions.following import plant_config

    if undo == bool(event):
        raise WearcastError("Say what was done, as in `--event replaced`, or else pass --undo.")
    asked = Entry(components, event or UNDO, time_given(time), to, type_name).events()
    settings, cluster = configured(config, broker, prefix, assets=True)

    async def send() -> tuple[list[Event], dict[str, str] | None]:
        fleet, is_current = await read_live(cluster, await plant_config(cluster, settings))
        try:
            events = [checked(one, fleet) for one in asked] if is_current and fleet.table.ids.count > 1 else asked
        except WearcastError as error:
            raise WearcastError(f"Nothing was logged. {error}") from None
        return events, await send_events(cluster, events, CATCH_UP_SECONDS * is_current)

    events, refused = run_on_kafka(cluster, send())
    for one in events:
        if (component := one["component"]) in (refused or ()):
            continue
        if as_json:
            print_json(one)
        else:
            print(
                printable(f"Took back the latest event of {component}." if undo else f"Logged {component} as {event}.")
            )
    if refused is None:
        say("Kafka has it, but no worker has applied it yet, so it is unchecked. See `wearcast rejected` once one has.")
    if refused:
        raise WearcastError("\n".join(f"{component} was not logged: {why}" for component, why in refused.items()))
