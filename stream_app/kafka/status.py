"""A look at the brokers, topics and workers from outside, with a remedy for each thing wrong."""

import asyncio
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import orjson
from aiokafka import ConsumerRecord, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient

from schemas.times import iso_text
from stream_app.kafka.client.responses import check, only
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.connection import admin_client, persistently
from stream_app.kafka.offset_ranges import held_offsets, latest_records
from stream_app.kafka.retention import Retention, history_warnings, read_retention
from stream_app.kafka.subscribing import subscribing
from stream_app.kafka.topics import committed_offsets, topic_faults, topic_setting, unfinished_faults

STALL_SECONDS = 8
KEPT_DOWNTIMES = 3


@dataclass
class Topic:
    name: str
    partitions: int
    replication: int
    lag: int | None = None  # offsets that the workers have yet to commit; None for a topic that is not their input


@dataclass
class Status:
    brokers: list[str]
    topics: list[Topic] = field(default_factory=list)
    workers: list[str] = field(default_factory=list)  # their hosts
    last_tick: dict[str, Any] | None = None
    last_advisory: dict[str, Any] | None = None
    last_rejection: dict[str, Any] | None = None
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # of what does today's advice no harm
    retention: Retention | None = None  # of the readings


async def read_status(
    cluster: Cluster,
    sources: Sequence[str] = (),
    interval_seconds: float = 0,
    life_seconds: Mapping[str, float] | None = None,
    plans_work: bool = False,
) -> Status:
    """`sources` are the foreign topics that the workers read, and the interval is the longest between downtimes.

    `life_seconds` is the usual life of each type that goes by the calendar.
    """
    async with admin_client(cluster) as admin:
        brokers = (await persistently(admin.describe_cluster))["brokers"]
        status = Status([f"{node['host']}:{node['port']}" for node in brokers])
        listed = {topic["topic"]: topic["partitions"] for topic in await persistently(admin.describe_topics)}
        for name in (*cluster.topics, *sources, cluster.downtimes, cluster.work):
            if partitions := listed.get(name):
                status.topics.append(Topic(name, len(partitions), len(partitions[0]["replicas"])))
                status.problems += _replica_problems(name, partitions, len(status.brokers))
            elif name in sources:
                status.problems.append(f"The source topic {name} does not exist. Create it, or mend [[sources]].")
        if missing := [name for name in cluster.topics if not listed.get(name)]:
            status.problems.append(
                f"Kafka has no {', '.join(missing)}. Start `wearcast worker`, which creates them, or check --prefix."
            )
            return status
        status.problems += await topic_faults(admin, cluster, {topic.name: topic.partitions for topic in status.topics})
        status.problems += await unfinished_faults(admin, cluster)
        status.problems += await _retention_problems(admin, cluster, interval_seconds)
        status.retention = await read_retention(admin, cluster.readings)
        status.warnings += history_warnings(cluster.readings, status.retention, life_seconds or {})
        if plans_work and not listed.get(cluster.work):
            status.warnings.append(
                f"Kafka has no {cluster.work} that we may see, so there may be no work lists. Start the workers with "
                "this configuration, and grant them Create and Write on it (docs/security.md)."
            )
        status.workers = await persistently(lambda: worker_hosts(admin, cluster))
        if not status.workers:
            status.problems.append(f"No worker is in the group {cluster.prefix}. Start one with `wearcast worker`.")
        # Offsets cannot be had from a partition without a leader.
        if all(partition["leader"] >= 0 for topic in status.topics for partition in listed[topic.name]):
            await _add_lag(status, admin, cluster, {cluster.readings, cluster.ticks, *sources})
            await _add_latest(status, cluster)
    return status


