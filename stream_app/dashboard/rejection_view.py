"""The newest rejected inputs of each reason, and how many were seen.

One that was resent is left out: it has either been applied, or come back as a new record.
"""

import asyncio
from collections import Counter
from contextlib import suppress
from typing import Any

from aiokafka import ConsumerRecord, TopicPartition
from aiokafka.errors import KafkaError

from schemas.rejections import Reason
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.connection import admin_client
from stream_app.kafka.offset_ranges import held_offsets
from stream_app.kafka.subscribing import Subscription, subscribing
from stream_app.sources.rejected.rejection import RejectedRecord, ResendOffsets

MOST_PER_REASON = 5
RESEND_POLL_SECONDS = 3.0
_PAST_REJECTIONS = 10_000  # of each partition
_REASONS = {reason.encode(): reason.value for reason in Reason}


class RejectionView:
    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self._latest: dict[str, list[ConsumerRecord]] = {}
        self._resent: dict[str, dict[TopicPartition, int]] = {}

    async def follow(self, cluster: Cluster) -> None:
        """For ever, waiting out Kafka's outages."""
        async with subscribing(cluster, cluster.rejected, from_end=True) as rejected:
            await self._start_again(rejected)
            await asyncio.gather(self._follow_records(rejected), self._follow_resends(cluster, rejected))

    def take(self, records: list[ConsumerRecord]) -> None:
        for record in records:
            reason = _REASONS.get(dict(record.headers).get("reason", b""), "other")
            if record.offset >= self._resent.get(reason, {}).get(TopicPartition(record.topic, record.partition), 0):
                self.counts[reason] += 1
                self._latest.setdefault(reason, []).append(record)
        for latest in self._latest.values():
            latest.sort(key=lambda record: (record.timestamp, record.offset), reverse=True)
            del latest[MOST_PER_REASON:]

    def by_reason(self) -> list[dict[str, Any]]:
        latest = {reason: [RejectedRecord.of(one).as_json() for one in own] for reason, own in self._latest.items()}
        return [{"reason": code, "count": count, "latest": latest[code]} for code, count in self.counts.most_common()]

    async def _follow_records(self, rejected: Subscription) -> None:
        async for batch in rejected.follow():
            self.take(batch)

    async def _follow_resends(self, cluster: Cluster, rejected: Subscription) -> None:
        while True:
            await asyncio.sleep(RESEND_POLL_SECONDS)
            if not (reasons := [*self.counts]):
                continue
            with suppress(KafkaError, OSError):  # without an answer or the right to ask, all count
                async with admin_client(cluster) as admin:
                    offsets = ResendOffsets(cluster, admin)
                    resent = self._resent | {one: found for one in reasons if (found := await offsets.of(one))}
                if resent != self._resent:
                    await self._start_again(rejected)
                    self._resent = resent

    async def _start_again(self, rejected: Subscription) -> None:
        """Only counts are kept, so taking some records out of them means counting anew."""
        for partition, offsets in (await held_offsets(rejected)).items():
            rejected.consumer.seek(partition, offsets[-_PAST_REJECTIONS:].start)
        self.counts.clear()
        self._latest.clear()
