"""A look at the brokers, topics and workers from outside, with a remedy for each thing wrong."""

import asyncio
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import orjson
from aiokafka import ConsumerRecord, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient

from schemas.component_type import ComponentType
from schemas.config import Config
from schemas.errors import WearcastError
from schemas.times import iso_text
from stream_app.config.content import sources_digest
from stream_app.kafka.client.offsets import GroupOffsets
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.connection import admin_client, persistently
from stream_app.kafka.members import Member, members
from stream_app.kafka.offset_ranges import held_offsets, latest_records
from stream_app.kafka.retention import Retention, history_warnings, read_retention
from stream_app.kafka.source_troubles import Cause, Trouble, noted_troubles
from stream_app.kafka.subscribing import subscribing
from stream_app.kafka.topics import committed_offsets, topic_faults, topic_setting, unfinished_faults
from stream_app.kafka.versions import VersionLog, read_versions, versions_in_use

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
    version: int | None = None  # the newest
    members: list[Member] = field(default_factory=list)
    probed: list[str] = field(default_factory=list)  # what `--probe` has tried with success


async def read_status(cluster: Cluster, own: Config) -> Status:
    """`own` gives the sources, and all else where the plant has no versions."""
    versions, config, sources = await read_versions(cluster), own, list(own.kafka_sources)
    with suppress(WearcastError):
        config = versions.config(versions.newest, own) if versions else own
    on_calendar = {name: one for name, one in config.types.items() if one.on_calendar}
    async with admin_client(cluster) as admin:
        brokers = (await persistently(admin.describe_cluster))["brokers"]
        status = Status([f"{node['host']}:{node['port']}" for node in brokers])
        listed = {topic["topic"]: topic["partitions"] for topic in await persistently(admin.describe_topics)}
        for name in (*cluster.topics, *sources, cluster.downtimes, cluster.work, cluster.config):
            if partitions := listed.get(name):
                status.topics.append(Topic(name, len(partitions), len(partitions[0]["replicas"])))
                status.problems += _replica_problems(name, partitions, len(status.brokers))
            elif name in sources:
                status.problems.append(Trouble(Cause.MISSING).of(name))
        if missing := [name for name in cluster.topics if not listed.get(name)]:
            status.problems.append(
                f"Kafka has no {', '.join(missing)}. Start `wearcast worker`, which creates them, or check --prefix."
            )
            return status
        status.problems += await topic_faults(admin, cluster, {topic.name: topic.partitions for topic in status.topics})
        status.problems += await unfinished_faults(admin, cluster)
        status.problems += await _retention_problems(admin, cluster, on_calendar)
        status.retention = await read_retention(admin, cluster.readings)
        status.warnings += history_warnings(cluster.readings, status.retention, _life_seconds(on_calendar))
        if config.plans_work and not listed.get(cluster.work):
            status.warnings.append(
                f"Kafka has no {cluster.work} that we may see, so there may be no work lists. Start the workers with "
                "this configuration, and grant them Create and Write on it (docs/security.md)."
            )
        status.members = await persistently(lambda: members(admin, cluster))
        status.workers = [one.host for one in status.members]
        _add_differences(status, own, versions)
        if versions:
            await _add_versions(status, admin, cluster, versions)
        if not status.workers:
            status.problems.append(f"No worker is in the group {cluster.prefix}. Start one with `wearcast worker`.")
        # Offsets cannot be had from a partition without a leader.
        if all(partition["leader"] >= 0 for topic in status.topics for partition in listed[topic.name]):
            await _add_lag(status, admin, cluster, {cluster.readings, cluster.ticks, *sources})
            await _add_latest(status, cluster)
    return status


def _life_seconds(types: Mapping[str, ComponentType]) -> dict[str, float]:
    if not types:
        return {}
    from solver.review import usual_life  # slow to import

    return {name: usual_life(one) * one.interval_length for name, one in types.items()}


def _replica_problems(name: str, partitions: list[dict], brokers: int) -> list[str]:
    if any(partition["leader"] < 0 for partition in partitions):
        return [f"{name} has a partition without a leader. Start the broker that holds it."]
    if any(len(partition["isr"]) < len(partition["replicas"]) for partition in partitions):
        return [f"{name} has copies that are out of step. Check for a stopped or overloaded broker."]
    if brokers > 1 and len(partitions[0]["replicas"]) == 1:
        return [f"{name} has one copy, so it is lost with one broker. Add more with `kafka-reassign-partitions`."]
    return []


