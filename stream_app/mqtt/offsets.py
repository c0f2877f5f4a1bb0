"""A consumer group's offsets, committed so that they do not expire.

Kafka drops an offset a week after its commit, unless the commit names a retention time. Versions 2 to 4 of the request
can, but aiokafka's consumer never does, so the requests are made here.
"""

from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from typing import Any

from aiokafka import AIOKafkaClient, OffsetAndMetadata
from aiokafka.client import CoordinationType
from aiokafka.errors import for_code
from aiokafka.protocol.commit import OffsetCommitRequest, OffsetFetchRequest

from stream_app.kafka.cluster import Cluster
from stream_app.kafka.connection import PATIENCE_SECONDS

_RETENTION_MS = 10 * 365 * 86_400_000


class GroupOffsets:
    """Of one topic. Each method makes one attempt, and raises Kafka's error."""

    def __init__(self, client: AIOKafkaClient, group: str, topic: str) -> None:
        self._client = client
        self._group = group
        self._topic = topic

    async def fetch(self) -> dict[int, OffsetAndMetadata]:
        """By partition, for those that have one."""
        response = await self._ask(OffsetFetchRequest(self._group, None))
        entries = dict(response.topics).get(self._topic, [])
        # A coordinator that is still loading lists no topics, which must not pass for a group without offsets.
        self._check(response.error_code, *(code for *_, code in entries))
        return {number: OffsetAndMetadata(offset, note) for number, offset, note, _ in entries if offset >= 0}

    async def commit(self, offsets: Mapping[int, int], note: str = "") -> None:
        topics = [(self._topic, [(number, offset, note) for number, offset in offsets.items()])]
        no_member = OffsetCommitRequest.DEFAULT_GENERATION_ID, ""
        response = await self._ask(OffsetCommitRequest(self._group, *no_member, _RETENTION_MS, topics))
        self._check(*(code for _, entries in response.topics for _, code in entries))

    async def _ask(self, request: OffsetFetchRequest | OffsetCommitRequest) -> Any:
        coordinator = await self._client.coordinator_lookup(CoordinationType.GROUP, self._group)
        return await self._client.send(coordinator, request)

    def _check(self, *codes: int) -> None:
        if code := next(filter(None, codes), 0):
            raise for_code(code)(f"offsets of {self._topic} in the group {self._group}")


@asynccontextmanager
async def group_offsets(cluster: Cluster, group: str, topic: str) -> AsyncIterator[GroupOffsets]:
    client = AIOKafkaClient(**cluster.client_options(), request_timeout_ms=PATIENCE_SECONDS * 1000)
    try:
        await client.bootstrap()
        yield GroupOffsets(client, group, topic)
    finally:
        await client.close()
