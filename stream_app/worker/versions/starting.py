"""What a worker's own file does to the plant when it starts."""

import asyncio
import logging

from aiokafka.errors import TopicAuthorizationFailedError

from schemas.config import Config
from stream_app.config.content import content_of, digest
from stream_app.kafka.client.fetcher import fetching
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.topics import warn_of_going_without
from stream_app.kafka.versions import OvertakenError, VersionLog, read_versions
from stream_app.worker.warm_up import warm_up

log = logging.getLogger(__name__)


def is_news(topic: VersionLog, config: Config) -> bool:
    """Whether somebody has edited the file, and it is not merely the one that this worker has always had.

    A file that has been in use before is old for as long as no worker has started with what was applied since.
    """
    if not topic.versions:
        return True
    numbers, newest = topic.numbers_of(config), topic.versions[topic.newest]
    is_overruled = newest.how != "start" and newest.content != topic.last_start
    return not (topic.newest in numbers or (numbers and is_overruled))


async def start_with(cluster: Cluster, config: Config) -> VersionLog | None:
    """The versions, with this file as the newest if it is news. None if the worker must go by its file alone."""
    if (topic := await read_versions(cluster)) is None:
        warn_of_going_without(cluster, cluster.config, "Kafka lets this worker neither read nor create it")
        return None
    try:
        await _apply(cluster, topic, config)
    except TopicAuthorizationFailedError:
        if is_news(topic, config):
            warn_of_going_without(cluster, cluster.config, "Kafka refuses to let this worker write to it")
            return None
    if topic.newest not in topic.numbers_of(config):
        log.info("Going by version %d, which is newer than this file. `wearcast apply` goes back to it.", topic.newest)
    return topic


async def _apply(cluster: Cluster, topic: VersionLog, config: Config) -> None:
    while is_news(topic, config):
        await asyncio.to_thread(warm_up, config.types, (), config.plant)  # no worker gets what cannot be solved
        async with fetching(cluster) as fetcher:
            await topic.read(fetcher)
            if is_news(topic, config):
                try:
                    version = await topic.publish(fetcher, config, "start")
                except OvertakenError:
                    continue
                log.info("This file is now version %d. %s", version.version, " ".join(version.changes))
                break
    if topic.newest in topic.numbers_of(config) and topic.last_start != digest(content_of(config)):
        await topic.note_start(config)
