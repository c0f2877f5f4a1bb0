"""What a mapping makes of records, with nothing written."""

from typing import Any

from aiokafka import ConsumerRecord

from schemas.errors import WearcastError
from schemas.rejections import RejectedError
from stream_app.core.decoding.parse import parse
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.connection import admin_client
from stream_app.kafka.subscribing import subscribing
from stream_app.kafka.topics import partition_counts
from stream_app.sources.mapping import Mapping
from stream_app.sources.paths import Foreign

_CHARACTERS_SHOWN = 2000


def dry_run(mapping: Mapping, record: Foreign, origin: str) -> dict[str, Any]:
    """The record, the messages that it gives, and what would be rejected. With neither, it is meant for others."""
    messages, refusals = [], []
    try:
        mapped = mapping.messages(record)
    except RejectedError as refusal:
        mapped, refusals = [], [refusal]
    for message in mapped:
        try:
            parse(message)
            messages.append(message)
        except RejectedError as refusal:
            refusals.append(RejectedError(refusal.reason, f"{refusal.message} In: {message}"))
    return {
        "origin": origin,
        "key": shown(record.key),
        "value": shown(record.value),
        "messages": messages,
        "rejections": [{"reason": refusal.reason, "message": refusal.message} for refusal in refusals],
    }


def shown(content: bytes | None) -> str | None:
    return None if content is None else content[:_CHARACTERS_SHOWN].decode(errors="backslashreplace")


async def latest_records(cluster: Cluster, topic: str, count: int) -> list[ConsumerRecord]:
    """The newest committed records of a topic, oldest first."""
    async with admin_client(cluster) as admin:
        if topic not in await partition_counts(admin):
            raise WearcastError(f"Kafka has no topic {topic} that we may see. Check `topic` under [[sources]].")
    async with subscribing(cluster, topic) as subscription:
        consumer = subscription.consumer
        partitions = list(consumer.assignment())
        starts, ends = await consumer.beginning_offsets(partitions), await consumer.end_offsets(partitions)
        reach = 2 * count  # transaction markers and compaction leave offsets without a record
        while True:
            for partition in partitions:
                consumer.seek(partition, max(starts[partition], ends[partition] - reach))
            records = [record async for batch in subscription.to_end() for record in batch]
            if len(records) >= count or all(ends[partition] - reach <= starts[partition] for partition in partitions):
                return sorted(records, key=lambda record: record.timestamp)[-count:]
            reach *= 8
