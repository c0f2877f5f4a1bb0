"""Creating our topics, checking them, and waiting for them."""

import asyncio
import logging
import time
from contextlib import suppress

from aiokafka import TopicPartition, errors
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

from schemas.errors import WearcastError
from stream_app.kafka.client.offsets import GroupOffsets
from stream_app.kafka.client.responses import check, only
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.connection import PATIENCE_SECONDS, admin_client, persistently
from stream_app.kafka.topic_settings import (
    COMPACTED,
    HOUR_MS,
    KEPT_MS,
    LARGE_RECORDS,
    Settings,
    Wishes,
    attempts,
    concessions,
    kept,
)

DEFAULT_PARTITIONS = 4
WAIT_SECONDS = 60
UNFINISHED_NOTE = "repartitioning "  # and the old prefix: on the group's offset in the ticks, until the copy is whole
_NOT_ALLOWED = (errors.TopicAuthorizationFailedError, errors.ClusterAuthorizationFailedError)
_REFUSED_SETTINGS = {errors.PolicyViolationError, errors.InvalidConfigurationError, errors.InvalidRequestError}

log = logging.getLogger(__name__)


async def ensure_topics(cluster: Cluster, partitions: int | None = None) -> int:
    """Create what is missing, refuse what would corrupt the state, and give the readings' partition count.

    Several workers may do this at once. The readings come first, so that whichever wins sets the count for all.
    """
    async with admin_client(cluster) as admin:
        count = await create_topics(admin, cluster, partitions)
        if faults := await unfinished_faults(admin, cluster):
            raise WearcastError(" ".join(faults))
        return count


async def create_topics(
    admin: AIOKafkaAdminClient, cluster: Cluster, partitions: int | None, history_ms: int = KEPT_MS
) -> int:
    """As `ensure_topics`, but also for a prefix that is being filled. No existing topic's settings are changed."""
    counts = await partition_counts(admin)
    wanted = counts.get(cluster.state) or partitions or DEFAULT_PARTITIONS
    # retention.bytes stays the broker's: where it is set, it guards the disks.
    history = {**LARGE_RECORDS, **kept(history_ms)}
    count = (await _create(admin, cluster, {cluster.readings: (wanted, history)}))[cluster.readings]
    if partitions not in (None, count):
        raise WearcastError(
            f"{cluster.readings} already has {count} partitions, not {partitions}. Leave out --partitions, or move "
            f"to a new prefix with `wearcast repartition --to-prefix NEW --partitions {partitions}`."
        )
    others = {
        cluster.ticks: (1, LARGE_RECORDS),
        cluster.state: (count, COMPACTED),
        cluster.advisories: (count, kept()),
        cluster.rejected: (count, LARGE_RECORDS),
    }
    if faults := await topic_faults(admin, cluster, await _create(admin, cluster, others)):
        raise WearcastError(" ".join(faults))
    with suppress(WearcastError):  # ACLs that name each topic may be older than this one
        await _create(admin, cluster, {cluster.downtimes: (1, kept())})
    with suppress(WearcastError):
        await _create(admin, cluster, {cluster.config: (1, COMPACTED)})
    return count


async def ensure_work_topic(cluster: Cluster) -> None:
    """If Kafka allows it, since a worker can do without."""
    async with admin_client(cluster) as admin:
        with suppress(WearcastError):
            await _create(admin, cluster, {cluster.work: (1, kept())})


async def ensure_births_topic(cluster: Cluster) -> None:
    await _ensure_compacted(cluster, cluster.births, "Sparkplug's aliases")


async def ensure_jobs_topic(cluster: Cluster) -> None:
    await _ensure_compacted(cluster, cluster.jobs, "the record of which jobs have been ordered")


async def ensure_probe_topic(cluster: Cluster) -> None:
    await _ensure_compacted(cluster, cluster.probe, "what a worker keeps in such a topic")


async def _ensure_compacted(cluster: Cluster, topic: str, content: str) -> None:
    async with admin_client(cluster) as admin:
        await _create(admin, cluster, {topic: (1, COMPACTED)})
        if (policy := await topic_setting(admin, topic, "cleanup.policy")) not in ("compact", None):
            raise WearcastError(
                f"{topic} has cleanup.policy={policy}, so Kafka would delete {content}. Run "
                f"`kafka-configs --alter --topic {topic} --add-config cleanup.policy=compact`."
            )


def warn_of_going_without(cluster: Cluster, topic: str, reason: str) -> None:
    losses = {
        cluster.downtimes: "`wearcast notify` will not hear of downtimes",
        cluster.config: "this worker goes by its own file, and `wearcast apply` cannot change it",
        cluster.work: "no work list is published, so messages and the last downtime's page go part by part",
    }
    log.warning(
        "Going on without %s: %s. The advice is as ever, but %s. To mend that, grant Create, Read and Write on it, "
        "as docs/security.md shows, and start the workers again.",
        *(topic, reason, losses[topic]),
    )


async def wait_for_topics(cluster: Cluster, *topics: str) -> int:
    """Wait a while for a worker to create the topics (by default, the readings). Gives the first's partition count."""
    topics = topics or (cluster.readings,)
    async with admin_client(cluster) as admin:
        counts = await partition_counts(admin)
        if missing := _missing(topics, counts):
            log.warning("Waiting up to %d s for a worker to create %s.", WAIT_SECONDS, missing)
            counts = await _counts_once_listed(admin, topics, WAIT_SECONDS)
    return counts[topics[0]]


async def partition_counts(admin: AIOKafkaAdminClient) -> dict[str, int]:
    """Of every topic that we may see. Asking for one by name could make the broker create it, with wrong settings."""
    topics = await persistently(admin.describe_topics)
    return {topic["topic"]: len(topic["partitions"]) for topic in topics if topic["partitions"]}


