"""Publishing with every delivery checked."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Any

from aiokafka import AIOKafkaProducer

from stream_app.kafka.client.request_size import FRAMING_BYTES, limit_requests
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.connection import PATIENCE_SECONDS, UnreachableError
from stream_app.kafka.topic_settings import MOST_BATCH_BYTES


class Publisher:
    """Records reach each partition once and in order. A failed delivery is raised by the next `send` or `flush`."""

    def __init__(self, cluster: Cluster, producer: AIOKafkaProducer) -> None:
        self._cluster = cluster
        self._producer = producer
        self._pending: set[asyncio.Future] = set()
        self._failure: BaseException | None = None

    async def send(self, topic: str, value: bytes | None, key: bytes | None = None, **options: Any) -> asyncio.Future:
        """Queue a record, waiting while the queue is full. The future gives its partition and offset.

        A component's id as the key takes it home. The options are aiokafka's: partition, headers, timestamp_ms.
        """
        self._raise_failure()
        delivery = await self._producer.send(topic, value, key, **options)
        self._pending.add(delivery)
        delivery.add_done_callback(self._settle)
        return delivery

    async def flush(self) -> None:
        """Return once Kafka has acknowledged everything sent so far."""
        # An idempotent producer retries for ever, so the time limit has to be ours.
        seconds = self._cluster.settings.request_seconds(PATIENCE_SECONDS)
        if self._pending and (await asyncio.wait(self._pending, timeout=seconds))[1]:
            raise UnreachableError(self._cluster, f"it acknowledged nothing for {seconds:g} s")
        self._raise_failure()

    def _settle(self, delivery: asyncio.Future) -> None:
        self._pending.discard(delivery)
        if not delivery.cancelled():
            self._failure = delivery.exception() or self._failure

    def _raise_failure(self) -> None:
        if self._failure:
            raise self._failure


@asynccontextmanager
async def publishing(cluster: Cluster) -> AsyncIterator[Publisher]:
    """If the block ends without an error, everything that it sent is in Kafka."""
    most_bytes = cluster.settings.request_bytes
    producer = AIOKafkaProducer(
        **cluster.client_options(),
        enable_idempotence=True,
        max_batch_size=256 << 10,
        max_request_size=min(MOST_BATCH_BYTES, most_bytes - FRAMING_BYTES) if most_bytes else MOST_BATCH_BYTES,
        request_timeout_ms=cluster.request_ms(PATIENCE_SECONDS),
    )
    limit_requests(producer, most_bytes)
    try:
        await producer.start()
        publisher = Publisher(cluster, producer)
        yield publisher
        await publisher.flush()
    finally:
        with suppress(TimeoutError):
            await asyncio.wait_for(producer.stop(), 2)
