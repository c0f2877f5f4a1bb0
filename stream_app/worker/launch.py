"""Everything that happens before a worker joins its group."""

import asyncio
import gc
import logging
import os
from contextlib import AsyncExitStack

from schemas.config import Config
from schemas.errors import WearcastError
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.connection import admin_client
from stream_app.kafka.topics import ensure_topics, partition_counts
from stream_app.web.listening import listening
from stream_app.worker.http import probes
from stream_app.worker.warm_up import warm_up
from stream_app.worker.worker import Worker

log = logging.getLogger(__name__)


async def launch(
    cluster: Cluster,
    config: Config,
    partitions: int | None,
    http: tuple[str, int] | None,
    session_seconds: float,
    stall_seconds: float,
) -> None:
    sources = {source.topic for source in config.sources if source.topic}
    if ours := sources.intersection(cluster.topics):
        raise WearcastError(f"The source {min(ours)} is one of wearcast's own topics. Name the topic to read from.")
    await ensure_topics(cluster, partitions)
    async with admin_client(cluster) as admin:
        widths = await partition_counts(admin)
    if missing := sources - widths.keys():
        raise WearcastError(f"Kafka has no topic {min(missing)} that we may see. Check `topic` under [[sources]].")
    # aiokafka drops failed futures when it is fenced or cut off; the owner has reported the fault already.
    asyncio.get_running_loop().set_exception_handler(lambda _, context: log.debug("%s", context))
    worker = Worker(cluster, config, widths, session_seconds)
    async with AsyncExitStack() as stack:
        if http:
            log.info("Metrics are at %s/metrics", await stack.enter_async_context(listening(probes(worker), *http)))
        log.info("Solving the policies. The first start also compiles, which takes up to a minute.")
        try:
            await asyncio.to_thread(warm_up, config.types)
        except asyncio.CancelledError:
            os._exit(0)  # the compiler cannot be interrupted, and there is nothing yet to commit or leave
        gc.freeze()  # the collector need not walk the libraries again
        await worker.run(stall_seconds)
