"""The steps of a move. The old prefix is only read, and the new one is closed to workers until the last step.

1. Check that the new prefix is free, and that the old one's workers stopped at a clean point.
2. Create the new topics, and note on the new group that they are unfinished.
3. Copy the readings, which then count as applied. After a crash, this goes on where it was.
4. Copy each component's records, unopened and in order, the births, versions and jobs. After a crash, this starts over.
5. Check that the old prefix has not changed.
6. In one transaction, write the tick memory, the bookmarks and the offsets, and take away the note.
"""

from collections.abc import Callable, Mapping
from contextlib import aclosing
from dataclasses import dataclass

import numpy as np
from aiokafka import TopicPartition
from aiokafka.admin import AIOKafkaAdminClient

from schemas.errors import WearcastError
from stream_app.core.records import Records
from stream_app.core.routing import homes
from stream_app.kafka.client.fetcher import Fetcher, fetching
from stream_app.kafka.client.transactions import Transactions
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.connection import admin_client
from stream_app.kafka.log_reader import read_topic
from stream_app.kafka.topics import ensure_births_topic, ensure_jobs_topic, ensure_work_topic, partition_counts
from stream_app.worker.bookmarks import as_records
from stream_app.worker.repartition.history import copy_history, copy_unread
from stream_app.worker.repartition.keys import id_sizes
from stream_app.worker.repartition.origin import OldPrefix, read_origin, require_no_workers, require_unchanged
from stream_app.worker.repartition.target import EVERY_PARTITION, Target, require_free

Report = Callable[[float], None]


@dataclass(frozen=True)
class Moved:
    state_records: int  # of components
    history_records: int
    has_unread: bool  # input was passed on for the new workers to apply


async def repartition(old: Cluster, new: Cluster, partitions: int, with_history: bool, report: Report) -> Moved:
    if new.prefix == old.prefix:
        raise WearcastError(
            f"{old.prefix} is the present prefix, and the state needs new topics. Choose another --to-prefix."
        )
    async with (
        admin_client(old) as admin,
        fetching(old) as fetcher,
        aclosing(Transactions(new, "repartition")) as transactions,
    ):
        await transactions.start()  # any other run is now fenced, and its transaction is settled
        await require_free(admin, fetcher, old, new, partitions, with_history)
        origin = await read_origin(admin, fetcher, old, _part(report, 0, 0.1))
        target = Target(new, partitions, transactions)
        await target.claim(admin, old)
        await target.resume(fetcher)
        applied = await copy_history(fetcher, origin, target, with_history, _part(report, 0.1, 0.7))
        copied = await copy_unread(fetcher, origin, target) if origin.is_stranded else origin.applied
        state_records = await _copy_state(fetcher, origin, target, _part(report, 0.7, 1))
        await _copy_compacted(admin, fetcher, old, target)
        if old.work in await partition_counts(admin):
            await ensure_work_topic(new)
        await target.commit()
        await require_unchanged(admin, fetcher, origin, copied)
        await require_no_workers(admin, new)
        await _finish(admin, fetcher, origin, target, applied)
    return Moved(state_records, target.tallies["history"], copied != origin.applied)


async def _copy_state(fetcher: Fetcher, origin: OldPrefix, target: Target, report: Report) -> int:
    """Superseded records go along, so that no key need be remembered. Kafka compacts them away."""
    count, topic = 0, target.cluster.state
    async for _, records in read_topic(fetcher, origin.cluster.state, report):
        sizes = id_sizes(records)
        if len(own := records[np.flatnonzero(sizes)]):
            ids = own.index.copy()
            ids["key_at"] += ids["key_size"] - sizes[sizes > 0]
            ids["key_size"] = sizes[sizes > 0]
            own.index["stamp_ms"] = 0
            target.add(topic, own, homes(Records(own.data, ids), target.partitions))
            count += len(own)
            await target.commit_if_full()
    scopes = origin.survey.scopes
    for some in Records.of(list(scopes), list(scopes.values())).pieces(1 << 16):
        target.add(topic, some, EVERY_PARTITION)
        await target.commit()
    return count


async def _copy_compacted(admin: AIOKafkaAdminClient, fetcher: Fetcher, old: Cluster, target: Target) -> None:
    new, counts = target.cluster, await partition_counts(admin)
    if old.births in counts:
        await ensure_births_topic(new)
    if old.jobs in counts:
        await ensure_jobs_topic(new)
    for origin, topic in ((old.births, new.births), (old.config, new.config), (old.jobs, new.jobs)):
        if origin in counts:
            async for _, records in read_topic(fetcher, origin, lambda share: None):
                target.add(topic, records, 0)
                await target.commit_if_full()


async def _finish(
    admin: AIOKafkaAdminClient,
    fetcher: Fetcher,
    origin: OldPrefix,
    target: Target,
    applied: Mapping[TopicPartition, int],
) -> None:
    state, counts = target.cluster.state, await partition_counts(admin)
    for partition, offset in applied.items():
        target.add(state, origin.survey.progress_record(target.partitions, offset), partition.partition)
    target.add(state, as_records(_bookmarks(origin, await fetcher.topic_id(TopicPartition(state, 0)))), 0)
    sources = {
        partition: offset
        for partition, offset in origin.committed.items()
        if partition.topic not in origin.cluster.topics and partition.partition < counts.get(partition.topic, 0)
    }
    await target.finish({**sources, **applied})


def _bookmarks(origin: OldPrefix, state_id: int) -> dict[str, int]:
    """Those of sources and schedules. An input's id is named after the state topic, so it gets the new one's."""
    old, kept = origin.cluster, {}
    ours = ("tick ", *(f"{kind} {topic}/" for kind in ("source", "id") for topic in (old.readings, old.ticks)))
    for name, number in origin.survey.bookmarks[0].items():
        if number is None or name.startswith(ours):
            continue
        if not name.startswith("id "):
            kept[name] = number
        elif name.endswith(f" in {origin.state_id}"):
            kept[f"{name.rpartition(' in ')[0]} in {state_id}"] = number
    return kept


def _part(report: Report, start: float, stop: float) -> Report:
    return lambda share: report(start + share * (stop - start))
