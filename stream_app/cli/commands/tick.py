from datetime import UTC, datetime
from typing import Annotated

import orjson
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

_NAME = typer.Option("--id", help="The downtime's id; it is safe to send twice. By default, its time.")
_TIME = typer.Option(help="ISO 8601, or a plain number where `interval` is one. By default, now.")


def tick(
    name: Annotated[str | None, _NAME] = None,
    time: Annotated[str | None, _TIME] = None,
    following: Annotated[
        str | None, typer.Option("--next", help="When the following one is, if not the schedule's.")
    ] = None,
    group: Annotated[str | None, typer.Option(help="Only this machine or site.")] = None,
    component: Annotated[str | None, typer.Option(help="Only this component.")] = None,
    config: OptionalConfigFile = None,
    broker: Broker = DEFAULT_BROKER,
    prefix: Prefix = DEFAULT_PREFIX,
    as_json: AsJson = False,
) -> None:
    """Announce a downtime. The workers answer with an advisory for each component. To look ahead, use `plan`."""
    from schemas.rejections import RejectedError
    from stream_app.cli.kafka_input import configured, run_on_kafka
    from stream_app.core.decoding.parse import parse
    from stream_app.kafka.publishing import publishing
    from stream_app.kafka.topics import wait_for_topics
    from stream_app.reports.terminal import print_json, printable, say

    if name is None:
        name = time or datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
    given = {
        "tick": name,
        "time": time_given(time),
        "next": time_given(following),
        "group": group,
        "component": component,
    }
    message = {key: value for key, value in given.items() if value is not None}
    try:
        value = orjson.dumps(message)
        parse(message)
    except (RejectedError, orjson.JSONEncodeError) as error:
        raise WearcastError(f"The tick was not sent: {error}") from None
    settings, cluster = configured(config, broker, prefix)

    async def check_scope() -> None:
        from stream_app.worker.live import check_known, group_number, read_live

        fleet, is_current = await read_live(cluster, settings)
        try:
            if component:
                check_known(fleet.table, component, "Check its id.")
            else:
                group_number(fleet.table, group or "")
        except WearcastError as error:
            if is_current and fleet.table.census():
                raise WearcastError(f"The tick was not sent. {error}") from None
            say(f"As far as the workers have read: {error}")

    async def announce() -> None:
        await wait_for_topics(cluster, cluster.ticks)
        if group or component:
            await check_scope()
        async with publishing(cluster) as publisher:
            await publisher.send(cluster.ticks, value, partition=0)

    run_on_kafka(cluster, announce())
    if as_json:
        print_json(message)
    else:
        print(printable(f"Announced downtime {name} for {component or group or 'the whole fleet'}."))
