"""What a mapping makes of records, with nothing written."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from aiokafka import ConsumerRecord

from schemas.errors import WearcastError
from schemas.rejections import RejectedError
from schemas.sources import Source
from stream_app.core.decoding.parse import parse
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.connection import admin_client
from stream_app.kafka.offset_ranges import latest_records
from stream_app.kafka.topics import partition_counts
from stream_app.sources.mapping import Mapping
from stream_app.sources.paths import Foreign

_BYTES_SHOWN = 2000


def dry_run(mapping: Mapping, record: Foreign, origin: str) -> dict[str, Any]:
    """The record, the messages that it gives, and what would be rejected. With neither, why it is ignored."""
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
        "ignored": None if messages or refusals else mapping.why_ignored(record),
    }


def why_unmatched(source: Source, records: Sequence[Foreign]) -> str | None:
    """The commonest reason, if the source ignores them all. Another source of their topic could hide that."""
    mapping = Mapping(source)
    reasons = Counter(dry_run(mapping, record, "")["ignored"] for record in records)
    return None if None in reasons else max(reasons, key=reasons.__getitem__, default=None)


def shown(content: bytes | None) -> str | None:
    if content is None:
        return None
    return content[:_BYTES_SHOWN].decode(errors="backslashreplace") + "…" * (len(content) > _BYTES_SHOWN)


async def source_sample(cluster: Cluster, topic: str, count: int) -> list[ConsumerRecord]:
    async with admin_client(cluster) as admin:
        if topic not in await partition_counts(admin):
            raise WearcastError(f"Kafka has no topic {topic} that we may see. Check `topic` under [[sources]].")
    return await latest_records(cluster, topic, count)
