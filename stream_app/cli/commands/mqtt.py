import os
from contextlib import aclosing
from pathlib import Path
from typing import Annotated

import typer

from schemas.errors import WearcastError
from stream_app.cli.options import DEFAULT_BROKER, DEFAULT_PREFIX, AsJson, Broker, ConfigFile, Prefix
from stream_app.reports.terminal import say

_ADDRESS = typer.Option("--mqtt", envvar="WEARCAST_MQTT", metavar="HOST:PORT", help="With mqtts:// before it for TLS.")
_USERNAME = typer.Option(envvar="WEARCAST_MQTT_USERNAME", help="Its password is read from WEARCAST_MQTT_PASSWORD.")
_PUBLISH = typer.Option(metavar="TOPIC", help="Publish advisories back, to a topic such as wearcast/{component}.")
_REBIRTH = typer.Option("--rebirth", help="Ask a Sparkplug node for a birth that was missed. It writes to the plant.")


def mqtt(
    config: ConfigFile,
    address: Annotated[str, _ADDRESS] = "localhost:1883",
    username: Annotated[str | None, _USERNAME] = None,
    password_file: Annotated[Path | None, typer.Option(help="Read the password from this file instead.")] = None,
    ca_file: Annotated[Path | None, typer.Option(help="The authority to trust, if not one of the system's.")] = None,
    certificate_file: Annotated[Path | None, typer.Option(help="Our certificate, if the broker wants one.")] = None,
    key_file: Annotated[Path | None, typer.Option(help="That certificate's key.")] = None,
    client_id: Annotated[str | None, typer.Option(help="Names the session. Else PREFIX-bridge.")] = None,
    publish: Annotated[str | None, _PUBLISH] = None,
    retain: Annotated[bool, typer.Option("--retain", help="Have the broker keep each topic's last advisory.")] = False,
    rebirth: Annotated[bool, _REBIRTH] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only show what the mapping makes of messages.")] = False,
    broker: Broker = DEFAULT_BROKER,
    prefix: Prefix = DEFAULT_PREFIX,
    as_json: AsJson = False,
) -> None:
    """Bring the sources that have an `mqtt` filter into Kafka, and optionally publish advisories back."""
    from schemas.kafka import Secret
    from stream_app.cli.kafka_input import configured, run_on_kafka
    from stream_app.kafka.security import reveal
    from stream_app.reports.dry_run import print_dry_run
    from stream_app.sources.mqtt.advisories import AdvisoryTopic
    from stream_app.sources.mqtt.running import dry_runs, run_bridge
    from stream_app.sources.mqtt.server import Server

    settings, cluster = configured(config, broker, prefix)
    if not any(source.mqtt for source in settings.sources) and (dry_run or not publish):
        raise WearcastError(f'{config} has no [[sources]] with an MQTT filter. Add one, such as mqtt = "plant/+/wear".')
    if rebirth and (dry_run or not any(one.mqtt and one.format == "sparkplug" for one in settings.sources)):
        raise WearcastError('--rebirth needs an MQTT source with format = "sparkplug", and is not for a --dry-run.')
    password = os.environ.get("WEARCAST_MQTT_PASSWORD")
    if password_file:
        password = reveal(Secret(file=password_file), "--password-file")
    server = Server.at(address, username, password, ca_file, certificate_file, key_file)

    async def show() -> None:
        async with aclosing(dry_runs(server, settings, say)) as results:
            async for result in results:
                print_dry_run(result, as_json=as_json)

    topic = AdvisoryTopic(publish) if publish else None
    name = client_id or f"{prefix}-bridge"
    work = show() if dry_run else run_bridge(cluster, server, name, settings, topic, retain, rebirth, say)
    run_on_kafka(cluster, work, until_stopped=True, check=not dry_run)
