"""How far a follower of one topic has got, kept as a consumer group's offsets that do not expire."""

from collections.abc import Collection
from contextlib import suppress

from aiokafka import TopicPartition
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import KafkaError

from stream_app.kafka.client.offsets import GroupOffsets
from stream_app.kafka.connection import persistently
from stream_app.kafka.lease import Lease

RENEW_SECONDS = 5  # as Kafka's auto.commit.interval.ms


class Places:
    """Move `offsets` past what is done, and then `keep` them. With the group's `lease`, only its holder can."""

    def __init__(self, admin: AIOKafkaAdminClient, group: str, lease: Lease | None = None) -> None:
        self._group, self._lease = GroupOffsets(admin, group), lease
        self.offsets: dict[TopicPartition, int] = {}

    async def resume(self, partitions: Collection[TopicPartition]) -> bool:
        """False at a first start, when the follower has to say where to `begin`."""
        stored = await persistently(self._group.positions)
        if stored.keys().isdisjoint(partitions):
            return False
        # A partition without an offset was added since, so all of it is news.
        await self.begin({partition: stored.get(partition, 0) for partition in partitions})
        return True

    async def begin(self, offsets: dict[TopicPartition, int]) -> None:
        """Raises if Kafka will not keep them."""
        self.offsets = offsets
        await persistently(self._commit)

    async def keep(self) -> None:
        """Also when idle: that makes up for a failed commit, and for a broker that ignores our retention time."""
        with suppress(KafkaError):
            await self._commit()

    async def _commit(self) -> None:
        if self._lease:
            await self._lease.commit(self._group, lambda: dict(self.offsets))
        else:
            await self._group.commit(dict(self.offsets))
