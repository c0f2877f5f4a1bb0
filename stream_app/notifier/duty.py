"""Serving a receiver while we hold its lease, and standing by while another notifier does."""

import asyncio
import logging
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass

from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import KafkaError, TopicAuthorizationFailedError

from stream_app.kafka.client.fetcher import Fetcher
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.connection import PROBE_SECONDS
from stream_app.kafka.jobs import Orders
from stream_app.kafka.lease import Lease, leasing
from stream_app.kafka.topics import partition_counts
from stream_app.notifier.courier import Courier
from stream_app.notifier.feed import Feed
from stream_app.notifier.jobs.following import JobFollower
from stream_app.notifier.metrics import ReceiverHealth
from stream_app.notifier.receivers import Receiver
from stream_app.notifier.relay import Relay
from stream_app.notifier.work_list import WorkLists

log = logging.getLogger(__name__)


def lease_of(cluster: Cluster, receiver: Receiver, session_seconds: float) -> AbstractAsyncContextManager[Lease]:
    """In the group that keeps its place. Each has its own, so notifiers with different receivers all send."""
    group = f"{cluster.prefix}.notify.{receiver.name}"
    return leasing(cluster, group, (cluster.advisories, cluster.downtimes), session_seconds)


@dataclass
class Duties:
    cluster: Cluster
    admin: AIOKafkaAdminClient
    fetcher: Fetcher
    orders: Orders
    session_seconds: float
    has_warned: bool = False  # of the downtimes' topic

    async def serve(self, receiver: Receiver, watch: ReceiverHealth) -> None:
        """Until cancelled. Each turn begins from what Kafka holds, since another may have sent meanwhile."""
        send = self._send_jobs if receiver.hears_of_jobs else self._send_news
        async with lease_of(self.cluster, receiver, self.session_seconds) as lease:
            watch.lease, courier = lease, Courier(receiver.channel, watch, lease.held)
            while True:
                if not lease.is_ours:
                    log.info("Standing by for %s, to which another notifier sends.", receiver.name)
                    watch.begun.set()
                    while not lease.is_ours:
                        await lease.beat()
                    log.info("Taking over %s.", receiver.name)
                async with asyncio.TaskGroup() as tasks:
                    turn = tasks.create_task(send(receiver, lease, courier))
                    while lease.is_ours:
                        await lease.beat()
                    turn.cancel()
                watch.held_up.clear()
                log.warning("Kafka did not hear from us in time, so another notifier may take over %s.", receiver.name)
                await lease.beat()

    async def _send_jobs(self, receiver: Receiver, lease: Lease, courier: Courier) -> None:
        courier.watch.begun.set()
        await JobFollower(self.cluster, self.admin, self.fetcher, receiver, lease, courier).run()

    async def _send_news(self, receiver: Receiver, lease: Lease, courier: Courier) -> None:
        cluster, admin, fetcher = self.cluster, self.admin, self.fetcher
        relay = Relay(receiver, WorkLists(cluster, admin, fetcher, self.orders), courier)
        failures, downtimes = (
            Feed(cluster, topic, receiver, admin, fetcher, lease) for topic in (cluster.advisories, cluster.downtimes)
        )
        while not await self._opened(failures):
            await asyncio.sleep(PROBE_SECONDS)
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(relay.failures(failures))
            tasks.create_task(failures.renew())
            await self._open_downtimes(downtimes, courier.watch)
            tasks.create_task(relay.downtimes(downtimes))
            tasks.create_task(downtimes.renew())

    async def _open_downtimes(self, feed: Feed, watch: ReceiverHealth) -> None:
        """An older deployment lacks their topic, or the right to read it."""
        while not await self._may_read(feed):
            if not self.has_warned:
                self.has_warned = True
                log.warning(
                    "Kafka has no topic %s that we may read, so only failures are sent until it has. Start a "
                    "worker of this release, which creates it, and grant Read on it (docs/security.md).",
                    self.cluster.downtimes,
                )
            watch.waits("downtimes")
            watch.begun.set()
            await asyncio.sleep(PROBE_SECONDS)
        watch.goes_on("downtimes")
        watch.begun.set()

    async def _may_read(self, downtimes: Feed) -> bool:
        try:
            return self.cluster.downtimes in await partition_counts(self.admin) and await self._opened(downtimes)
        except KafkaError as error:
            if error.retriable or isinstance(error, TopicAuthorizationFailedError):
                return False
            raise

    @staticmethod
    async def _opened(feed: Feed) -> bool:
        """A turn may well begin during an outage."""
        try:
            await feed.open()
        except KafkaError as error:
            if error.retriable:
                return False
            raise
        return True