def _replica_problems(name: str, partitions: list[dict], brokers: int) -> list[str]:
    if any(partition["leader"] < 0 for partition in partitions):
        return [f"{name} has a partition without a leader. Start the broker that holds it."]
    if any(len(partition["isr"]) < len(partition["replicas"]) for partition in partitions):
        return [f"{name} has copies that are out of step. Check for a stopped or overloaded broker."]
    if brokers > 1 and len(partitions[0]["replicas"]) == 1:
        return [f"{name} has one copy, so it is lost with one broker. Add more with `kafka-reassign-partitions`."]
    return []


async def _retention_problems(admin: AIOKafkaAdminClient, cluster: Cluster, interval_seconds: float) -> list[str]:
    needed_ms = round(KEPT_DOWNTIMES * interval_seconds * 1000)
    if not 0 <= int(await topic_setting(admin, cluster.advisories, "retention.ms") or -1) < needed_ms:
        return []
    return [
        f"{cluster.advisories} keeps fewer than {KEPT_DOWNTIMES} downtimes. Run `kafka-configs --alter "
        f"--topic {cluster.advisories} --add-config retention.ms={needed_ms}`."
    ]


async def worker_hosts(admin: AIOKafkaAdminClient, cluster: Cluster) -> list[str]:
    [response] = await admin.describe_consumer_groups([cluster.prefix])
    code, _, _, _, _, members, *_ = only(response.groups, f"the group {cluster.prefix}")
    check(code, f"describing the group {cluster.prefix}")
    return sorted(host.lstrip("/") for _, _, host, *_ in members)


async def _add_lag(status: Status, admin: AIOKafkaAdminClient, cluster: Cluster, names: set[str]) -> None:
    inputs = [topic for topic in status.topics if topic.name in names]
    async with subscribing(cluster, *(topic.name for topic in inputs), from_end=True) as subscription:
        held = await held_offsets(subscription)
    committed = await committed_offsets(admin, cluster)
    for topic in inputs:
        own = [(committed.get(one, offsets.start), offsets) for one, offsets in held.items() if one.topic == topic.name]
        topic.lag = sum(len(range(max(done, offsets.start), offsets.stop)) for done, offsets in own)
        if any(done < offsets.start for done, offsets in own):
            status.problems.append(
                f"Kafka deleted records of {topic.name} before a worker read them. "
                "Raise its retention.ms, and send the lost ones again if you have them."
            )
    if status.workers and any(topic.lag for topic in inputs) and not await _moves(admin, cluster, committed):
        status.problems.append(
            f"Input is waiting, but the workers committed nothing in {STALL_SECONDS} s. "
            "Unless one is starting or has just died, their logs give the reason."
        )


async def _moves(admin: AIOKafkaAdminClient, cluster: Cluster, committed: dict[TopicPartition, int]) -> bool:
    for _ in range(STALL_SECONDS * 4):
        await asyncio.sleep(0.25)
        if await committed_offsets(admin, cluster) != committed:
            return True
    return False


async def _add_latest(status: Status, cluster: Cluster) -> None:
    topics = cluster.ticks, cluster.advisories, cluster.rejected
    ticks, advisories, rejections = await asyncio.gather(*(latest_records(cluster, topic, 1) for topic in topics))
    for tick in ticks:
        status.last_tick = _summary(tick, _fields(tick), "tick", "time", "group", "component")
    for advisory in advisories:
        status.last_advisory = _summary(advisory, _fields(advisory), "component", "tick", "action")
    for rejection in rejections:
        headers = {key: (value or b"").decode(errors="replace") for key, value in rejection.headers}
        status.last_rejection = _summary(rejection, headers, "reason", "message")


def _fields(record: ConsumerRecord) -> dict[str, Any]:
    try:
        content = orjson.loads(record.value)
    except orjson.JSONDecodeError:
        return {}
    if isinstance(content, list) and content:
        content = content[-1]
    return content if isinstance(content, dict) else {}


def _summary(record: ConsumerRecord, fields: dict[str, Any], *keys: str) -> dict[str, Any]:
    plain = {key: fields[key] if isinstance(fields.get(key), str | int | float) else None for key in keys}
    return {**plain, "published": iso_text(min(record.timestamp // 1000, 2**37))}
