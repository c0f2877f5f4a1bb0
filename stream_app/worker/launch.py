"""Everything that happens before a worker joins its group."""

import asyncio
import gc
import logging
import os
import time
from collections.abc import Awaitable, Callable
from contextlib import AsyncExitStack
from typing import TypeVar

from aiokafka.errors import KafkaError

from schemas.config import Config
from schemas.errors import WearcastError
from stream_app.http_server import listening
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.connection import UnreachableError, admin_client, check_connection, explain
from stream_app.kafka.needs import require_transactions
from stream_app.kafka.topics import ensure_topics, partition_counts, warn_of_going_without
from stream_app.worker.http import probes
from stream_app.worker.metrics import Metrics
from stream_app.worker.versions.starting import start_with
from stream_app.worker.versions.switching import Versions
from stream_app.worker.worker import Worker

RETRY_SECONDS = 1
Result = TypeVar("Result")

log = logging.getLogger(__name__)


async def launch(
    cluster: Cluster,
    config: Config,
    partitions: int | None,
    http: tuple[str, int] | None,
    session_seconds: float,
    stall_seconds: float,
) -> None:
    sources = set(config.kafka_sources)
    if ours := sources.intersection(
        (*cluster.topics, cluster.downtimes, cluster.config, *[cluster.work] * config.plans_work)
    ):
        raise WearcastError(f"The source {min(ours)} is one of wearcast's own topics. Name the topic to read from.")
    worker, metrics = None, Metrics()
    async with AsyncExitStack() as stack:
        if http:
            site = probes(lambda: worker is not None and worker.is_ready, metrics)
            log.info("Metrics are at %s/metrics", await stack.enter_async_context(listening(site, *http)))
        counts = await _patiently(cluster, lambda: _prepare_topics(cluster, partitions), stall_seconds)
        for source in sorted(sources - counts.keys()):
            log.warning(
                "Kafka has no topic %s that we may see. Check `topic` under [[sources]]. It may be mistyped. The "
                "worker starts without it, and reads it once it appears.",
                source,
            )
        if cluster.downtimes not in counts:
            warn_of_going_without(cluster, cluster.downtimes, "Kafka lets this worker neither see nor create it")
        log.info("Solving the policies.")
        try:
            topic = await _patiently(cluster, lambda: start_with(cluster, config), stall_seconds)
            await (versions := Versions(cluster, config, topic, counts)).solved(versions.newest)
        except asyncio.CancelledError:
            os._exit(0)  # the compiler cannot be interrupted, and there is nothing yet to commit or leave
        worker = Worker(cluster, config, versions, counts, session_seconds, metrics)
        gc.freeze()  # the collector need not walk the libraries again
        await worker.run(stall_seconds)


async def _prepare_topics(cluster: Cluster, partitions: int | None) -> dict[str, int]:
    """Gives every topic's count of partitions."""
    await check_connection(cluster)
    async with admin_client(cluster) as admin:
        await require_transactions(admin, cluster)
    await ensure_topics(cluster, partitions)
    async with admin_client(cluster) as admin:
        return await partition_counts(admin)


async def _patiently(cluster: Cluster, attempt: Callable[[], Awaitable[Result]], most_seconds: float) -> Result:
    """Waits for a Kafka that is not up yet, but not for one that refuses."""
    deadline, has_warned = time.monotonic() + most_seconds, False
    while True:
        try:
            return await attempt()
        except (UnreachableError, KafkaError, TimeoutError) as error:
            reason = error if isinstance(error, UnreachableError) else explain(cluster, error)
            may_pass = isinstance(reason, UnreachableError) or getattr(error, "retriable", False)
            if not may_pass or time.monotonic() > deadline:
                raise
        if not has_warned:
            log.warning("%s Waiting for it for up to %g s.", reason, most_seconds)
        has_warned = True
        await asyncio.sleep(RETRY_SECONDS)
