"""Whether Kafka has deleted the start of a topic, or of the topic that it was copied from."""

from typing import NamedTuple

from aiokafka import TopicPartition

from schemas.messages import LONG_AGO_MS
from stream_app.core.records import Records
from stream_app.kafka.client.fetcher import Fetcher
from stream_app.kafka.log_reader import LogReader

_MARK_PREFIX = b"\xffdeleted "


class Beginning(NamedTuple):
    """The times are Kafka's timestamps, and None where they are not known."""

    oldest_ms: int | None
    is_cut: bool
    whole_from_ms: int | None  # if it is cut; Kafka cuts each partition at another time


async def read_beginning(fetcher: Fetcher, topic: str) -> Beginning:
    stamps, cuts = [], []
    for partition, start in (await fetcher.starts(await fetcher.partitions(topic))).items():
        first = await first_record(fetcher, partition, start)
        stamp = int(first.index["stamp_ms"][0]) if first else LONG_AGO_MS
        stamps += [stamp] * (stamp > LONG_AGO_MS)
        if start or (first and first.keyed_under(_MARK_PREFIX)[0]):
            cuts.append(stamp)
    is_known = min(cuts, default=LONG_AGO_MS) > LONG_AGO_MS
    return Beginning(min(stamps, default=None), bool(cuts), max(cuts) if is_known else None)


async def first_record(fetcher: Fetcher, partition: TopicPartition, start: int = 0) -> Records | None:
    """The first that is committed, from that offset on."""
    async for records in LogReader(partition, start).catch_up(fetcher, wait=False):
        return records[:1]
    return None


def mark_of(topic: str, beginning: Beginning) -> Records:
    """The first record of a copy of a topic that was cut. The copy starts at offset 0, and would pass for whole."""
    text = b"Kafka had deleted older records of the topic that this one was copied from."
    return Records.of([_MARK_PREFIX + topic.encode()], [text], beginning.whole_from_ms or LONG_AGO_MS)


def without_marks(records: Records) -> Records:
    return records[1:] if records[:1].keyed_under(_MARK_PREFIX).any() else records
