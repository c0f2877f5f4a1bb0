"""Reading what is committed in topics, outside any consumer group."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition

from stream_app.kafka.cluster import Cluster
from stream_app.kafka.connection import PATIENCE_SECONDS, UnreachableError
from stream_app.kafka.topics import wait_for_topics


class Subscription:
    """Each way of reading goes on from where the last one stopped. Records are in order within a partition."""

    def __init__(self, cluster: Cluster, consumer: AIOKafkaConsumer) -> None:
        self._cluster = cluster
        self._patience_seconds = cluster.settings.request_seconds(PATIENCE_SECONDS)
        self.consumer = consumer

    async def poll(self, seconds: float = 0.1) -> list[ConsumerRecord]:
        """What has arrived, waiting at most so long for something."""
        fetched = await self.consumer.getmany(timeout_ms=int(seconds * 1000))
        return [record for records in fetched.values() for record in records]

    async def to_end(self) -> AsyncIterator[list[ConsumerRecord]]:
        """Batches, until everything that was committed at the call has come."""
        ends = await self.consumer.end_offsets(list(self.consumer.assignment()))
        behind, moved_at = await self._behind(ends), time.monotonic()
        while behind:
            if batch := await self.poll():
                yield batch
            # Transaction markers and aborted records move the position without giving a record.
            if (now_behind := await self._behind(ends)) < behind or batch:
                behind, moved_at = now_behind, time.monotonic()
            elif time.monotonic() - moved_at > self._patience_seconds:
                raise UnreachableError(self._cluster)

    async def follow(self) -> AsyncIterator[list[ConsumerRecord]]:
        """Batches for ever, waiting out any outage."""
        while True:
            if batch := await self.poll(1):
                yield batch

    async def _behind(self, ends: dict[TopicPartition, int]) -> int:
        async with asyncio.timeout(self._patience_seconds):
            return sum([max(0, end - await self.consumer.position(partition)) for partition, end in ends.items()])


@asynccontextmanager
async def subscribing(cluster: Cluster, *topics: str, from_end: bool = False) -> AsyncIterator[Subscription]:
    """From the topics' beginning, or only what is committed from now on. Waits a while for missing topics."""
    await wait_for_topics(cluster, *topics)
    consumer = AIOKafkaConsumer(
        *topics,
        **cluster.client_options(),
        isolation_level="read_committed",
        auto_offset_reset="earliest",
        enable_auto_commit=False,
        fetch_max_wait_ms=100,
        request_timeout_ms=cluster.request_ms(PATIENCE_SECONDS),
    )
    try:
        await consumer.start()
        if from_end:
            for partition, end in (await consumer.end_offsets(list(consumer.assignment()))).items():
                consumer.seek(partition, end)
        yield Subscription(cluster, consumer)
    finally:
        await consumer.stop()
