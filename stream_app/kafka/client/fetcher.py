"""Reading partitions and their offsets, request by request.

aiokafka's consumer makes an object per record, reads ahead, and moves its position by itself. Here the caller holds
the position, so nothing can be skipped, and a backlog takes no memory.
"""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Awaitable, Callable, Collection
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from typing import TypeVar

from aiokafka import AIOKafkaClient, TopicPartition
from aiokafka.client import CoordinationType
from aiokafka.errors import KafkaError, LeaderNotAvailableError
from aiokafka.protocol.fetch import FetchRequest
from aiokafka.protocol.offset import OffsetRequest

from stream_app.core.records import Records
from stream_app.kafka.client.batch_reading import read_batches
from stream_app.kafka.client.offsets import fetch_offsets
from stream_app.kafka.client.responses import ThrottledError, by_partition, by_topic, check
from stream_app.kafka.client.topic_ids import topic_id
from stream_app.kafka.cluster import Cluster

FETCH_BYTES = 2 << 20
RETRY_SECONDS = 0.25
_MOST_TROUBLES = 40
_READ_UNCOMMITTED, _READ_COMMITTED = 0, 1
_EARLIEST, _LATEST = -2, -1
Result = TypeVar("Result")


@dataclass(frozen=True)
class Fetched:
    records: Records
    following: int  # the offset to fetch next
    stable: int  # where the first open transaction begins, or the log ends
    end: int


class Fetcher:
    """Each call waits out faults that can pass, such as a broker's restart, and tells `on_trouble` of them."""

    def __init__(self, client: AIOKafkaClient, on_trouble: Callable[[Exception], None]) -> None:
        self._client, self._on_trouble = client, on_trouble
        self._coordinator: int | None = None

    async def fetch(self, partition: TopicPartition, offset: int, wait_seconds: float) -> Fetched:
        """Committed records. Raises OffsetOutOfRangeError if the log does not hold that offset."""

        async def attempt() -> Fetched:
            wanted = [(partition.topic, [(partition.partition, offset, FETCH_BYTES)])]
            request = FetchRequest(int(wait_seconds * 1000), 1, FETCH_BYTES, _READ_COMMITTED, wanted)
            response = await self._client.send(await self._leader(partition), request)
            code, end, stable, _, aborted, *_, content = by_partition(response, [partition])[partition]
            check(code)
            return Fetched(*read_batches(content or b"", offset, aborted or ()), stable, end)

        return await self._patiently(attempt)

    async def starts(self, partitions: Collection[TopicPartition]) -> dict[TopicPartition, int]:
        return await self._patiently(lambda: self._offsets(partitions, _EARLIEST))

    async def ends(self, partitions: Collection[TopicPartition]) -> dict[TopicPartition, int]:
        """Past everything acknowledged, even what lies behind an open transaction."""
        return await self._patiently(lambda: self._offsets(partitions, _LATEST))

    async def since(self, partitions: Collection[TopicPartition], stamp_ms: int) -> dict[TopicPartition, int]:
        """Of the first record that is stamped then or later, or else the end."""
        ends = await self.ends(partitions)  # first, or a record that came meanwhile would be passed over
        firsts = await self._patiently(lambda: self._offsets(partitions, stamp_ms))
        return ends | {partition: offset for partition, offset in firsts.items() if offset >= 0}

    async def committed(self, group: str, partitions: Collection[TopicPartition]) -> dict[TopicPartition, int]:
        """Leaves out partitions that have no committed offset."""

        async def attempt() -> dict[TopicPartition, int]:
            if self._coordinator is None:
                self._coordinator = await self._client.coordinator_lookup(CoordinationType.GROUP, group)
            found = await fetch_offsets(self._client, self._coordinator, group, partitions)
            return {partition: offset for partition, (offset, _) in found.items()}

        return await self._patiently(attempt)

    async def topic_id(self, partition: TopicPartition) -> int:
        """As the partition's leader knows it, since that is who answers the fetches."""

        async def attempt() -> int:
            return await topic_id(self._client, await self._leader(partition), partition.topic)

        return await self._patiently(attempt)

    async def partitions(self, topic: str) -> list[TopicPartition]:
        numbers = await self._patiently(lambda: self._client._wait_on_metadata(topic))
        return [TopicPartition(topic, number) for number in sorted(numbers)]

    async def _offsets(self, partitions: Collection[TopicPartition], which: int) -> dict[TopicPartition, int]:
        by_leader: dict[int, dict[TopicPartition, tuple]] = defaultdict(dict)
        for partition in partitions:
            by_leader[await self._leader(partition)][partition] = partition.partition, which
        found = {}
        for leader, wanted in by_leader.items():
            response = await self._client.send(leader, OffsetRequest(-1, _READ_UNCOMMITTED, by_topic(wanted)))
            for partition, (code, _, offset) in by_partition(response, wanted).items():
                check(code)
                found[partition] = offset
        return found

    async def _leader(self, partition: TopicPartition) -> int:
        await self._client._wait_on_metadata(partition.topic)
        leader = self._client.cluster.leader_for_partition(partition)
        if leader in (None, -1):
            raise LeaderNotAvailableError(f"{partition.topic}/{partition.partition}")
        return leader

    async def _patiently(self, attempt: Callable[[], Awaitable[Result]]) -> Result:
        while True:
            try:
                return await attempt()
            except KafkaError as error:
                if not error.retriable:
                    raise
                self._on_trouble(error)
            self._coordinator = None
            await asyncio.sleep(RETRY_SECONDS)
            with suppress(KafkaError):
                await self._client.force_metadata_update()


@asynccontextmanager
async def fetching(cluster: Cluster) -> AsyncIterator[Fetcher]:
    """For a command, which gives up where a worker would wait."""
    troubles = 0

    def on_trouble(error: Exception) -> None:
        nonlocal troubles
        if (troubles := troubles + (not isinstance(error, ThrottledError))) > _MOST_TROUBLES:
            raise error

    client = AIOKafkaClient(**cluster.client_options(), request_timeout_ms=cluster.request_ms(10))
    try:
        await client.bootstrap()
        yield Fetcher(client, on_trouble)
    finally:
        await client.close()
