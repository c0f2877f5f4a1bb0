"""The bridge's two directions run together, and its dry run."""

import asyncio
from collections.abc import AsyncGenerator, Callable
from contextlib import AsyncExitStack
from typing import Any

from schemas.config import Config
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.topics import wait_for_topics
from stream_app.sources.dry_run import dry_run, quality_warnings
from stream_app.sources.mapping import without_share
from stream_app.sources.mqtt.advisories import AdvisoryTopic, following_advisories
from stream_app.sources.mqtt.bridge import Bridge
from stream_app.sources.mqtt.former_filters import record_filters
from stream_app.sources.mqtt.server import Server
from stream_app.sources.mqtt.session import mqtt_session
from stream_app.sources.quality_watch import QualityWatch
from stream_app.sources.reader import MQTT_ORIGIN, Readers

Say = Callable[[str], None]


async def run_bridge(
    cluster: Cluster,
    server: Server,
    client_id: str,
    config: Config,
    publish: AdvisoryTopic | None,
    retain: bool,
    rebirth: bool,
    say: Say,
) -> None:
    """Until cancelled, or until either direction fails."""
    await wait_for_topics(cluster, cluster.readings, cluster.rejected)
    bridge = Bridge(cluster, Readers(config), publish.covers if publish else lambda topic: False, rebirth, say)
    await bridge.restore()
    filters = _filters(config)
    former = await record_filters(cluster, client_id, filters, say)
    async with AsyncExitStack() as stack:
        follower = await stack.enter_async_context(following_advisories(cluster, client_id, say)) if publish else None
        session = await stack.enter_async_context(mqtt_session(server, client_id, filters, say, former))
        say(f"ready: bridging {', '.join(filters) or 'advisories'} between {server} and Kafka")
        try:
            async with asyncio.TaskGroup() as directions:
                directions.create_task(bridge.run(session))
                if follower and publish:
                    directions.create_task(follower.publish(session, publish, retain))
        except ExceptionGroup as failures:
            raise failures.exceptions[0] from None
        finally:
            say(f"MQTT messages: {', '.join(f'{count:,} {fate}' for fate, count in bridge.counts.items()) or 'none'}.")


async def dry_runs(server: Server, config: Config, say: Say) -> AsyncGenerator[dict[str, Any]]:
    """Retained messages, then new ones. The session is a fresh one, so a running bridge loses nothing to it."""
    filters = [without_share(topic_filter) for topic_filter in _filters(config)]
    readers, qualities = Readers(config), QualityWatch(enough=1)
    async with mqtt_session(server, "", filters, say) as session:
        say(f"ready: listening to {', '.join(filters)}; nothing is written")
        while True:
            batch = await session.receive()
            for message in batch:
                if reader := readers.mqtt(message.topic):
                    await reader.decoder.prepare([message.record])
                    reader.decoder.follow([] if message.is_repeat else [message.record])
                    for warning in quality_warnings(reader, [message.record], qualities):
                        say(warning)
                    yield dry_run(reader, message.record, MQTT_ORIGIN + message.topic)
            session.acknowledge(batch)


def _filters(config: Config) -> list[str]:
    return [source.mqtt for source in config.sources if source.mqtt]
