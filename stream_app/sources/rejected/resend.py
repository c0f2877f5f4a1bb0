"""Sending rejected records again, each at most once.

A batch is written in one transaction with the offsets that mark it as resent, so a crash or a second run repeats
nothing. What is still wrong comes back to the rejected topic as a new record, for a later run.
"""

import time
from collections import Counter, defaultdict
from collections.abc import Collection
from contextlib import aclosing
from enum import Enum
from typing import Literal

from aiokafka import TopicPartition
from aiokafka.partitioner import murmur2

from schemas.config import Config
from schemas.errors import WearcastError
from stream_app.kafka.client.transactions import Headed, Outbox, Transactions
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.connection import admin_client
from stream_app.kafka.subscribing import subscribing
from stream_app.kafka.topics import partition_counts
from stream_app.sources.birth_log import BirthLog
from stream_app.sources.delivery import Sending, deliveries, stamped
from stream_app.sources.formats.births import Births
from stream_app.sources.reader import Readers
from stream_app.sources.rejected.rejection import RejectedRecord, ResendOffsets

# Kafka forgets an idle group's offsets after a week, so of an older record we cannot tell if it was resent.
MEMORY_DAYS = 7
OldPolicy = Literal["send", "skip"] | None


class ResendResult(Enum):
    SENT = "sent again"
    STILL_REFUSED = "still refused by their source's mapping, and kept"
    FOR_OTHERS = "now meant for others"
    NO_SOURCE = "kept, since no source in the configuration (-c) reads their topic"
    TRUNCATED = "left, since only their start was kept"
    TOO_OLD = "passed over as too old"


async def resend(cluster: Cluster, config: Config, reasons: Collection[str], old: OldPolicy) -> Counter[ResendResult]:
    """Gives how many records met each fate."""
    readers = Readers(config, lambda: Births(later_ones_count=True))
    if any(source.format == "sparkplug" for source in config.sources):
        await BirthLog(cluster, readers).recall()
    async with (
        subscribing(cluster, cluster.rejected) as subscription,
        admin_client(cluster) as admin,
        aclosing(Transactions(cluster, "resend")) as transactions,
    ):
        await transactions.start()  # any other run is now fenced, and its transaction is settled
        resender = _Resender(cluster, readers, ResendOffsets(cluster, admin), old)
        counts = await partition_counts(admin)
        ends = await subscription.consumer.end_offsets(list(subscription.consumer.assignment()))
        async for batch in subscription.to_end():
            rejections = [each for each in map(RejectedRecord.of, batch) if each.record.offset < ends[each.place]]
            outgoing, offsets = await resender.sort(
                [each for each in rejections if not reasons or each.reason in reasons]
            )
            if offsets:
                await transactions.commit(_outbox(outgoing, counts).entries, offsets)
    return resender.fates


def _outbox(outgoing: list[Sending], counts: dict[str, int]) -> Outbox:
    outbox = Outbox()
    for topic, value, key, headers, partition in outgoing:
        place = murmur2(key or b"") & 0x7FFFFFFF if partition is None else partition
        outbox.add_headed(topic, place % counts.get(topic, 1), Headed(key, value, headers))
    return outbox


class _Resender:
    def __init__(self, cluster: Cluster, readers: Readers, resent: ResendOffsets, old: OldPolicy) -> None:
        self._cluster = cluster
        self._readers = readers
        self._resent = resent
        self._old = old
        self._oldest_ms = (time.time() - MEMORY_DAYS * 86_400) * 1000
        self.fates: Counter[ResendResult] = Counter()

    async def sort(
        self, rejections: list[RejectedRecord]
    ) -> tuple[list[Sending], dict[str, dict[TopicPartition, int]]]:
        """What to send, and each group's offsets that mark it as sent."""
        outgoing: list[Sending] = []
        offsets: dict[str, dict[TopicPartition, int]] = defaultdict(dict)
        for rejection in rejections:
            if await self._resent.was_resent(rejection):
                continue
            fate, more = (
                (ResendResult.TOO_OLD, []) if await self._is_too_old(rejection) else await self._route(rejection)
            )
            self.fates[fate] += 1
            outgoing += more
            offsets[self._resent.group(rejection.reason)][rejection.place] = rejection.record.offset + 1
        return outgoing, offsets

    async def _is_too_old(self, rejection: RejectedRecord) -> bool:
        if rejection.record.timestamp >= self._oldest_ms or await self._resent.resent_up_to(rejection) is not None:
            return False
        if self._old is None:
            raise WearcastError(
                f"Some records rejected as {rejection.reason} are over {MEMORY_DAYS} days old, and Kafka no longer "
                "knows whether they were resent. Pass --old send if they never were, or --old skip."
            )
        return self._old == "skip"

    async def _route(self, rejection: RejectedRecord) -> tuple[ResendResult, list[Sending]]:
        """Never into somebody else's topic."""
        cluster, record = self._cluster, rejection.as_sent
        if rejection.is_truncated:
            return ResendResult.TRUNCATED, []
        if not rejection.is_from_mqtt and record.topic in (cluster.readings, cluster.ticks):
            # A tick's copy for one partition belongs there and nowhere else.
            partition = rejection.origin.partition("/")[2].partition("/")[0]
            place = int(partition) if partition.isdecimal() else None
            value = record.value if record.value is not None else b""
            return ResendResult.SENT, [Sending(record.topic, value, record.key, stamped(rejection.stamp_ms), place)]
        reader = self._readers.mqtt(record.topic) if rejection.is_from_mqtt else self._readers.kafka.get(record.topic)
        if reader is None:
            return ResendResult.NO_SOURCE, [
                Sending(cluster.rejected, record.value or b"", record.key, list(rejection.record.headers))
            ]
        await reader.decoder.prepare([record])
        outgoing = deliveries(cluster, reader, record, rejection.origin)
        if not outgoing:
            return ResendResult.FOR_OTHERS, []
        return ResendResult.STILL_REFUSED if outgoing[0].topic == cluster.rejected else ResendResult.SENT, outgoing
