"""Sparkplug births in the topic `P.births`, so that aliases outlast restarts and the source topic's retention.

    key, in JSON                                              value
    [SOURCE, GROUP, NODE, DEVICE, ARRIVED, SENT, OFFSET]      zlib of JSON: {"last", "names", "datatypes"}
    [SOURCE, PARTITION, TOPIC_ID]                             the offset up to which all births are here

Each is a fact that anybody may write again, so no transaction is needed.
"""

import asyncio
import time
import zlib
from collections.abc import Iterable
from contextlib import suppress

import orjson
from aiokafka import TopicPartition
from aiokafka.errors import TopicAuthorizationFailedError

from schemas.errors import WearcastError
from stream_app.kafka.client.fetcher import Fetcher, fetching
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.connection import admin_client
from stream_app.kafka.log_reader import LogReader
from stream_app.kafka.publishing import Publisher
from stream_app.kafka.topics import ensure_births_topic, partition_counts
from stream_app.sources.fetches import to_prepare
from stream_app.sources.formats.births import Birth, Moment
from stream_app.sources.paths import Foreign
from stream_app.sources.reader import Readers

Place = tuple[str, int, int]  # a topic, a partition and the topic's id
_MOST_STORED_BYTES = 900_000  # within what a topic takes by default
_PLACES_EVERY_SECONDS = 60  # what a start has to search again


class BirthLog:
    """Fills and stores the `births` of these readers."""

    def __init__(self, cluster: Cluster, readers: Readers) -> None:
        self._cluster, self._topic, self._readers = cluster, cluster.births, readers
        self._searched: dict[Place, int] = {}
        self._unsaved_places: dict[Place, int] = {}
        self._saved_at = time.monotonic()
        self._is_loaded = False
        self.lock = asyncio.Lock()  # for those who share it

    async def open(self, fetcher: Fetcher) -> None:
        """For those who will `save`. Once is enough."""
        if not self._is_loaded:
            await ensure_births_topic(self._cluster)
            await self._load(fetcher)

    async def search(self, fetcher: Fetcher, topic: str) -> None:
        """Learn the births that have come to any partition of a Kafka source since the last search."""
        decoder, partitions = self._readers.kafka[topic].decoder, await fetcher.partitions(topic)
        topic_id, reached = await fetcher.topic_id(partitions[0]), {}
        found: list[Foreign] = []
        for partition in partitions:
            place = topic, partition.partition, topic_id
            log = LogReader(partition, self._searched.get(place, 0))
            async for records in log.catch_up(fetcher, wait=False):
                found += to_prepare(decoder, topic, records)
            reached[place] = log.position
        await decoder.prepare(found)  # all at once, so that it can put them in order
        self._searched |= reached
        self._unsaved_places |= reached

    async def recall(self, topics: Iterable[str] = ()) -> None:
        """For a command that only reads: what is stored, if it may see that, and then the births of these sources."""
        async with admin_client(self._cluster) as admin, fetching(self._cluster) as fetcher:
            if self._topic in await partition_counts(admin):
                await self._load(fetcher)
            for topic in topics:
                await self.search(fetcher, topic)

    @property
    def is_due(self) -> bool:
        has_news = any(births.unsaved for births in self._readers.births.values())
        return has_news or (bool(self._unsaved_places) and time.monotonic() - self._saved_at > _PLACES_EVERY_SECONDS)

    async def save(self, publisher: Publisher) -> None:
        try:
            await self._send(publisher)
        except TopicAuthorizationFailedError:
            raise WearcastError(
                f"Kafka does not let us write to {self._topic}, where Sparkplug's aliases are kept. Grant Write on it, "
                "as docs/security.md shows."
            ) from None
        self._saved_at = time.monotonic()

    async def _send(self, publisher: Publisher) -> None:
        """The births first, since an offset vouches for them."""
        for source, births in self._readers.births.items():
            for (sender, first), birth in births.unsaved.items():
                await publisher.send(self._topic, _packed(birth), orjson.dumps([source, *sender, *first]), partition=0)
            await publisher.flush()
            births.unsaved.clear()
        for place, offset in self._unsaved_places.items():
            await publisher.send(self._topic, b"%d" % offset, orjson.dumps(place), partition=0)
        self._unsaved_places.clear()

    async def _load(self, fetcher: Fetcher) -> None:
        stored: dict[bytes | None, bytes | None] = {}
        async for records in LogReader(TopicPartition(self._topic, 0)).catch_up(fetcher):
            stored |= dict(records)
        found = []
        for key, value in stored.items():
            if value:
                found += self._restored(key or b"", value)
        for source, sender, birth in sorted(found, key=lambda one: one[2].first):
            self._readers.births[source].add(sender, birth)
            self._readers.births[source].unsaved.clear()
        self._is_loaded = True

    def _restored(self, key: bytes, value: bytes) -> list[tuple[str, tuple, Birth]]:
        with suppress(ValueError, TypeError, KeyError, zlib.error):
            match orjson.loads(key):
                case [str(topic), int(partition), int(topic_id)]:
                    self._searched[topic, partition, topic_id] = int(value)
                    return []
                case [str(source), group, node, device, *first]:
                    facts = orjson.loads(zlib.decompress(value))
                    birth = Birth(Moment(*first), Moment(*facts["last"]), dict(facts["names"]), facts["datatypes"])
                    return [(source, (group, node, device), birth)]
        raise WearcastError(
            f"{self._topic} holds a record that this wearcast did not write, with the key {key[:200]!r}. Upgrade, or "
            "stop whatever else writes there and delete that key."
        )


def _packed(birth: Birth) -> bytes:
    """One that is too large is stored empty, so that its data is rejected and not read by an older one."""
    facts = {"last": list(birth.last), "names": list(birth.names.items()), "datatypes": birth.datatypes}
    content = zlib.compress(orjson.dumps(facts))
    return content if len(content) <= _MOST_STORED_BYTES else _packed(Birth(birth.first, birth.last))
