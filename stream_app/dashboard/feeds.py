"""Keeping the dashboard's views up to date with the topics.

Wear comes from the state topic, which has one row for each changed component in each commit, however many readings
came. Of the readings topic it parses only the events.
"""

import asyncio
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Literal

from aiokafka import ConsumerRecord
from aiokafka.errors import KafkaError

from schemas.errors import WearcastError
from stream_app.dashboard.audits import Audits
from stream_app.dashboard.fleet_view import FleetView
from stream_app.dashboard.raw_readings import RawReadings
from stream_app.dashboard.rejection_view import RejectionView
from stream_app.dashboard.standing import Standing
from stream_app.dashboard.work_feed import follow_work
from stream_app.dashboard.work_log import WorkLog
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.connection import admin_client, connection_changes
from stream_app.kafka.jobs import Orders
from stream_app.kafka.members import members
from stream_app.kafka.offset_ranges import held_offsets, read_backwards
from stream_app.kafka.subscribing import subscribing
from stream_app.kafka.topics import wait_for_topics
from stream_app.kafka.versions import VersionLog
from stream_app.logbook.own_inputs import OwnInputs
from stream_app.worker.live import follow_state
from stream_app.worker.versions.following import follow_config

_BACKWARD_STEP = 10_000
_PAST_REJECTIONS = 10_000  # of each partition
_RECORDS_PER_TURN = 500
_COMPONENTS_KEPT = 16
_COUNT_SECONDS = 2


class Feeds:
    def __init__(self, cluster: Cluster, standing: Standing) -> None:
        self.standing = standing
        self.fleet = FleetView()
        self.rejections = RejectionView()
        self.work_log = WorkLog(cluster, standing)
        self.orders = Orders(cluster)
        self.has_workers = True
        self.audits = Audits(cluster)
        self.versions: VersionLog | None = None
        self._raw: dict[str, RawReadings] = {}
        self._cluster = cluster
        self._config_is_read, self._state_is_read = asyncio.Event(), asyncio.Event()
        self._work_is_read, self._events_are_read = asyncio.Event(), asyncio.Event()
        self._loading = True
        self._reachable = True

    @property
    def condition(self) -> Literal["offline", "loading", "live"]:
        return "offline" if not self._reachable else "loading" if self._loading else "live"

    def raw_readings(self, component: str) -> RawReadings | None:
        """None unless its type is configured. Those of the last few components are kept."""
        table = self.standing.fleet.table
        row = table.row_of(component)
        part_type, machine = self.standing.config.types.get(table.types[row["type"]]), table.machines[row["machine"]]
        if not part_type:
            return None
        if not (raw := self._raw.pop(component, None)) or (raw.inputs.part_type, raw.inputs.machine) != (
            part_type,
            machine,
        ):
            raw = RawReadings(self._cluster, OwnInputs(component, part_type, machine))
        self._raw = dict([*self._raw.items()][-_COMPONENTS_KEPT:]) | {component: raw}
        return raw

    async def run(self) -> None:
        """For ever, waiting out Kafka's outages."""
        cluster = self._cluster
        topics = cluster.readings, cluster.state, cluster.advisories, cluster.rejected
        self.work_log.sent.partitions = await wait_for_topics(cluster, *topics)
        await asyncio.gather(
            *(self._follow_config(), self._follow_state(), self._follow_events(), self._follow_work()),
            *(self._follow_advisories(), self._follow_refused_events(), self.orders.follow()),
            self.rejections.follow(cluster),
            *(self._probe(), self._count_workers()),
        )

    async def _follow_config(self) -> None:
        async for versions, config in follow_config(self._cluster, self.standing.config):
            self.versions = versions
            await self.standing.go_by(config)
            self._config_is_read.set()

    async def _follow_state(self) -> None:
        await self._config_is_read.wait()  # state of an older format is carried over by its type's settings
        async for records, applied, caught_up in follow_state(self._cluster):
            self.fleet.take_state(await self.standing.take(records))
            self.work_log.sent.take_progress(applied)
            if caught_up:
                self._state_is_read.set()

    async def _follow_events(self) -> None:
        await self._state_is_read.wait()
        await self.work_log.follow(self._events_are_read)

    async def _follow_work(self) -> None:
        async for value in follow_work(self._cluster, self._work_is_read):
            self.fleet.take_work(value)
            await asyncio.sleep(0)

    async def _follow_advisories(self) -> None:
        """The past is read newest first, so that the to-do list is right long before the charts are whole."""
        await self._events_are_read.wait()  # Or parts that have been replaced would show for a moment.
        await self._work_is_read.wait()
        topic = self._cluster.advisories
        async with subscribing(self._cluster, topic, from_end=True) as new:
            ranges = await held_offsets(new)
            for partition, offsets in ranges.items():
                new.consumer.seek(partition, offsets.stop)

            async def read_past() -> None:
                async with subscribing(self._cluster, topic, from_end=True) as old:
                    await self._take_advisories(read_backwards(old, ranges, _BACKWARD_STEP), past=True)
                self._loading = False

            await asyncio.gather(self._take_advisories(new.follow(), past=False), read_past())

    async def _take_advisories(self, batches: AsyncIterator[list[ConsumerRecord]], *, past: bool) -> None:
        async for batch in batches:
            for count, record in enumerate(batch):
                if count % _RECORDS_PER_TURN == 0:
                    await asyncio.sleep(0)  # Pages are served in between.
                self.fleet.take_advisory(record.value, record.timestamp, past=past)

    async def _follow_refused_events(self) -> None:
        async with subscribing(self._cluster, self._cluster.rejected, from_end=True) as rejected:
            for partition, offsets in (await held_offsets(rejected)).items():
                rejected.consumer.seek(partition, offsets[-_PAST_REJECTIONS:].start)
            async for batch in rejected.follow():
                self.work_log.sent.take_rejections(self._cluster.readings, batch)

    async def _probe(self) -> None:
        async for reason in connection_changes(self._cluster):
            self._reachable = reason is None

    async def _count_workers(self) -> None:
        while True:
            with suppress(KafkaError, WearcastError, OSError):  # an outage, or a login that may not see the group
                async with admin_client(self._cluster) as admin:
                    while True:
                        self.has_workers = bool(await members(admin, self._cluster))
                        await asyncio.sleep(_COUNT_SECONDS)
            await asyncio.sleep(_COUNT_SECONDS)

    def advised(self) -> FleetView:
        """With the events that wait."""
        self.fleet.take_waiting({line.component: line.kind for line in self.work_log.waiting() if line.stands})
        return self.fleet
