"""All receivers, each at its own pace, so that none waits for another."""

import asyncio
import logging
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager

from aiokafka import AIOKafkaClient
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import KafkaError, TopicAuthorizationFailedError

from stream_app.kafka.client.fetcher import Fetcher
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.connection import PATIENCE_SECONDS, PROBE_SECONDS, admin_client, connection_changes
from stream_app.kafka.jobs import Orders
from stream_app.kafka.topics import partition_counts, wait_for_topics
from stream_app.notifier.feed import Feed
from stream_app.notifier.jobs.following import JobFollower
from stream_app.notifier.jobs.ledger import opened_ledger
from stream_app.notifier.receivers import Receiver
from stream_app.notifier.relay import Relay
from stream_app.notifier.work_list import WorkLists

log = logging.getLogger(__name__)


async def run_notifier(cluster: Cluster, receivers: Sequence[Receiver]) -> None:
    """Until cancelled, or until Kafka refuses something."""
    async with _connected(cluster) as (admin, fetcher):
        orders, plain = Orders(cluster), [receiver for receiver in receivers if not receiver.hears_of_jobs]
        lists = WorkLists(cluster, admin, fetcher, orders)
        relays = [Relay(receiver, lists) for receiver in plain]
        failures = [Feed(cluster, cluster.advisories, receiver, admin, fetcher) for receiver in plain]
        downtimes = [Feed(cluster, cluster.downtimes, receiver, admin, fetcher) for receiver in plain]
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(_log_outages(cluster))
                if any(receiver.channel.is_for_people for receiver in plain):
                    tasks.create_task(orders.follow())
                for receiver in (receiver for receiver in receivers if receiver.hears_of_jobs):
                    tasks.create_task(JobFollower(cluster, admin, fetcher, receiver, Relay(receiver, lists)).run())
                for relay, feed in zip(relays, failures, strict=True):
                    await feed.open()
                    tasks.create_task(relay.failures(feed))
                    tasks.create_task(feed.renew())
                if not (is_open := await _opened(cluster, admin, downtimes)):
                    log.warning(
                        "Kafka has no topic %s that we may read, so only failures are sent until it has. Start a "
                        "worker of this release, which creates it, and grant Read on it (docs/notifications.md).",
                        cluster.downtimes,
                    )
                log.info("ready: notifying %s", ", ".join(receiver.name for receiver in receivers))
                while not is_open:
                    await asyncio.sleep(PROBE_SECONDS)
                    is_open = await _opened(cluster, admin, downtimes)
                for relay, feed in zip(relays, downtimes, strict=True):
                    tasks.create_task(relay.downtimes(feed))
                    tasks.create_task(feed.renew())
        except ExceptionGroup as errors:
            raise errors.exceptions[0] from None


async def skip_waiting(cluster: Cluster, receivers: Sequence[Receiver]) -> None:
    """Give up all that these receivers have not been sent yet."""
    async with _connected(cluster) as (admin, fetcher):
        topics = (await partition_counts(admin)).keys()
        for topic in topics & {cluster.advisories, cluster.downtimes}:
            for receiver in receivers:
                await Feed(cluster, topic, receiver, admin, fetcher).skip()
        for receiver in (receiver for receiver in receivers if receiver.hears_of_jobs and cluster.jobs in topics):
            async with opened_ledger(cluster, fetcher, receiver.name) as ledger:
                for told in ledger.undelivered():
                    await ledger.give_up(told)


@asynccontextmanager
async def _connected(cluster: Cluster) -> AsyncIterator[tuple[AIOKafkaAdminClient, Fetcher]]:
    await wait_for_topics(cluster, cluster.advisories)
    client = AIOKafkaClient(**cluster.client_options(), request_timeout_ms=PATIENCE_SECONDS * 1000)
    try:
        await client.bootstrap()
        async with admin_client(cluster) as admin:
            yield admin, Fetcher(client, on_trouble=lambda error: None)  # `_log_outages` tells of it once
    finally:
        await client.close()


async def _opened(cluster: Cluster, admin: AIOKafkaAdminClient, downtimes: list[Feed]) -> bool:
    """An older deployment lacks their topic, or the right to read it."""
    try:
        if cluster.downtimes not in await partition_counts(admin):
            return False
        for feed in downtimes:
            await feed.open()
    except KafkaError as error:
        if error.retriable or isinstance(error, TopicAuthorizationFailedError):
            return False
        raise
    return True


async def _log_outages(cluster: Cluster) -> None:
    async for reason in connection_changes(cluster):
        if reason:
            log.warning("%s Still trying.", reason)
        else:
            log.info("Kafka is back.")
