"""Where other people's topics end, without waiting for one that is gone or has no leader."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection
from contextlib import suppress
from typing import Any

from aiokafka import TopicPartition
from aiokafka.errors import KafkaError
from aiokafka.protocol.metadata import MetadataRequest
from aiokafka.protocol.offset import OffsetRequest

from stream_app.kafka.client.fetcher import _EARLIEST, _LATEST, _READ_UNCOMMITTED, Fetcher
from stream_app.kafka.client.responses import by_partition, by_topic

UNKNOWN = math.inf
WHOLE_TOPIC = -1  # stands for the partitions of a topic that is missing


class SourceEnds(Fetcher):
    async def of(
        self, topics: Collection[str], least: Callable[[TopicPartition], float]
    ) -> dict[TopicPartition, float]:
        """0 for a partition that is empty, and UNKNOWN where Kafka does not say, or says less than the `least`.

        Waits only if all Kafka is away.
        """
        ends: dict[TopicPartition, float] = {}
        by_leader: dict[int, list[TopicPartition]] = defaultdict(list)
        listed = {topic: partitions for _, topic, _, partitions in await self._patiently(lambda: self._listed(topics))}
        for topic in topics:
            if not listed.get(topic):
                ends[TopicPartition(topic, WHOLE_TOPIC)] = UNKNOWN
            for _, number, leader, *_ in listed.get(topic, ()):
                ends[partition := TopicPartition(topic, number)] = UNKNOWN
                by_leader[leader].append(partition)
        by_leader.pop(-1, None)
        for leader, partitions in by_leader.items():
            try:
                last, first = [await self._offsets_at(leader, partitions, which) for which in (_LATEST, _EARLIEST)]
                known = [one for one in first.keys() & last.keys() if last[one] >= least(one)]
                ends |= {one: last[one] if first[one] < last[one] else 0 for one in known}
            except KafkaError:
                with suppress(KafkaError):
                    await self._client.force_metadata_update()  # the leader may be a broker that is new to the client
        return ends

    async def _listed(self, topics: Collection[str]) -> Any:
        """Asked afresh, since the client remembers a deleted topic for minutes."""
        request = MetadataRequest(list(topics), allow_auto_topic_creation=False)
        return (await self._client.send(self._client.get_random_node(), request)).topics

    async def _offsets_at(self, leader: int, partitions: list[TopicPartition], which: int) -> dict[TopicPartition, int]:
        wanted = by_topic({one: (one.partition, which) for one in partitions})
        response = await self._client.send(leader, OffsetRequest(-1, _READ_UNCOMMITTED, wanted))
        return {one: offset for one, (code, _, offset) in by_partition(response, partitions).items() if not code}