async def committed_offsets(admin: AIOKafkaAdminClient, cluster: Cluster) -> dict[TopicPartition, int]:
    """The workers' next offset in each partition where they have committed one."""
    return await persistently(GroupOffsets(admin, cluster.prefix).positions)


async def topic_faults(admin: AIOKafkaAdminClient, cluster: Cluster, counts: dict[str, int]) -> list[str]:
    """What a worker would refuse in our existing topics, each with its remedy."""
    faults = []
    if counts[cluster.readings] != counts[cluster.state]:
        faults.append(
            f"{cluster.readings} has {counts[cluster.readings]} partitions but {cluster.state} has "
            f"{counts[cluster.state]}, so components would lose their state. Stop the workers, and move it to a new "
            f"--prefix with `wearcast repartition --to-prefix NEW --partitions {counts[cluster.readings]}`."
        )
    if (policy := await topic_setting(admin, cluster.state, "cleanup.policy")) not in ("compact", None):
        faults.append(
            f"{cluster.state} has cleanup.policy={policy}, so Kafka would delete what was learnt. Run `kafka-configs "
            f"--alter --topic {cluster.state} --add-config cleanup.policy=compact,segment.ms={HOUR_MS}`."
        )
    for topic in (cluster.readings, cluster.ticks):
        if "compact" in (policy := await topic_setting(admin, topic, "cleanup.policy") or ""):
            faults.append(
                f"{topic} has cleanup.policy={policy}, so Kafka would keep only the last message under each key, and "
                f"refuse those without one. Run `kafka-configs --alter --topic {topic} --add-config "
                "cleanup.policy=delete`."
            )
    return faults


async def unfinished_from(admin: AIOKafkaAdminClient, cluster: Cluster) -> str | None:
    """The prefix from which `repartition` has begun to fill this one, unless it has finished."""
    found = (await persistently(GroupOffsets(admin, cluster.prefix).fetch)).get(TopicPartition(cluster.ticks, 0))
    note = (found and found.metadata) or ""
    return note.removeprefix(UNFINISHED_NOTE) if note.startswith(UNFINISHED_NOTE) else None


async def unfinished_faults(admin: AIOKafkaAdminClient, cluster: Cluster) -> list[str]:
    if not (old := await unfinished_from(admin, cluster)):
        return []
    return [
        f"{cluster.prefix} holds only part of the state of {old}, since `wearcast repartition` has not finished. "
        "Wait for it, or run it again."
    ]


async def topic_setting(admin: AIOKafkaAdminClient, topic: str, key: str) -> str | None:
    """None if the broker does not tell, as some hosted ones don't."""

    async def ask() -> str | None:
        [response] = await admin.describe_configs([ConfigResource(ConfigResourceType.TOPIC, topic, {key: None})])
        code, _, _, _, entries = only(response.resources, f"the settings of {topic}")
        check(code, f"reading the settings of {topic}")
        return next((value for name, value, *_ in entries or () if name == key), None)

    return await persistently(ask)


async def _create(
    admin: AIOKafkaAdminClient, cluster: Cluster, topics: dict[str, tuple[int, Wishes]]
) -> dict[str, int]:
    """Create those that are missing, from a partition count and settings each. Gives all topics' counts."""
    existing, given = await partition_counts(admin), cluster.settings.topic_settings
    choices = {name: attempts(wishes, given) for name, (_, wishes) in topics.items() if name not in existing}
    if not choices:
        return existing
    best = {name: own[0] for name, own in choices.items()}
    while choices:
        # -1 asks for the default replication, which aiokafka allows only beside an assignment, even an empty one.
        new = [NewTopic(name, topics[name][0], -1, {}, own[0]) for name, own in choices.items()]
        asked, choices = choices, {}
        for name, code, message in (await admin.create_topics(new)).topic_errors:
            (tried, *others), error = asked[name], errors.for_code(code)
            if error in _REFUSED_SETTINGS and others:  # each service words its refusal differently, so that is not read
                choices[name] = others
            elif error is errors.NoError:
                for concession in concessions(best[name], tried):
                    log.warning("For %s, Kafka refused %s. The advice is as ever.", name, concession)
            elif error is not errors.TopicAlreadyExistsError:
                raise _refusal(name, tried, error, message)
    return await _counts_once_listed(admin, tuple(topics), PATIENCE_SECONDS)


def _refusal(topic: str, settings: Settings, error: type[Exception], message: str | None) -> WearcastError:
    listed = ", ".join(f"{key}={value}" for key, value in settings.items() if error in _REFUSED_SETTINGS)
    reason = (message or error.__name__).rstrip(".")
    remedy = "Grant Create, as docs/security.md shows" if error in _NOT_ALLOWED else "Mend that"
    return WearcastError(
        f"Kafka would not create {topic}{listed and ' with '}{listed}: {reason}. "
        f"{remedy}, or create the topics yourself as docs/kafka.md lists them."
    )


async def _counts_once_listed(admin: AIOKafkaAdminClient, topics: tuple[str, ...], seconds: float) -> dict[str, int]:
    deadline = time.monotonic() + seconds
    while missing := _missing(topics, counts := await partition_counts(admin)):
        if time.monotonic() > deadline:
            raise WearcastError(
                f"Kafka has no topic {missing} that we may see. "
                "Start `wearcast worker`, which creates the topics, or check --prefix and the ACLs."
            )
        await asyncio.sleep(0.2)
    return counts


def _missing(topics: tuple[str, ...], counts: dict[str, int]) -> str:
    return ", ".join(topic for topic in topics if topic not in counts)
