"""One input partition's transactional producer."""

import asyncio
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from aiokafka import AIOKafkaProducer, TopicPartition
from aiokafka.errors import KafkaError, MessageSizeTooLargeError

from stream_app.core.records import Records
from stream_app.internals.batch_writing import PackedBatch
from stream_app.kafka.cluster import Cluster

TRANSACTION_SECONDS = 30
BATCH_BYTES = 900_000  # within what a topic takes by default


class Headed(NamedTuple):
    """A record with headers."""

    key: bytes | None
    value: bytes | None
    headers: Sequence[tuple[str, bytes | None]]


@dataclass
class Outbox:
    """What the next transaction will write, in order."""

    entries: list[tuple[TopicPartition, Records | list[Headed]]] = field(default_factory=list)
    size: int = 0  # of the memory that it holds on to, with an allowance for the time that each batch takes

    def add(self, topic: str, partition: int, records: Records) -> None:
        if len(records):
            self.entries.append((TopicPartition(topic, partition), records))
            self.size += int((records.index["size"] + records.index["key_size"]).sum()) + 64 * len(records) + 4096

    def add_headed(self, topic: str, partition: int, record: Headed) -> None:
        """A run of these shares its batches."""
        if self.entries and self.entries[-1][0] == (topic, partition) and isinstance(run := self.entries[-1][1], list):
            run.append(record)
        else:
            self.entries.append((TopicPartition(topic, partition), [record]))
        self.size += len(record.value or b"") + len(record.key or b"") + 1024


class Transactions:
    """Its id is fixed by the input partition, so starting it fences whoever had that partition before."""

    def __init__(self, cluster: Cluster, source: TopicPartition) -> None:
        self._cluster, self._source = cluster, source
        self._producer = AIOKafkaProducer(
            **cluster.client_options(),
            transactional_id=f"{cluster.prefix}-{source.topic}-{source.partition}",
            transaction_timeout_ms=TRANSACTION_SECONDS * 1000,
            request_timeout_ms=10_000,
            max_batch_size=BATCH_BYTES,
            retry_backoff_ms=50,
        )
        self.client = self._producer.client

    async def start(self) -> None:
        """Once this returns, the last owner's transaction is over, and it can begin no other."""
        async with asyncio.timeout(TRANSACTION_SECONDS):
            await self._producer.start()

    async def commit(self, entries: Iterable[tuple[TopicPartition, Records | list[Headed]]], offset: int) -> None:
        """Write the records and the input's offset: all or nothing. After any error, start anew."""
        async with asyncio.timeout(TRANSACTION_SECONDS):
            # 1. Queue the records.
            await self._producer.begin_transaction()
            deliveries = {}
            try:
                for (topic, partition), records in entries:
                    for batch in self._batches(records, compress=topic == self._cluster.state):
                        deliveries[await self._producer.send_batch(batch, topic, partition=partition)] = topic
                # 2. Add the offset.
                await self._producer.send_offsets_to_transaction({self._source: offset}, self._cluster.prefix)
                # 3. Check every delivery: aiokafka would commit a transaction whose batch has failed.
                for delivery, topic in deliveries.items():
                    await _delivered(delivery, topic)
            finally:
                for delivery in deliveries:
                    delivery.cancel()
            # 4. Commit.
            await self._producer.commit_transaction()

    async def close(self) -> None:
        """At once. aiokafka's `stop` waits for ever on a batch that cannot be delivered."""
        self._producer._closed = True
        if sender := self._producer._sender.sender_task:
            # Cancelled once, it waits for its requests, which retry without end.
            while not sender.done():
                sender.cancel()
                await asyncio.wait([sender], timeout=0.01)
        with suppress(Exception):
            await self.client.close()

    def _batches(self, records: Records | list[Headed], compress: bool) -> Iterator[Any]:
        now_ms = int(time.time() * 1000)
        if isinstance(records, Records):
            yield from (PackedBatch(piece, now_ms, compress) for piece in records.pieces(BATCH_BYTES))
            return
        batch = self._producer.create_batch()
        for key, value, headers in records:
            while batch.append(timestamp=now_ms, key=key, value=value, headers=list(headers)) is None:
                yield batch
                batch = self._producer.create_batch()
        yield batch


async def _delivered(delivery: asyncio.Future, topic: str) -> None:
    try:
        await delivery
    except MessageSizeTooLargeError:
        raise KafkaError(f"{topic} refused a batch as too large. Raise its max.message.bytes to 1048588") from None