async def _retention_problems(
    admin: AIOKafkaAdminClient, cluster: Cluster, types: Mapping[str, ComponentType]
) -> list[str]:
    needed_ms = round(KEPT_DOWNTIMES * max((one.interval_length for one in types.values()), default=0) * 1000)
    if not 0 <= int(await topic_setting(admin, cluster.advisories, "retention.ms") or -1) < needed_ms:
        return []
    return [
        f"{cluster.advisories} keeps fewer than {KEPT_DOWNTIMES} downtimes. Run `kafka-configs --alter "
        f"--topic {cluster.advisories} --add-config retention.ms={needed_ms}`."
    ]


async def _add_versions(status: Status, admin: AIOKafkaAdminClient, cluster: Cluster, topic: VersionLog) -> None:
    partitions = next(one.partitions for one in status.topics if one.name == cluster.readings)
    status.version, in_use = topic.newest or None, await versions_in_use(admin, cluster, partitions)
    if any(one.follows_versions for one in status.members) and (behind := sum(one != topic.newest for one in in_use)):
        status.warnings.append(f"{behind} of {partitions} partitions have yet to take up version {topic.newest}.")
    if (policy := await topic_setting(admin, cluster.config, "cleanup.policy")) not in ("compact", None):
        status.problems.append(
            f"{cluster.config} has cleanup.policy={policy}, so Kafka will delete the versions. Run `kafka-configs "
            f"--alter --topic {cluster.config} --add-config cleanup.policy=compact`."
        )


def _add_differences(status: Status, own: Config, topic: VersionLog | None) -> None:
    """The odd workers are those whose sources are not the file's, or else not those of most."""
    known = [one for one in status.members if one.sources]
    usual = sources_digest(own) if own.types or own.sources else None
    if usual not in (sources := [one.sources for one in known]) and sources:
        if usual:
            status.warnings.append(
                f"The [[sources]] of {_named(known)} differ from this file's. A worker reads those only at its start."
            )
        usual = Counter(sources).most_common(1)[0][0]
    if odd := [one for one in known if one.sources != usual]:
        status.problems.append(
            f"The [[sources]] of {_named(odd)} differ from those of the other workers, so a record's meaning depends "
            "on who reads it. Start them all with one file."
        )
    newest = topic.versions[topic.newest].content if topic and topic.versions else None
    if len({one.own_file or newest for one in known}) > 1:
        status.problems.append(
            f"{_named([one for one in known if one.own_file])} cannot follow the plant's versions, and the workers' "
            "types differ, so they give mixed advice. Grant the ACLs in docs/security.md, or start all with one file."
        )


def _named(found: list[Member]) -> str:
    return ", ".join(map(str, found))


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
    if status.workers:
        status.problems += await _stalls(admin, cluster, {topic.name: topic.lag for topic in inputs}, committed)


async def _stalls(
    admin: AIOKafkaAdminClient, cluster: Cluster, lags: dict[str, int | None], committed: dict[TopicPartition, int]
) -> list[str]:
    """A source has to move itself. Our own inputs may be waiting for any other."""
    noted = noted_troubles(await persistently(GroupOffsets(admin, cluster.prefix).fetch))
    troubles = {one.topic: trouble for one, trouble in sorted(noted.items()) if one.topic in lags}
    problems = [trouble.of(topic) for topic, trouble in troubles.items()]
    still = {topic for topic, lag in lags.items() if lag} - troubles.keys() - ({cluster.ticks} if troubles else set())
    for _ in range(STALL_SECONDS * 4):
        if not still:
            break
        await asyncio.sleep(0.25)
        if moved := {one.topic for one, _ in (await committed_offsets(admin, cluster)).items() - committed.items()}:
            still -= {*moved, *cluster.topics}
    if still:
        grant = " Check that they may Read each source." * bool(still.difference(cluster.topics))
        problems.append(
            f"Input is waiting in {', '.join(sorted(still))}, but the workers committed nothing there in "
            f"{STALL_SECONDS} s. Unless one is starting or has just died, their logs give the reason.{grant}"
        )
    return problems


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
