"""Reading a consumer group's offsets, and committing ones that do not expire.

Kafka drops an offset a week after its commit, unless the commit names a retention time. Versions 2 to 4 of the request
can, but aiokafka's consumer never does, so the requests are made here.
"""

from collections.abc import Collection, Mapping

from aiokafka import AIOKafkaClient, OffsetAndMetadata, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.client import ConnectionGroup
from aiokafka.protocol.commit import OffsetCommitRequest, OffsetFetchRequest

from stream_app.kafka.client.responses import by_partition, by_topic, check

_RETENTION_MS = 10 * 365 * 86_400_000
_OUTSIDER = OffsetCommitRequest.DEFAULT_GENERATION_ID, ""


class GroupOffsets:
    """Each method makes one attempt, and raises Kafka's error."""

    def __init__(self, admin: AIOKafkaAdminClient, group: str) -> None:
        self._admin, self._group = admin, group

    async def fetch(self) -> dict[TopicPartition, OffsetAndMetadata]:
        """aiokafka's own call takes the error of a coordinator that is still loading for "no offsets"."""
        return await fetch_offsets(self._admin._client, await self._admin.find_coordinator(self._group), self._group)

    async def positions(self) -> dict[TopicPartition, int]:
        return {partition: found.offset for partition, found in (await self.fetch()).items()}

    async def commit(
        self, offsets: Mapping[TopicPartition, int], note: str = "", member: tuple[int, str] = _OUTSIDER
    ) -> None:
        """`member` is a generation and a member's id. Kafka refuses an outsider while the group has members."""
        topics = by_topic({one: (one.partition, offset, note) for one, offset in offsets.items()})
        request = OffsetCommitRequest(self._group, *member, _RETENTION_MS, topics)
        response = await self._admin._client.send(await self._admin.find_coordinator(self._group), request)
        for partition, [code] in by_partition(response, offsets).items():
            check(code, f"offsets of {partition.topic} in the group {self._group}")


async def fetch_offsets(
    client: AIOKafkaClient, coordinator: int, group: str, partitions: Collection[TopicPartition] | None = None
) -> dict[TopicPartition, OffsetAndMetadata]:
    """In these partitions or in all. Leaves out partitions that have none."""
    topics = None if partitions is None else by_topic({one: one.partition for one in partitions})
    response = await client.send(coordinator, OffsetFetchRequest(group, topics), group=ConnectionGroup.COORDINATION)
    found = by_partition(response, partitions or ())
    for partition, (_, _, code) in found.items():
        check(code, f"offsets of {partition.topic} in the group {group}")
    return {partition: OffsetAndMetadata(offset, note) for partition, (offset, note, _) in found.items() if offset >= 0}
