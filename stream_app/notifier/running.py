"""All receivers, each at its own pace, so that none waits for another."""

import asyncio
import logging
from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager

from aiokafka import AIOKafkaClient
from aiokafka.admin import AIOKafkaAdminClient

from schemas.errors import WearcastError
from stream_app.http_server import listening
from stream_app.kafka.client.fetcher import Fetcher
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.connection import PATIENCE_SECONDS, admin_client, connection_changes
from stream_app.kafka.jobs import Orders
from stream_app.kafka.lease import Lease
from stream_app.kafka.topics import partition_counts, wait_for_topics
from stream_app.notifier.duty import Duties, lease_of
from stream_app.notifier.feed import Feed
from stream_app.notifier.jobs.ledger import opened_ledger
from stream_app.notifier.metrics import NotifierMetrics
from stream_app.notifier.receivers import Receiver
from stream_app.worker.http import probes

log = logging.getLogger(__name__)


async def run_notifier(
    cluster: Cluster, receivers: Sequence[Receiver], http: tuple[str, int] | None, session_seconds: float
) -> None:
    """Until cancelled, or until Kafka refuses something."""
    metrics = NotifierMetrics()
    watches = [metrics.watch(receiver.name) for receiver in receivers]
    async with AsyncExitStack() as stack:
        if http:
            site = probes(metrics.is_ready, metrics)
            log.info("Metrics are at %s/metrics", await stack.enter_async_context(listening(site, *http)))
        admin, fetcher = await stack.enter_async_context(_connected(cluster))
        duties = Duties(cluster, admin, fetcher, orders := Orders(cluster), session_seconds)
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(_log_outages(cluster))
                if any(receiver.channel.is_for_people for receiver in receivers):
                    tasks.create_task(orders.follow())
                for receiver, watch in zip(receivers, watches, strict=True):
                    tasks.create_task(duties.serve(receiver, watch))
                for watch in watches:
                    await watch.begun.wait()
                log.info("ready: notifying %s", ", ".join(receiver.name for receiver in receivers))
        except ExceptionGroup as errors:
            raise _first(errors) from None


async def skip_waiting(cluster: Cluster, receivers: Sequence[Receiver], session_seconds: float) -> None:
    """Give up all that these receivers have not been sent yet."""
    async with _connected(cluster) as (admin, fetcher):
        for receiver in receivers:
            async with lease_of(cluster, receiver, session_seconds) as lease:
                if not lease.is_ours:
                    raise WearcastError(
                        f"A notifier is sending to {receiver.name}. Stop every notifier, and try again."
                    )
                skipping = asyncio.create_task(_skip(cluster, admin, fetcher, receiver, lease))
                while lease.is_ours and not skipping.done():
                    await lease.beat()
                if not skipping.done():
                    raise WearcastError(
                        f"Kafka lost sight of us before all was given up for {receiver.name}. Try again."
                    )
                skipping.result()


async def _skip(
    cluster: Cluster, admin: AIOKafkaAdminClient, fetcher: Fetcher, receiver: Receiver, lease: Lease
) -> None:
    topics = (await partition_counts(admin)).keys()
    for topic in topics & {cluster.advisories, cluster.downtimes}:
        await Feed(cluster, topic, receiver, admin, fetcher, lease).skip()
    if receiver.hears_of_jobs and cluster.jobs in topics:
        async with opened_ledger(cluster, fetcher, receiver.name, lease) as ledger:
            for told in ledger.undelivered():
                await ledger.give_up(told)


@asynccontextmanager
async def _connected(cluster: Cluster) -> AsyncIterator[tuple[AIOKafkaAdminClient, Fetcher]]:
    await wait_for_topics(cluster, cluster.advisories)
    client = AIOKafkaClient(**cluster.client_options(), request_timeout_ms=cluster.request_ms(PATIENCE_SECONDS))
    try:
        await client.bootstrap()
        async with admin_client(cluster) as admin:
            yield admin, Fetcher(client, on_trouble=lambda error: None)  # `_log_outages` tells of it once
    finally:
        await client.close()


def _first(error: Exception) -> Exception:
    return _first(error.exceptions[0]) if isinstance(error, ExceptionGroup) else error


async def _log_outages(cluster: Cluster) -> None:
    async for reason in connection_changes(cluster):
        if reason:
            log.warning("%s Still trying.", reason)
        else:
            log.info("Kafka is back.")
