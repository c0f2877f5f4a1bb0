"""The old prefix: how far its workers got, and whether they stopped at a point from which the state can be moved."""

from collections.abc import Callable
from dataclasses import dataclass

from aiokafka import TopicPartition
from aiokafka.admin import AIOKafkaAdminClient

from schemas.errors import WearcastError
from stream_app.kafka.client.fetcher import Fetcher
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.connection import persistently
from stream_app.kafka.deletions import first_record
from stream_app.kafka.log_reader import LogReader
from stream_app.kafka.members import members
from stream_app.kafka.topics import committed_offsets, partition_counts
from stream_app.worker.downtimes import finished_downtimes
from stream_app.worker.repartition.survey import StateSurvey, survey_state

Offsets = dict[TopicPartition, int]


@dataclass(frozen=True)
class OldPrefix:
    cluster: Cluster
    survey: StateSurvey
    state_id: int  # of the topic
    applied: Offsets  # the first offset that is not, in each partition of the readings and the ticks
    committed: Offsets  # the group's
    is_stranded: bool  # the readings' partition count was changed, so no worker can read what is left

    def applied_in(self, topic: str) -> Offsets:
        return {partition: offset for partition, offset in self.applied.items() if partition.topic == topic}


async def read_origin(
    admin: AIOKafkaAdminClient, fetcher: Fetcher, cluster: Cluster, report: Callable[[float], None]
) -> OldPrefix:
    """Refuses unless the workers have stopped, between two ticks and with nothing left to read."""
    counts = await partition_counts(admin)
    if missing := [topic for topic in (cluster.state, cluster.readings, cluster.ticks) if topic not in counts]:
        raise WearcastError(f"Kafka has no topic {missing[0]} that we may see. Check --prefix and the ACLs.")
    await require_no_workers(admin, cluster)
    survey, committed = await survey_state(fetcher, cluster.state, report), await committed_offsets(admin, cluster)
    state_id = await fetcher.topic_id(TopicPartition(cluster.state, 0))
    applied = {
        partition: await _applied(fetcher, cluster, survey, state_id, partition, committed.get(partition, 0))
        for topic in (cluster.readings, cluster.ticks)
        for partition in await fetcher.partitions(topic)
    }
    origin = OldPrefix(cluster, survey, state_id, applied, committed, counts[cluster.readings] != counts[cluster.state])
    unread = await _first_unread(fetcher, applied)
    if _is_midway(survey, has_unread=unread is not None):
        remedy = "Start the workers, and stop them again once `wearcast status` shows no lag and the advice is out."
        if origin.is_stranded:
            remedy = "No worker can finish it now, so `export` the readings and `replay` them under a new --prefix."
        raise WearcastError(f"The workers of {cluster.prefix} stopped with a tick or a batch half answered. {remedy}")
    if unread and not origin.is_stranded:
        raise _unread_error(cluster, unread)
    return origin


async def require_no_workers(admin: AIOKafkaAdminClient, cluster: Cluster) -> None:
    if hosts := [one.host for one in await persistently(lambda: members(admin, cluster))]:
        raise WearcastError(
            f"Workers of {cluster.prefix} are running, on {', '.join(sorted(set(hosts)))}. Stop them, and run this "
            "again. One that was killed counts until its --session-timeout has passed."
        )


async def require_unchanged(admin: AIOKafkaAdminClient, fetcher: Fetcher, origin: OldPrefix, copied: Offsets) -> None:
    """Nothing locks the old prefix, so a worker or a producer may have gone on while it was copied."""
    await require_no_workers(admin, origin.cluster)
    if unread := await _first_unread(fetcher, copied):
        raise _unread_error(origin.cluster, unread, origin.is_stranded)
    for partition, end in origin.survey.ends.items():
        if await first_record(fetcher, partition, end):
            raise WearcastError(f"A worker wrote to {partition.topic} during the copy. Stop it, and run this again.")


async def _applied(
    fetcher: Fetcher, cluster: Cluster, survey: StateSurvey, state_id: int, partition: TopicPartition, committed: int
) -> int:
    """As a worker would resume: from the stored offset, or else the group's, unless the topic is a new one."""
    name, number = "{}/{}".format(*partition), partition.partition
    if partition.topic == cluster.ticks:
        bookmarks = survey.bookmarks[0]
        stored = bookmarks.get(f"source {name}")
    elif number < len(survey.progress):
        bookmarks, progress = survey.bookmarks[number], survey.progress[number][0]
        stored = int(progress["offset"]) if progress["partitions"] else None
    else:
        return 0
    if bookmarks.get(f"id {name} in {state_id}") not in (None, 0, await fetcher.topic_id(partition)):
        return 0
    end = (await fetcher.ends([partition]))[partition]
    return min(committed, end) if stored is None or stored > end else stored


def _is_midway(survey: StateSurvey, has_unread: bool) -> bool:
    counts = (n for own in survey.bookmarks for name, n in own.items() if name.startswith("tick "))
    if any(counts) or any(progress["element"][0] for progress in survey.progress):
        return True
    # With nothing left to read, a tick that only some partitions have answered will never be whole.
    return bool(survey.answers) and (has_unread or any(finished_downtimes(survey.answers, len(survey.progress))))


async def _first_unread(fetcher: Fetcher, offsets: Offsets) -> TopicPartition | None:
    """A producer's open transaction counts too, since it may yet commit."""
    for partition, end in (await fetcher.ends(offsets)).items():
        log = LogReader(partition, offsets[partition])
        async for _ in log.catch_up(fetcher, wait=False):
            return partition
        if log.position < end:
            return partition
    return None


def _unread_error(cluster: Cluster, partition: TopicPartition, is_stranded: bool = False) -> WearcastError:
    catch_up = "" if is_stranded else " run the workers until `wearcast status` shows no lag there, stop them,"
    return WearcastError(
        f"{partition.topic} has input that no worker has read, in partition {partition.partition}. Stop all that "
        f"sends to {cluster.readings} and {cluster.ticks},{catch_up} and run this again."
    )
