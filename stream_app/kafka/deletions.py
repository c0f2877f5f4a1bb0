"""Whether a topic lacks its oldest records: Kafka has deleted them, or they were not copied from an earlier topic."""

from typing import NamedTuple

from aiokafka import TopicPartition

from schemas.messages import LONG_AGO_MS
from stream_app.core.records import Records
from stream_app.kafka.client.fetcher import Fetcher
from stream_app.kafka.log_reader import LogReader

_MARK_KEY = b"\xffincomplete"


class Beginning(NamedTuple):
    """The times are Kafka's timestamps, and None where they are not known."""

    oldest_ms: int | None
    loss: str | None  # in words, if older records are missing
    whole_from_ms: int | None  # Kafka cuts each partition at another time


async def read_beginning(fetcher: Fetcher, topic: str) -> Beginning:
    stamps, cuts, loss = [], [], None
    for partition, start in (await fetcher.starts(await fetcher.partitions(topic))).items():
        first = await first_record(fetcher, partition, start)
        stamp = int(first.index["stamp_ms"][0]) if first else LONG_AGO_MS
        stamps += [stamp] * (stamp > LONG_AGO_MS)
        if own := f"Kafka has deleted older records of {topic}" if start else first and marked_loss(first):
            loss = own
            cuts.append(stamp)
    is_known = min(cuts, default=LONG_AGO_MS) > LONG_AGO_MS
    return Beginning(min(stamps, default=None), loss, max(cuts) if is_known else None)


async def first_record(
    fetcher: Fetcher, partition: TopicPartition, start: int = 0, *, wait: bool = False
) -> Records | None:
    """The first that is committed, from that offset on. For an open transaction, it can `wait`."""
    async for records in LogReader(partition, start).catch_up(fetcher, wait):
        return records[:1]
    return None


def mark_of(loss: str, whole_from_ms: int | None = None) -> Records:
    """The first record of an incomplete copy, which starts at offset 0 and would otherwise pass for whole."""
    return Records.of([_MARK_KEY], [loss.encode()], whole_from_ms or LONG_AGO_MS)


def marked_loss(records: Records) -> str | None:
    """If the first of them is a mark."""
    return next((value.decode(errors="replace") for key, value in records[:1] if key == _MARK_KEY and value), None)


def without_marks(records: Records) -> Records:
    return records[1:] if marked_loss(records) else records
