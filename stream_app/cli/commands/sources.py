from typing import TYPE_CHECKING, Annotated

import typer

from schemas.errors import WearcastError
from stream_app.cli.options import DEFAULT_BROKER, DEFAULT_PREFIX, AsJson, Broker, OptionalConfigFile, Prefix
from stream_app.reports.terminal import say

if TYPE_CHECKING:
    from schemas.config import Config
    from stream_app.kafka.cluster import Cluster

_LEAST_SAMPLE = 200
_TOPIC = typer.Argument(help="Show this topic's format and fields, and draft a [[sources]] section for it.")


def sources(
    topic: Annotated[str | None, _TOPIC] = None,
    config: OptionalConfigFile = None,
    last: Annotated[int, typer.Option(min=1, max=10_000, help="How many records of each topic to try.")] = 10,
    registry: Annotated[str | None, typer.Option(metavar="URL", help="A schema registry that needs no login.")] = None,
    broker: Broker = DEFAULT_BROKER,
    prefix: Prefix = DEFAULT_PREFIX,
    as_json: AsJson = False,
) -> None:
    """Draft a source for a topic, or show what each source makes of its topic's latest records. Nothing is written."""
    from schemas.registry import Registry
    from stream_app.cli.kafka_input import configured, run_on_kafka
    from stream_app.config.validation import validated
    from stream_app.history.source_draft import draft
    from stream_app.reports.dry_run import print_draft
    from stream_app.sources.sampling import sample

    settings, cluster = configured(config, broker, prefix)
    if registry:
        given = validated(Registry, {"url": registry}, lambda _: "--registry")
        settings = settings.model_copy(update={"registry": given})
    if topic:
        found = run_on_kafka(cluster, sample(cluster, settings, topic, max(last, _LEAST_SAMPLE)))
        print_draft(found, draft(found), registry, as_json=as_json)
    elif any(source.topic for source in settings.sources):
        run_on_kafka(cluster, _try_all(cluster, settings, last, as_json))
    else:
        lack = f"{config} has no [[sources]] with a `topic`" if config else "Give a configuration with -c"
        raise WearcastError(f"{lack}. To draft one, name the topic. For MQTT, use `wearcast mqtt --dry-run`.")


async def _try_all(cluster: "Cluster", config: "Config", last: int, as_json: bool) -> None:
    from stream_app.reports.dry_run import print_dry_run
    from stream_app.sources.birth_log import BirthLog
    from stream_app.sources.dry_run import dry_run, quality_warnings, source_sample, why_unmatched
    from stream_app.sources.reader import Readers

    readers = Readers(config)
    for topic, reader in readers.kafka.items():
        used = refused = others = 0
        records = await source_sample(cluster, topic, last)
        if reader.is_sparkplug:
            await BirthLog(cluster, readers).recall([topic])
        await reader.decoder.prepare(records.values())
        for origin, record in records.items():
            print_dry_run(result := dry_run(reader, record, origin), as_json=as_json)
            used, refused = used + len(result["messages"]), refused + len(result["rejections"])
            others += not (result["messages"] or result["rejections"])
        say(f"{topic}: {used} messages, {refused} rejections, {others} records meant for others.")
        for number, source in enumerate(config.sources, 1):
            if source.topic == topic and (reason := why_unmatched(source, reader.decoder, list(records.values()))):
                say(f"Nothing matched sources[{number}]. {reason}")
        for warning in quality_warnings(reader, records.values()):
            say(warning)
