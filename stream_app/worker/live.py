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
from stream_app.core.state.names import Names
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
    return _number(table, table.groups, "group", group, "--group")


def machine_number(table: StateTable, machine: str) -> int:
    return _number(table, table.machines, "machine", machine, "--open")


def _number(table: StateTable, names: Names, field: str, name: str, flag: str) -> int:
    """Refuses one that has no component in service."""
    numbers = np.unique(table.rows.get(field)[table.in_service()])
    if name and (number := names.number(name)) and number in numbers:
        return number
    known = sorted(filter(None, (one.decode() for one in names.encoded(numbers))))
    known = list(dict.fromkeys([*get_close_matches(name, known[:10_000]), *known]))
    listed = ", ".join(f'"{one}"' for one in known[:_MOST_NAMED])
    more = f", and {len(known) - _MOST_NAMED:,} more" * (len(known) > _MOST_NAMED)
    remedy = f"The {field}s are {listed}{more}." if known else f"No component has a `{field}`, so leave out {flag}."
    raise WearcastError(f'No component is in the {field} "{name}". {remedy}')


def _records(batch: list[ConsumerRecord]) -> Records:
    return Records.of([one.key for one in batch], [one.value for one in batch], [one.timestamp for one in batch])
