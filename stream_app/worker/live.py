"""Reading the workers' state from outside."""

import asyncio
from collections.abc import AsyncIterator
from difflib import get_close_matches

import numpy as np
from aiokafka import ConsumerRecord, TopicPartition

from schemas.config import Config
from schemas.errors import WearcastError
from stream_app.core.fleet import Fleet
from stream_app.core.records import Records
from stream_app.core.state.table import StateTable
from stream_app.kafka.client.fetcher import fetching
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.log_reader import LogReader
from stream_app.kafka.progress import wait_for_workers
from stream_app.kafka.subscribing import subscribing
from stream_app.kafka.topics import wait_for_topics

CATCH_UP_SECONDS = 30
BEHIND = "The workers are not running or are far behind, so this leaves out what they have yet to read."
_MOST_NAMED = 30


async def read_live(cluster: Cluster, config: Config) -> tuple[Fleet, bool]:
    """The fleet, and whether it holds all that had been sent at the call, as it would at a tick."""
    is_current = await wait_for_workers(cluster, list(config.kafka_sources), most_seconds=CATCH_UP_SECONDS)
    fleet, partitions = Fleet(config.types, register=config.plant), await wait_for_topics(cluster, cluster.state)
    async with fetching(cluster) as fetcher:

        async def restore(number: int) -> None:
            async for records in LogReader(TopicPartition(cluster.state, number)).catch_up(fetcher):
                fleet.table.restore(records)

        await asyncio.gather(*map(restore, range(partitions)))
    fleet.finish_restore()
    return fleet, is_current


async def follow_state(cluster: Cluster) -> AsyncIterator[tuple[Records, bool]]:
    """From the beginning and then for ever, with an empty batch now and then; and whether the past has been read."""
    async with subscribing(cluster, cluster.state) as subscription:
        async for batch in subscription.to_end():
            yield _records(batch), False
        while True:
            yield _records(await subscription.poll(0.5)), True


def group_number(table: StateTable, group: str) -> int:
    """Refuses a group that has no component in service."""
    groups = {
        table.groups[number]: number for number in np.unique(table.rows.get("group")[table.in_service()]).tolist()
    }
    if group and group in groups:
        return groups[group]
    names = sorted(filter(None, groups))
    names = list(dict.fromkeys([*get_close_matches(group, names[:10_000]), *names]))
    known = ", ".join(f'"{name}"' for name in names[:_MOST_NAMED])
    more = f", and {len(names) - _MOST_NAMED:,} more" * (len(names) > _MOST_NAMED)
    remedy = f"The groups are {known}{more}." if names else "No component has a `group`, so leave out --group."
    raise WearcastError(f'No component is in the group "{group}". {remedy}')


def _records(batch: list[ConsumerRecord]) -> Records:
    return Records.of([one.key for one in batch], [one.value for one in batch], [one.timestamp for one in batch])
