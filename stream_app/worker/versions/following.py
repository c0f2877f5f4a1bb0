"""The plant's configuration for those beside the workers."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable
from contextlib import suppress

from aiokafka.errors import KafkaError

from schemas.config import Config
from schemas.errors import WearcastError
from stream_app.kafka.client.fetcher import fetching
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.versions import VersionLog, read_versions

FOLLOW_SECONDS, LOOK_SECONDS = 1, 5

log = logging.getLogger(__name__)


async def plant_config(cluster: Cluster, own: Config, trying: Callable[[str], None] | None = None) -> Config:
    """The newest version, or without any the command's own file.

    With `trying`, so does a file that the plant has never had stand: somebody wants to see what it would do.
    """
    if not (topic := await read_versions(cluster)) or not topic.versions:
        return own
    if trying and own.types and not topic.numbers_of(own):
        trying(f"This goes by your file, which has not been applied. The workers go by version {topic.newest}.")
        return own
    return topic.config(topic.newest, own)


async def follow_config(cluster: Cluster, own: Config) -> AsyncIterator[tuple[VersionLog | None, Config]]:
    """The present one, and then each that follows it, for ever. The topic may come later, or never."""
    topic, given = None, -1
    while True:
        with suppress(KafkaError, WearcastError, OSError):  # the page tells of an outage
            topic = topic or await read_versions(cluster)
            async with fetching(cluster) as fetcher:
                while True:
                    if given != (given := topic.newest if topic else 0):
                        yield topic, await asyncio.to_thread(_readable, topic, own)
                    if not topic:
                        break
                    await asyncio.sleep(FOLLOW_SECONDS)
                    await topic.read(fetcher)
        await asyncio.sleep(LOOK_SECONDS)


def _readable(topic: VersionLog | None, own: Config) -> Config:
    """The newest that this release can read."""
    for number in reversed([*topic.versions]) if topic else ():
        try:
            return topic.config(number, own) if topic else own
        except WearcastError as error:
            log.warning("%s Until then, the pages go by an older version.", error)
    return own
