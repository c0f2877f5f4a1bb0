"""What a mapping makes of records, with nothing written."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from schemas.errors import WearcastError
from schemas.rejections import RejectedError
from schemas.sources import Source
from stream_app.core.decoding.parse import parse
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.connection import admin_client
from stream_app.kafka.offset_ranges import latest_records
from stream_app.kafka.topics import partition_counts
from stream_app.sources.formats.decoder import Decoder
from stream_app.sources.paths import Foreign
from stream_app.sources.quality_watch import QualityWatch
from stream_app.sources.reader import Reader

_BYTES_SHOWN = 2000
_NO_MESSAGE = "It holds no good value, or is a command, a state or a comment."


def dry_run(reader: Reader, record: Foreign, origin: str) -> dict[str, Any]:
    """The record, the messages that it gives, and what would be rejected. With neither, why it is ignored."""
    decoded, (mapped, refused) = reader.decoded(record)[0], reader.read(record)
    messages, reporting, refusals = [], [], [refused.error] if refused else []
    holds_none = record.value and not decoded.value and reader.mapping.may_want(decoded)
    for message in mapped:
        try:
            parse(message)
            if message.get("measures") == {}:
                reporting.append(message)
            else:
                messages.append({name: value for name, value in message.items() if name != "reporting"})
        except RejectedError as refusal:
            refusals.append(RejectedError(refusal.reason, f"{refusal.message} In: {message}"))
    return {
        "origin": origin,
        "key": shown(record.key),
        "value": shown(record.value),
        "decoded": shown(decoded.value) if decoded.value != record.value else None,
        "messages": messages,
        "reporting": reporting,  # of sensors that give no reading
        "rejections": [{"reason": refusal.reason, "message": refusal.message} for refusal in refusals],
        "ignored": None if mapped or refusals else _NO_MESSAGE if holds_none else reader.mapping.why_ignored(decoded),
    }


def why_unmatched(source: Source, decoder: Decoder, records: Sequence[Foreign]) -> str | None:
    """The commonest reason, if the source ignores them all. Another source of their topic could hide that."""
    reader = Reader(decoder, [source])
    reasons = Counter(dry_run(reader, record, "")["ignored"] for record in records)
    return None if None in reasons else max(reasons, key=reasons.__getitem__, default=None)


def quality_warnings(reader: Reader, records: Iterable[Foreign], watch: QualityWatch | None = None) -> list[str]:
    """Without a `watch` that has seen earlier records, these are taken to be all that there are."""
    return (watch or QualityWatch(enough=1)).warnings(reader.mapping, (reader.decoded(one)[0] for one in records))


def shown(content: bytes | None) -> str | None:
    if content is None:
        return None
    return content[:_BYTES_SHOWN].decode(errors="backslashreplace") + "…" * (len(content) > _BYTES_SHOWN)


async def require_topic(cluster: Cluster, topic: str) -> None:
    async with admin_client(cluster) as admin:
        if topic not in await partition_counts(admin):
            raise WearcastError(f"Kafka has no topic {topic} that we may see. Check its name, and the ACLs.")


async def source_sample(cluster: Cluster, topic: str, count: int) -> dict[str, Foreign]:
    """The latest records, oldest first, by their origins."""
    await require_topic(cluster, topic)
    return {
        f"{topic}/{one.partition}/{one.offset}": Foreign(
            topic, one.value, one.key, one.headers, one.timestamp, one.offset
        )
        for one in await latest_records(cluster, topic, count)
    }
