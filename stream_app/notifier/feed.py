"""One topic as one receiver reads it. Its place moves only past what has been delivered or left out."""

import asyncio
import logging
import time
from collections.abc import Callable

from aiokafka import TopicPartition
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import OffsetOutOfRangeError

from schemas.times import duration_seconds
from stream_app.core.records import Records
from stream_app.kafka.client.fetcher import Fetcher
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.lease import Lease
from stream_app.kafka.places import RENEW_SECONDS, Places
from stream_app.notifier.news import News, downtimes_in, failures_in
from stream_app.notifier.receivers import Receiver

FIRST_START_SECONDS = 3600  # how far back a new receiver begins
POLL_SECONDS = 0.5
_QUIET_SECONDS = 5

log = logging.getLogger(__name__)


class Feed:
    """Of the failures on the advisories topic, or of the downtimes on theirs."""

    def __init__(
        self,
        cluster: Cluster,
        topic: str,
        receiver: Receiver,
        admin: AIOKafkaAdminClient,
        fetcher: Fetcher,
        lease: Lease,
    ) -> None:
        self._topic, self._receiver, self._fetcher = topic, receiver, fetcher
        self._is_of_failures = topic == cluster.advisories
        self._find: Callable[[TopicPartition, Records], list[News]] = (
            failures_in if self._is_of_failures else downtimes_in
        )
        self._noun = "failures" if self._is_of_failures else "downtimes"
        self._places = Places(admin, lease.group, lease)
        self._read: dict[TopicPartition, int] = {}
        self._too_old, self._too_old_at = 0, 0.0
        self._behind: set[TopicPartition] = set()

    @property
    def is_at_end(self) -> bool:
        """Whether the last `poll` gave all that there was."""
        return not self._behind

    async def open(self) -> None:
        partitions = await self._fetcher.partitions(self._topic)
        if not await self._places.resume(partitions):
            since_ms = int((time.time() - FIRST_START_SECONDS) * 1000)
            await self._places.begin(await self._fetcher.since(partitions, since_ms))
            log.info("%s is new, so it begins with the %s of the last hour.", self._receiver.name, self._noun)
        self._read = dict(self._places.offsets)

    async def skip(self) -> None:
        """Past all that the topic holds."""
        await self._places.begin(await self._fetcher.ends(await self._fetcher.partitions(self._topic)))

    async def poll(self, rest: bool = True) -> list[News]:
        """What has come for this receiver. With `rest`, takes a moment if the topic has nothing new."""
        before = dict(self._read)
        found = [
            news for partition in await self._fetcher.partitions(self._topic) for news in await self._fetch(partition)
        ]
        if rest and self._read == before:
            await asyncio.sleep(POLL_SECONDS)
        return self._recent([news for news in found if self._is_wanted(news)])

    async def done(self, news: News) -> None:
        self._places.offsets[news.partition] = news.offset + 1
        await self._places.keep()

    async def all_done(self) -> None:
        """With everything that `poll` has given."""
        if self._places.offsets != self._read:
            self._places.offsets = dict(self._read)
            await self._places.keep()

    async def renew(self) -> None:
        """Until cancelled, also while the receiver is down."""
        while True:
            await asyncio.sleep(RENEW_SECONDS)
            if self._places.offsets:
                await self._places.keep()

    async def _fetch(self, partition: TopicPartition) -> list[News]:
        offset = self._read.get(partition, 0)
        try:
            fetched = await self._fetcher.fetch(partition, offset, wait_seconds=0)  # others share the connection
        except OffsetOutOfRangeError:
            self._read[partition] = (await self._fetcher.starts([partition]))[partition]
            log.warning(
                "Kafka no longer has %s/%d/%d, where %s had got to, so it may have missed %s. It goes on from %d.",
                *(*partition, offset, self._receiver.name, self._noun, self._read[partition]),
            )
            return []
        self._read[partition] = fetched.following
        (self._behind.add if fetched.following < fetched.stable else self._behind.discard)(partition)
        return self._find(partition, fetched.records)

    def _is_wanted(self, news: News) -> bool:
        group = news.value.get("group")
        return self._receiver.covers(group) or (group is None and not self._is_of_failures)

    def _recent(self, found: list[News]) -> list[News]:
        """What is left out is logged once it has stopped coming."""
        name, max_age = self._receiver.name, self._receiver.max_age
        most_seconds = duration_seconds(max_age)
        recent = [news for news in found if news.age_seconds <= most_seconds]
        if too_old := len(found) - len(recent):
            self._too_old, self._too_old_at = self._too_old + too_old, time.monotonic()
        elif self._too_old and time.monotonic() - self._too_old_at > _QUIET_SECONDS:
            log.info(
                "Left out for %s as history: %s that were over %s old when Kafka got them (`max_age`), %d in all.",
                *(name, self._noun, max_age, self._too_old),
            )
            self._too_old = 0
        return recent
