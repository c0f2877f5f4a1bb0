"""Reading the workers' state from outside."""

from collections.abc import AsyncIterator
from dataclasses import dataclass

import numpy as np
from aiokafka import ConsumerRecord
from numpy.typing import NDArray

from schemas.config import Config
from solver.policy import Wear
from stream_app.core.fleet import Fleet
from stream_app.core.records import Records
from stream_app.core.state_table import StateTable
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.subscribing import subscribing


@dataclass(frozen=True)
class Changes:
    """Components whose state was written, in columns."""

    components: list[str]
    life: NDArray
    retired: NDArray
    newest: NDArray  # the time of its latest reading or event
    began: NDArray  # the time of the event that began its life, else minus infinity
    caught_up: bool


async def read_live(cluster: Cluster, config: Config) -> dict[str, Wear]:
    """The components that have not failed, by type."""
    fleet = Fleet(config.types)
    async with subscribing(cluster, cluster.state) as subscription:
        async for batch in subscription.to_end():
            fleet.table.restore(_records(batch))
    fleet.rebase()
    return fleet.latest()


async def follow_state(cluster: Cluster) -> AsyncIterator[Changes]:
    """From the beginning and then for ever, with an empty one now and then when nothing changes."""
    async with subscribing(cluster, cluster.state) as subscription:
        async for batch in subscription.to_end():
            yield _changes(batch, caught_up=False)
        while True:
            yield _changes(await subscription.poll(0.5), caught_up=True)


def _changes(batch: list[ConsumerRecord], caught_up: bool) -> Changes:
    table = StateTable([])
    numbers = np.unique(table.restore(_records(batch)))
    rows, components = table.rows[numbers], [key.decode() for key in table.ids.encoded(numbers)]
    began = np.where(rows["dated"], rows["event_time"], -np.inf)
    return Changes(components, rows["life"], rows["retired"] | (rows["life"] == 0), rows["last"], began, caught_up)


def _records(batch: list[ConsumerRecord]) -> Records:
    return Records.of([record.key for record in batch], [record.value for record in batch])
