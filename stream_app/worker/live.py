"""Reading the workers' state from outside."""

import asyncio
from collections.abc import AsyncIterator
from difflib import get_close_matches

import numpy as np
from aiokafka import ConsumerRecord, TopicPartition

from schemas.config import Config
from schemas.errors import WearcastError
from schemas.state import PROGRESS, PROGRESS_KEY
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


async def read_live(cluster: Cluster, config: Config, applied: dict[int, int] | None = None) -> tuple[Fleet, bool]:
    """The fleet, and whether it holds all that had been sent at the call, as it would at a tick.

    `applied` gains, for each partition of the readings, the first offset that the fleet does not hold.
    """
    is_current = await wait_for_workers(cluster, list(config.kafka_sources), most_seconds=CATCH_UP_SECONDS)
    fleet, partitions = Fleet(config.types, register=config.plant), await wait_for_topics(cluster, cluster.state)
    offsets = {} if applied is None else applied
    async with fetching(cluster) as fetcher:

        async def restore(number: int) -> None:
            async for records in LogReader(TopicPartition(cluster.state, number)).catch_up(fetcher):
                fleet.table.restore(records)
                for _, value in records[records.keyed_under(PROGRESS_KEY[:-1])][-1:]:
                    offsets[number] = _offset_in(value)

        await asyncio.gather(*map(restore, range(partitions)))
    fleet.finish_restore()
    return fleet, is_current


async def follow_state(cluster: Cluster) -> AsyncIterator[tuple[Records, dict[int, int], bool]]:
    """From the beginning and then for ever, with an empty batch now and then.

    With each, what `read_live` gives as `applied`, and whether the past has been read.
    """
    async with subscribing(cluster, cluster.state) as subscription:
        async for batch in subscription.to_end():
            yield *_state_in(batch), False
        while True:
            yield *_state_in(await subscription.poll(0.5)), True


def check_known(table: StateTable, component: str, remedy: str) -> None:
    """Unless no component at all is known yet."""
    if table.row_of(component)["life"] == 0 and len(running := np.flatnonzero(table.in_service())):
        close = get_close_matches(component, [key.decode() for key in table.ids.encoded(running[:20_000])])
        hint = f" Did you mean {' or '.join(close)}?" if close else ""
        raise WearcastError(f'Nothing is known of the component "{component}".{hint} {remedy}')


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


def _state_in(batch: list[ConsumerRecord]) -> tuple[Records, dict[int, int]]:
    records = Records.of([one.key for one in batch], [one.value for one in batch], [one.timestamp for one in batch])
    return records, {one.partition: _offset_in(one.value) for one in batch if one.key == PROGRESS_KEY}


def _offset_in(progress: bytes | None) -> int:
    """A record that is damaged is refused by the table."""
    is_whole = len(progress or b"") == 1 + PROGRESS.itemsize
    return int(np.frombuffer(progress or b"", PROGRESS, offset=1)["offset"][0]) if is_whole else 0
