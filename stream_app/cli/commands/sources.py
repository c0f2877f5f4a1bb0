from typing import Annotated

import typer

from schemas.errors import WearcastError
from stream_app.cli.options import DEFAULT_BROKER, DEFAULT_PREFIX, AsJson, Broker, ConfigFile, Prefix
from stream_app.reports.terminal import say


def sources(
    config: ConfigFile,
    last: Annotated[int, typer.Option(min=1, max=10_000, help="How many records of each topic to try.")] = 10,
    broker: Broker = DEFAULT_BROKER,
    prefix: Prefix = DEFAULT_PREFIX,
    as_json: AsJson = False,
) -> None:
    """Show what each source's mapping makes of its topic's latest records. A dry run: nothing is written."""
    from stream_app.cli.kafka_input import configured, run_on_kafka
    from stream_app.reports.dry_run import print_dry_run
    from stream_app.sources.dry_run import dry_run, source_sample, why_unmatched
    from stream_app.sources.mapping import kafka_mappings
    from stream_app.sources.paths import Foreign

    settings, cluster = configured(config, broker, prefix)
    mappings = kafka_mappings(settings.sources)
    if not mappings:
        raise WearcastError(f"{config} has no [[sources]] with a `topic`. For MQTT, use `wearcast mqtt --dry-run`.")

    async def try_all() -> None:
        for topic, mapping in mappings.items():
            used = refused = others = 0
            sample = []
            for record in await source_sample(cluster, topic, last):
                sample.append(foreign := Foreign(topic, record.value, record.key, record.headers))
                result = dry_run(mapping, foreign, f"{topic}/{record.partition}/{record.offset}")
                print_dry_run(result, as_json=as_json)
                used, refused = used + len(result["messages"]), refused + len(result["rejections"])
                others += not (result["messages"] or result["rejections"])
            say(f"{topic}: {used} messages, {refused} rejections, {others} records meant for others.")
            for number, source in enumerate(settings.sources, 1):
                if source.topic == topic and (reason := why_unmatched(source, sample)):
                    say(f"Nothing matched sources[{number}]. {reason}")

    run_on_kafka(cluster, try_all())
