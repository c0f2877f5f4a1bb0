"""Waiting until the workers have read what has been sent."""

import asyncio
import logging
import math
import time
from collections.abc import Callable, Sequence

from aiokafka import AIOKafkaConsumer, TopicPartition

from stream_app.kafka.client.offsets import GroupOffsets
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.connection import admin_client, persistently
from stream_app.kafka.members import members
from stream_app.kafka.source_troubles import Cause, Trouble, noted_troubles
from stream_app.kafka.topics import committed_offsets, partition_counts, wait_for_topics

log = logging.getLogger(__name__)


async def wait_for_workers(
    cluster: Cluster,
    sources: Sequence[str] = (),
    *,
    absent_seconds: float = 0,
    most_seconds: float = math.inf,
    report: Callable[[float], None] = lambda share: None,
) -> bool:
    """Until they have read all that the sources and the readings hold now. False if they are absent or too slow.

    A source in trouble is named in a warning, and not waited for.
    """
    await wait_for_topics(cluster)
    deadline = time.monotonic() + most_seconds
    async with admin_client(cluster) as admin, AIOKafkaConsumer(**cluster.client_options()) as consumer:
        counts = await partition_counts(admin)
        noted = noted_troubles(await persistently(GroupOffsets(admin, cluster.prefix).fetch)) if sources else {}
        troubles = {one.topic: trouble for one, trouble in noted.items() if one.topic in sources}
        troubles |= {topic: Trouble(Cause.MISSING) for topic in sources if topic not in counts}
        for topic, trouble in troubles.items():
            log.warning("This may lack readings. %s", trouble.of(topic))
        # What they read the first time may be forwarded to its home, and must then be read there.
        for topics in ([*sources, cluster.readings], [cluster.readings]):
            partitions = [TopicPartition(topic, number) for topic in topics for number in range(counts.get(topic, 0))]
            partitions = [partition for partition in partitions if partition not in noted]
            starts, ends = await consumer.beginning_offsets(partitions), await consumer.end_offsets(partitions)
            seen_at = time.monotonic()
            while True:
                committed = await committed_offsets(admin, cluster)
                done = sum(min(max(committed.get(one, 0), starts[one]), end) for one, end in ends.items())
                if done == sum(ends.values()):
                    break
                report(done / sum(ends.values()))
                if await persistently(lambda: members(admin, cluster)):
                    seen_at = time.monotonic()
                elif time.monotonic() - seen_at >= absent_seconds:
                    return False
                if time.monotonic() > deadline:
                    return False
                await asyncio.sleep(0.05)
    return True
