"""Following the work topic."""

import asyncio
import logging
from collections.abc import AsyncIterator

from aiokafka.errors import KafkaError, TopicAuthorizationFailedError

from schemas.errors import WearcastError
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.connection import PROBE_SECONDS, admin_client
from stream_app.kafka.offset_ranges import held_offsets, read_backwards
from stream_app.kafka.subscribing import Subscription, subscribing
from stream_app.kafka.tick_advisories import parsed
from stream_app.kafka.topics import partition_counts

_BACKWARD_STEP = 32  # a record may have 800 kB

log = logging.getLogger(__name__)


async def follow_work(cluster: Cluster, is_read: asyncio.Event) -> AsyncIterator[bytes]:
    """The parts of each list, from the fleet's latest on. The topic may come later, or never."""
    has_warned = False
    while True:
        try:
            async with admin_client(cluster) as admin:
                while cluster.work not in await partition_counts(admin):
                    is_read.set()
                    await asyncio.sleep(PROBE_SECONDS)
            async with subscribing(cluster, cluster.work, from_end=True) as subscription:
                await _rewind(subscription)
                for batches in (subscription.to_end(), subscription.follow()):
                    async for batch in batches:
                        for record in batch:
                            yield record.value
                    is_read.set()
        except TopicAuthorizationFailedError:
            if not has_warned:
                log.warning("We may not read %s, so the last downtime goes part by part. Grant Read.", cluster.work)
            has_warned = True
        except (KafkaError, WearcastError, TimeoutError):
            pass  # the page tells of an outage
        is_read.set()
        await asyncio.sleep(PROBE_SECONDS)


async def _rewind(subscription: Subscription) -> None:
    """A list of the whole fleet outdates all before it."""
    held = await held_offsets(subscription)
    for partition, offsets in held.items():
        start = offsets.start
        async for batch in read_backwards(subscription, {partition: offsets}, _BACKWARD_STEP):
            heads = ((record.offset, parsed(record.value)) for record in batch)
            if firsts := [offset for offset, part in heads if part.get("part") == 1 and part.get("group") is None]:
                start = firsts[0]
                break
        subscription.consumer.seek(partition, start)
    subscription.consumer.resume(*held)
