"""`status` with what a worker needs. The probe has its own topic and transactional id, so no worker notices it."""

import os
from collections.abc import Awaitable, Callable
from contextlib import aclosing
from functools import partial

from aiokafka import TopicPartition, errors
from aiokafka.admin import AIOKafkaAdminClient

from schemas.config import Config
from schemas.errors import WearcastError
from stream_app.core.records import Records
from stream_app.kafka.client.abilities import may_join, topic_rights
from stream_app.kafka.client.transactions import BATCH_BYTES, Transactions
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.connection import admin_client, explain, persistently
from stream_app.kafka.needs import size_warnings, transaction_problems
from stream_app.kafka.status import Status, read_status
from stream_app.kafka.topics import ensure_probe_topic, partition_counts

_GRANT = "Grant it as docs/security.md shows, or run this with the workers' login."


async def examine(cluster: Cluster, config: Config, *, probing: bool) -> Status:
    """Without `probing` nothing is written, and a login that may only look is enough."""
    own = Status([])
    async with admin_client(cluster) as admin:
        own.problems += (lack := await transaction_problems(admin, cluster))
        if probing:
            await _try_rights(admin, cluster, config, own)
            await _try_writing(cluster, own, has_transactions=not lack)
        own.warnings += await size_warnings(admin, cluster)
    try:
        status = await read_status(cluster, config)
    except (errors.TopicAuthorizationFailedError, errors.GroupAuthorizationFailedError):
        if not own.problems:
            raise
        return own  # which names the rights
    status.problems[:0], status.probed = own.problems, own.probed
    status.warnings += own.warnings
    return status


async def _try_writing(cluster: Cluster, found: Status, has_transactions: bool) -> None:
    async def passes(need: str, trial: Callable[[], Awaitable[None]]) -> bool:
        try:
            await trial()
        except (WearcastError, errors.KafkaError, TimeoutError) as error:
            reason = error if isinstance(error, WearcastError) else explain(cluster, error)
            found.problems.append(f"The probe of {need} failed. {reason}")
            return False
        found.probed.append(need)
        return True

    may_write = has_transactions and await passes("transactions", lambda: _commit(cluster))
    if await passes("compaction", lambda: ensure_probe_topic(cluster)) and may_write:
        await passes("compression", lambda: _commit(cluster, bytes(1000)))
        await passes("sizes", lambda: _commit(cluster, os.urandom(BATCH_BYTES)))  # noise, which does not shrink


async def _commit(cluster: Cluster, *values: bytes) -> None:
    """Under one key, so that compaction leaves one record."""
    partition = TopicPartition(cluster.probe, 0)
    async with aclosing(Transactions(cluster, "status-probe")) as transactions:
        await transactions.start()
        await transactions.commit([(partition, Records.of([b"probe"], [value])) for value in values], {})


async def _try_rights(admin: AIOKafkaAdminClient, cluster: Cluster, config: Config, found: Status) -> None:
    """On the topics that exist. `read_status` names those that do not."""
    needs = {topic: {"Read", "Write"} for topic in cluster.topics}
    needs |= {cluster.advisories: {"Write", *["Read"] * config.plans_work}, cluster.rejected: {"Write"}}
    for topic in (cluster.readings, cluster.ticks, cluster.state):
        needs[topic].add("DescribeConfigs")
    needs |= {topic: {"Read"} for topic in config.kafka_sources}
    spared = {cluster.downtimes: {"Write"}, cluster.config: {"Read", "Write"}}  # a worker goes on without these
    spared |= {cluster.work: {"Write"}} if config.plans_work else {}
    listed, before = await partition_counts(admin), len(found.problems)
    untold = not needs.keys() <= listed.keys()
    for topic, needed in (needs | spared).items():
        if topic in listed:
            rights = await persistently(partial(topic_rights, admin, topic))
            untold |= rights is None
            if rights is not None and (lacking := " and ".join(sorted(needed - rights))):
                said = found.problems if topic in needs else found.warnings
                said.append(f"This login lacks {lacking} on the topic {topic}. {_GRANT}")
    if not await persistently(lambda: may_join(admin, cluster.prefix)):
        found.problems.append(f"This login lacks Read on the group {cluster.prefix}. {_GRANT}")
    if len(found.problems) == before:
        found.probed.append("rights on the group" if untold else "rights")
