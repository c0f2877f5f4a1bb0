"""Sparkplug births in the topic `P.births`, so that aliases outlast restarts and the source topic's retention.

    key, in JSON                                              value
    [SOURCE, GROUP, NODE, DEVICE, ARRIVED, SENT, OFFSET]      zlib of JSON: {"last", "names", "datatypes", ...}
    [SOURCE, GROUP, NODE, "#node", 0, 0, 0]                   the same, with "node": how far it has been followed
    [SOURCE, PARTITION, TOPIC_ID]                             the offset up to which all births are here

Each is a fact that anybody may write again, so no transaction is needed. A node's record has the form of a birth of
nothing, so that an older wearcast passes over it.
"""

import asyncio
import logging
import time
import zlib
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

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
from stream_app.sources.fetches import foreign_records, to_prepare
from stream_app.sources.formats.births import Birth, Moment
from stream_app.sources.formats.sparkplug_nodes import EdgeNode, Said, Value
from stream_app.sources.interleaving import interleaved
from stream_app.sources.reader import MQTT_ORIGIN, Readers

Place = tuple[str, int, int]  # a topic, a partition and the topic's id
_MOST_STORED_BYTES = 900_000  # within what a topic takes by default
_PLACES_EVERY_SECONDS = 60  # what a start has to search again
_NODE, _NEVER = "#node", Moment(0, 0, 0)

log = logging.getLogger(__name__)


class BirthLog:
    """Fills and stores the `births` and `nodes` of these readers."""

    def __init__(self, cluster: Cluster, readers: Readers, count_missed: Callable[[int], None] | None = None) -> None:
        """With `count_missed`, a search also logs what it notices."""
        self._count_missed = count_missed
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
        """Learn from all that has come to any partition of a Kafka source since the last search."""
        decoder, partitions = self._readers.kafka[topic].decoder, await fetcher.partitions(topic)
        topic_id, nodes = await fetcher.topic_id(partitions[0]), self._readers.nodes[topic]
        starts = {one: self._searched.get((topic, one.partition, topic_id), 0) for one in partitions}
        async for pieces, positions in interleaved(fetcher, starts):
            await decoder.prepare(one for piece in pieces for one in to_prepare(decoder, topic, piece))
            decoder.follow(
                one for piece in pieces for one in foreign_records(topic, piece, decoder.reads_headers(piece))
            )
            reached = {(topic, one.partition, topic_id): offset for one, offset in positions.items()}
            self._searched |= reached
            self._unsaved_places |= reached
        if self._count_missed:
            self._count_missed(nodes.missed)
            nodes.missed = 0
            while nodes.notices:
                log.warning("%s: %s", topic, nodes.notices.popleft())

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
        has_news |= self._readers.nodes[MQTT_ORIGIN].has_new_values  # which, unlike Kafka's, cannot be read again
        return has_news or (self.has_unsaved and time.monotonic() - self._saved_at > _PLACES_EVERY_SECONDS)

    @property
    def has_unsaved(self) -> bool:
        return bool(self._unsaved_places) or any(nodes.unsaved for nodes in self._readers.nodes.values())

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
        """The births and nodes first, since an offset vouches for them."""
        for source, births in self._readers.births.items():
            for (sender, first), birth in births.unsaved.items():
                await publisher.send(self._topic, _packed(birth), orjson.dumps([source, *sender, *first]), partition=0)
            nodes = self._readers.nodes[source]
            for name in nodes.unsaved:
                key = orjson.dumps([source, *name, _NODE, *_NEVER])
                await publisher.send(self._topic, _packed_node(nodes.of[name]), key, partition=0)
            await publisher.flush()
            births.unsaved.clear()
            nodes.unsaved.clear()
            nodes.has_new_values = False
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
                case [str(source), group, node, device, *_] if device == _NODE:
                    self._readers.nodes[source].restore((group, node), _node(orjson.loads(zlib.decompress(value))))
                    return []
                case [str(source), group, node, device, *first]:
                    facts = orjson.loads(zlib.decompress(value))
                    birth = Birth(Moment(*first), Moment(*facts["last"]), dict(facts["names"]), facts["datatypes"])
                    birth.session, birth.ended_ms = facts.get("session"), facts.get("ended", 0)
                    return [(source, (group, node, device), birth)]
        raise WearcastError(
            f"{self._topic} holds a record that this wearcast did not write, with the key {key[:200]!r}. Upgrade, or "
            "stop whatever else writes there and delete that key."
        )


def _packed(birth: Birth) -> bytes:
    """One that is too large is stored empty, so that its data is rejected and not read by an older one."""
    content = zlib.compress(orjson.dumps(_facts(birth)))
    return content if len(content) <= _MOST_STORED_BYTES else _packed(Birth(birth.first, birth.last))


def _facts(birth: Birth) -> dict[str, Any]:
    facts = {"last": list(birth.last), "names": list(birth.names.items()), "datatypes": birth.datatypes}
    return facts | {"session": birth.session, "ended": birth.ended_ms}


def _packed_node(node: EdgeNode) -> bytes:
    """One that is too large is stored without its values, so that its next birth has only repeats."""
    values = [(device, name, one) for device, own in node.values.items() for name, one in own.items()]
    facts: dict[str, Any] = {"heard": node.heard, "born": node.born, "next_seq": node.next_seq}
    facts |= {"missing": [*node.missing.items()], "values": values, "verdicts": [*node.verdicts]}
    content = zlib.compress(orjson.dumps(_facts(Birth(_NEVER, _NEVER)) | {"node": facts}, _plain), 1)
    return (
        content if len(content) <= _MOST_STORED_BYTES else _packed_node(EdgeNode(node.heard, node.born, node.next_seq))
    )


def _plain(given: Any) -> Any:
    """A named tuple; or a 32-bit number, with all its digits so that it stays equal to itself."""
    return list(given) if isinstance(given, tuple) else float(given)


def _node(stored: dict[str, Any]) -> EdgeNode:
    facts = stored["node"]
    node = EdgeNode(Moment(*facts["heard"]), Moment(*facts["born"]), facts["next_seq"], dict(facts["missing"]))
    for device, name, value in facts["values"]:
        node.values.setdefault(device, {})[name] = Value(**value)
    node.verdicts = dict.fromkeys(Said(*one) for one in facts["verdicts"])
    return node
