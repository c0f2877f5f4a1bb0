"""The new prefix: claiming it, and writing to it in transactions that a later run can go on from."""

from collections.abc import Mapping

import numpy as np
from aiokafka import TopicPartition
from aiokafka.admin import AIOKafkaAdminClient
from numpy.typing import NDArray

from schemas.errors import WearcastError
from stream_app.core.records import NULL, Records, as_array
from stream_app.kafka.client.fetcher import Fetcher
from stream_app.kafka.client.offsets import GroupOffsets
from stream_app.kafka.client.transactions import Outbox, Transactions
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.connection import persistently
from stream_app.kafka.deletions import first_record
from stream_app.kafka.log_reader import LogReader
from stream_app.kafka.retention import read_retention
from stream_app.kafka.topic_settings import KEPT_MS
from stream_app.kafka.topics import UNFINISHED_NOTE, create_topics, partition_counts, unfinished_from
from stream_app.worker.bookmarks import as_records, bookmarks_in
from stream_app.worker.repartition.keys import id_sizes
from stream_app.worker.repartition.origin import require_no_workers

EVERY_PARTITION = -1
BYTES_A_COMMIT = 16 << 20
_TALLY = "repartition "  # begins the name of a tally's bookmark


async def require_free(
    admin: AIOKafkaAdminClient, fetcher: Fetcher, old: Cluster, new: Cluster, count: int, with_history: bool
) -> None:
    """It may hold nothing, or what an earlier run from the same prefix left unfinished."""
    counts, begun_from = await partition_counts(admin), await unfinished_from(admin, new)
    if begun_from not in (None, old.prefix):
        raise WearcastError(f"{new.prefix} is being filled from {begun_from}. Choose another --to-prefix.")
    for number in range(0 if begun_from else counts.get(new.state, 0)):
        if await first_record(fetcher, TopicPartition(new.state, number)):
            raise WearcastError(
                f"{new.state} already holds state. If an earlier run put it there, that run finished: start the "
                f"workers with --prefix {new.prefix}. Else choose another --to-prefix."
            )
    for topic in (new.readings, new.state):
        if counts.get(topic, count) != count:
            raise WearcastError(
                f"{topic} already has {counts[topic]} partitions, not {count}. Give --partitions {counts[topic]}, or "
                "choose another --to-prefix."
            )
    await require_no_workers(admin, new)
    if with_history and not begun_from and new.readings in counts:
        await require_no_input(fetcher, new)


async def require_no_input(fetcher: Fetcher, new: Cluster) -> None:
    for partition in await fetcher.partitions(new.readings):
        if await first_record(fetcher, partition):
            raise WearcastError(
                f"{new.readings} already holds input, so the history cannot go before it. Pass --no-history to leave "
                "the history where it is, or choose another --to-prefix."
            )


class Target:
    """Records wait here until they are committed, together with the `tallies` that say how far the copy has come."""

    def __init__(self, cluster: Cluster, partitions: int, transactions: Transactions) -> None:
        self.cluster, self.partitions, self._transactions = cluster, partitions, transactions
        self.tallies: dict[str, int] = {}
        self._waiting: dict[str, list[tuple[Records, NDArray]]] = {}
        self._buffers: dict[int, int] = {}  # the size of each that is held on to

    async def claim(self, admin: AIOKafkaAdminClient, old: Cluster) -> None:
        """Create the topics, and keep workers away from them until `finish`."""
        kept_ms = (await read_retention(admin, old.readings)).ms
        await create_topics(admin, self.cluster, self.partitions, -1 if kept_ms is None else max(kept_ms, KEPT_MS))
        offsets, ticks = GroupOffsets(admin, self.cluster.prefix), TopicPartition(self.cluster.ticks, 0)
        await persistently(lambda: offsets.commit({ticks: 0}, UNFINISHED_NOTE + old.prefix))

    async def resume(self, fetcher: Fetcher) -> None:
        """Take up an earlier run's tallies, and delete its components: the old state may have changed since."""
        for partition in await fetcher.partitions(self.cluster.state):
            async for records in LogReader(partition).catch_up(fetcher):
                for name, number in bookmarks_in(records).items():
                    if name.startswith(_TALLY) and number is not None:
                        self.tallies[name.removeprefix(_TALLY)] = number
                stale = records[np.flatnonzero((id_sizes(records) > 0) & (records.index["size"] != NULL))]
                self.add(self.cluster.state, _deletions(stale), partition.partition)
                await self.commit_if_full()

    def add(self, topic: str, records: Records, partitions: NDArray | int) -> None:
        if len(records):
            self._waiting.setdefault(topic, []).append((records, np.broadcast_to(partitions, len(records))))
            self._buffers[id(records.data)] = len(records.data) + 64 * len(records)

    async def commit_if_full(self) -> None:
        if sum(self._buffers.values()) >= BYTES_A_COMMIT:
            await self.commit()

    async def commit(self) -> None:
        if self.tallies:
            self.add(self.cluster.state, as_records(self._tally_bookmarks()), 0)
        if self._waiting:
            await self._transactions.commit(self._take_outbox().entries, {})

    async def finish(self, offsets: Mapping[TopicPartition, int]) -> None:
        """The group's offset in the ticks loses its note, in the same transaction as all that still waits."""
        self.add(self.cluster.state, _deletions(as_records(self._tally_bookmarks())), 0)
        offsets = {**offsets, TopicPartition(self.cluster.ticks, 0): 0}
        await self._transactions.commit(self._take_outbox().entries, {self.cluster.prefix: offsets})

    def _tally_bookmarks(self) -> dict[str, int]:
        return {_TALLY + name: number for name, number in self.tallies.items()}

    def _take_outbox(self) -> Outbox:
        """One run of records for each partition, since Kafka takes small batches slowly."""
        outbox = Outbox()
        for topic, parts in self._waiting.items():
            records, homes = _joined([one for one, _ in parts]), np.concatenate([own for _, own in parts])
            is_for_all = homes == EVERY_PARTITION
            for partition in range(self.partitions) if is_for_all.any() else np.unique(homes).tolist():
                outbox.add(topic, partition, records[np.flatnonzero(is_for_all | (homes == partition))])
        self._waiting, self._buffers = {}, {}
        return outbox


def _deletions(records: Records) -> Records:
    index = records.index.copy()
    index["size"] = NULL
    return Records(records.data, index)


def _joined(parts: list[Records]) -> Records:
    """Each buffer is copied once, however many parts lie in it."""
    buffers = {id(part.data): part.data for part in parts}
    starts = dict(zip(buffers, np.cumsum([0, *map(len, buffers.values())]).tolist(), strict=False))
    index = np.concatenate([part.index for part in parts])
    shifts = np.repeat([starts[id(part.data)] for part in parts], list(map(len, parts)))
    index["key_at"] += shifts
    index["at"] += shifts
    return Records(as_array(np.concatenate(list(buffers.values())).data), index)
