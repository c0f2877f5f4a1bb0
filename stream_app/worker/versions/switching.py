"""The versions as one worker has them, and how a tick comes to have only one.

1. Every worker follows the config topic, and solves each new version in a thread.
2. The owner of the ticks writes the newest version's number into its copies of each tick.
3. A partition answers a tick by the version that the copy names, whatever has happened since.
4. Between ticks it takes up a solved version as soon as no copy with an older number lies ahead.

So the log alone decides which version answers a tick, and a crash at any point changes nothing.
"""

import asyncio
import re
from contextlib import suppress

from aiokafka import TopicPartition
from aiokafka.errors import KafkaError

from schemas.config import Config
from schemas.versions import VERSION_FIELD
from stream_app.core.records import Records
from stream_app.kafka.client.fetcher import Fetcher, fetching
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.connection import admin_client
from stream_app.kafka.log_reader import LogReader
from stream_app.kafka.topics import ensure_work_topic, partition_counts, warn_of_going_without
from stream_app.kafka.versions import VersionLog
from stream_app.worker.health import Health
from stream_app.worker.warm_up import warm_up, warm_up_work

FOLLOW_SECONDS = 0.5
_KEPT = 4  # solved versions
_STAMP = re.compile(rb'"%b":(\d{1,9})}' % re.escape(VERSION_FIELD.encode()))


class Versions:
    """Without a `topic` there is only version 0, the worker's own file."""

    def __init__(self, cluster: Cluster, own: Config, topic: VersionLog | None, counts: dict[str, int]) -> None:
        """`counts` gains the work topic, once a version needs it."""
        self._cluster, self._own, self._topic, self._counts = cluster, own, topic, counts
        self._solving: dict[int, asyncio.Task[Config]] = {}
        self._one_at_a_time, self._has_warned = asyncio.Lock(), False

    @property
    def newest(self) -> int:
        return self._topic.newest if self._topic else 0

    def has(self, number: int | None) -> bool:
        return self._topic is not None and number in self._topic.versions

    def is_solved(self, number: int) -> bool:
        return number in self._solving and self._solving[number].done()

    async def read(self, fetcher: Fetcher) -> None:
        if self._topic:
            await self._topic.read(fetcher)

    async def solved(self, number: int, health: Health | None = None) -> Config:
        """Waiting for it is no stall."""
        task = self._solving.pop(number, None) or asyncio.create_task(self._solve(number))
        self._solving = dict([*self._solving.items()][-_KEPT:]) | {number: task}
        while not task.done():
            if health:
                health.busy()
            await asyncio.wait([task], timeout=0.25)
        return task.result()

    async def newest_solved(self, fetcher: Fetcher, health: Health) -> tuple[int, Config]:
        """No other had been published by the time that it was solved."""
        await self.read(fetcher)
        while not self.is_solved(number := self.newest):
            await self.solved(number, health)
            await self.read(fetcher)
        return number, await self.solved(number)

    async def follow(self) -> None:
        """For ever. The partitions tell of an outage."""
        while True:
            with suppress(KafkaError, OSError):
                async with fetching(self._cluster) as fetcher:
                    while True:
                        await self.read(fetcher)
                        await self.solved(self.newest)
                        await asyncio.sleep(FOLLOW_SECONDS)
            await asyncio.sleep(FOLLOW_SECONDS)

    async def next_tick(
        self, fetcher: Fetcher, partition: TopicPartition, offset: int, health: Health
    ) -> tuple[int, int]:
        """The version and the offset of the first tick from there on. With none ahead, the newest and -1."""
        if self.newest > 1:
            async for records in LogReader(partition, offset).catch_up(fetcher, wait=False):
                health.busy()
                if (found := first_stamp(records)) and self.has(found[0]):
                    return found
        return self.newest, -1

    async def _solve(self, number: int) -> Config:
        async with self._one_at_a_time:
            config = await asyncio.to_thread(self._topic.config, number, self._own) if self._topic else self._own
            await asyncio.to_thread(warm_up, config.types, config.sources, config.plant)
            if config.plans_work and await self._has_work_topic():
                await asyncio.to_thread(warm_up_work, config)
        return config

    async def _has_work_topic(self) -> bool:
        cluster = self._cluster
        while not (cluster.work in self._counts or self._has_warned):
            try:
                await ensure_work_topic(cluster)
                async with admin_client(cluster) as admin:
                    count = (await partition_counts(admin)).get(cluster.work)
            except (KafkaError, OSError):
                await asyncio.sleep(FOLLOW_SECONDS)
                continue
            if count:
                self._counts[cluster.work] = count
            else:
                self._has_warned = True
                warn_of_going_without(cluster, cluster.work, "Kafka lets this worker neither see nor create it")
        return cluster.work in self._counts


def first_stamp(records: Records) -> tuple[int, int] | None:
    """The version and the offset of the first copy of a tick that names one."""
    at, size, offsets = (records.index[name] for name in ("at", "size", "offset"))
    for found in _STAMP.finditer(records.data.data, *((at[0], at[-1] + size[-1]) if len(records) else (0, 0))):
        if (is_its_end := at + size == found.end()).any():
            return int(found[1]), int(offsets[is_its_end][0])
    return None
