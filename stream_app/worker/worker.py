"""The Faust application: its agents, its table, and an owner for each partition that the group assigns."""

import asyncio
import logging
import time
from collections.abc import Iterable
from contextlib import suppress
from typing import cast

from aiokafka import TopicPartition
from aiokafka.errors import KafkaError

from schemas.config import Config
from stream_app.kafka.client.application import Application, PartitionedTable
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.members import client_id
from stream_app.kafka.source_troubles import Cause, Trouble
from stream_app.sources.birth_log import BirthLog
from stream_app.sources.reader import Readers
from stream_app.worker.agent_task import agent_for
from stream_app.worker.announce import announce
from stream_app.worker.bookmarks import SharedBookmarks
from stream_app.worker.context import Context
from stream_app.worker.gauges import FleetGauges
from stream_app.worker.health import Health
from stream_app.worker.ingest import ingest
from stream_app.worker.learn import decide, learn
from stream_app.worker.metrics import Metrics
from stream_app.worker.owner import Owner
from stream_app.worker.source_health import SourceHealth
from stream_app.worker.stalls import Stalls
from stream_app.worker.versions.switching import Versions

CONCURRENCY = 4  # tasks per agent, so that one partition's commit does not hold up the others
STOP_SECONDS = 3  # to commit, and as long again to leave the group
WATCH_SECONDS = 0.1
LONGEST_WATCH_SECONDS = 1  # for any longer, this process was compiling, solving or frozen, which is no stall

log = logging.getLogger(__name__)


class Worker:
    def __init__(
        self,
        cluster: Cluster,
        config: Config,
        versions: Versions,
        counts: dict[str, int],
        session_seconds: float,
        metrics: Metrics,
    ) -> None:
        """Of its own `config` it takes only the sources."""
        name = client_id(config, follows_versions=versions.newest > 0)
        self.app = app = Application(cluster, name, session_seconds, self._on_assignment)
        components = cast(PartitionedTable, app.Table("components", changelog_topic=app.topic(cluster.state)))
        readers, downtimes, bookmarks = Readers(config), app.channel(), SharedBookmarks(cluster.state)
        births = BirthLog(cluster, readers, metrics.missed.inc)
        self._context = Context(
            cluster, versions, counts, readers, births, app, components, downtimes, bookmarks, metrics, Stalls(config)
        )
        channels: dict = {learn: app.input(cluster.readings), announce: app.input(cluster.ticks), decide: downtimes}
        if readers.kafka:
            channels[ingest] = app.input(*readers.kafka)
        for work, channel in channels.items():
            app.agent(channel, name=work.__name__, concurrency=CONCURRENCY)(agent_for(work))
        self._owners: dict[TopicPartition, Owner] = {}
        self._leaving: dict[TopicPartition, asyncio.Task] = {}
        self._membership = Health(f"The group {cluster.prefix}")
        self._has_joined = self._said_serving = self._said_trouble = False
        self._missing: set[str] = set()  # of the sources
        self._fleet_gauges = FleetGauges(metrics, components.held)
        metrics.before_scrape = self._update_gauges

    @property
    def is_ready(self) -> bool:
        """Whether it is in the group and serves all that it was given."""
        return self._is_member and all(owner.is_ready for owner in self._owners.values())

    @property
    def _is_member(self) -> bool:
        return self._has_joined and not self.app.rebalancing

    @property
    def _healths(self) -> list[Health]:
        return [*(owner.health for owner in self._owners.values()), self._membership]

    async def run(self, stall_seconds: float) -> None:
        """Until cancelled. Raises once something has made no progress for so long, for a supervisor to restart it."""
        following = asyncio.create_task(self._context.versions.follow())
        try:
            await asyncio.wait_for(self.app.start(), stall_seconds)
            while True:
                began = time.monotonic()
                if following.done():
                    following.result()
                await self._watch()
                await asyncio.sleep(WATCH_SECONDS)
                for health in self._healths:
                    health.wait(min(time.monotonic() - began, LONGEST_WATCH_SECONDS), stall_seconds)
        finally:
            following.cancel()
            await self._stop()

    def _on_assignment(self, assigned: set[TopicPartition]) -> None:
        for partition in self._owners.keys() - assigned:
            self._leaving[partition] = self._owners.pop(partition).task
            self._leaving[partition].cancel()  # what it has not committed, the next owner does again
        if new := assigned - self._owners.keys():
            log.info("Taking up %s.", _listed(new))
        for partition in new:
            self._owners[partition] = Owner(self._context, partition, self._leaving.pop(partition, None))
        self._has_joined, self._said_serving = True, False

    def _update_gauges(self) -> None:
        self._fleet_gauges.update()
        causes = {(topic, Cause.MISSING) for topic in self._missing}
        for (topic, _), owner in self._owners.items():
            if isinstance(owner.health, SourceHealth) and (trouble := owner.health.source_trouble):
                causes.add((topic, trouble.cause))
        (gauge := self._context.metrics.source_trouble).clear()
        for topic, cause in causes:
            gauge.labels(topic, cause.value, cause.remedy).set(1)

    def _watch_sources(self) -> None:
        """A missing one has no partitions, and so no owner to tell of it."""
        if self._context.cluster.readings not in (seen := self.app.topics_seen()):
            return  # the broker has yet to say
        before, self._missing = self._missing, self._context.readers.kafka.keys() - seen
        for topic in sorted(self._missing - before):
            log.warning("%s", Trouble(Cause.MISSING).of(topic))
        for topic in sorted(before - self._missing):
            log.info("The source %s is back.", topic)

    async def _watch(self) -> None:
        try:
            await self.app.check()
            if self._is_member:
                self._membership.progress()
                self._watch_sources()
        except KafkaError as error:
            if self.app.crashed or not error.retriable:
                raise
            self._membership.trouble(error)
        for owner in self._owners.values():
            if owner.task.done():
                owner.task.result()
        for health in self._healths:
            if health.fault and not health.is_bug and not self._said_trouble:  # once, however many partitions
                self._said_trouble, self._said_serving = True, False
                log.warning("%s: %s. Trying again.", health.name, health.fault)
        if self.is_ready and not self._said_serving:
            self._said_trouble, self._said_serving = False, True
            log.info("Now serving %s.", _listed(self._owners) or "nothing, as a spare")

    async def _stop(self) -> None:
        for owner in self._owners.values():
            owner.finish()
        if tasks := [owner.task for owner in self._owners.values()]:
            await asyncio.wait(tasks, timeout=STOP_SECONDS)
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
        with suppress(TimeoutError):
            await asyncio.wait_for(self.app.stop(), STOP_SECONDS)


def _listed(partitions: Iterable[TopicPartition]) -> str:
    return ", ".join(f"{topic}/{number}" for topic, number in sorted(partitions))
