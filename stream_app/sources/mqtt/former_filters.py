"""The filters that a session has had. MQTT keeps a subscription until it is ended by name, and cannot list them.

They are kept as the note on an offset, which is the only lasting thing that the bridge's ACLs let it write.
"""

import base64
import zlib
from collections.abc import Callable, Sequence

from aiokafka import TopicPartition
from aiokafka.errors import KafkaError

from stream_app.kafka.client.offsets import GroupOffsets
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.connection import admin_client, persistently
from stream_app.sources.mqtt.filters import subscriptions

_MOST_NOTE_BYTES = 4096  # Kafka's default offset.metadata.max.bytes


async def record_filters(
    cluster: Cluster, client_id: str, filters: Sequence[str], say: Callable[[str], None]
) -> list[str]:
    """Add these to the record, and give the former ones. Call it before subscribing, so that a crash hides none."""
    group, former = f"{cluster.prefix}.mqtt-filters.{client_id}", []
    async with admin_client(cluster) as admin:
        offsets, place = GroupOffsets(admin, group), TopicPartition(cluster.rejected, 0)
        try:
            stored = await persistently(offsets.fetch)
            former = _unpacked(stored[place].metadata or "") if place in stored else []
            note = _note([*subscriptions(filters), *filters], former)
            await persistently(lambda: offsets.commit({place: 0}, note))
        except KafkaError as error:
            if error.retriable:
                raise
            say(
                f"Kafka would not keep our MQTT filters ({error}), so after a filter is edited messages may come "
                f"twice. Grant Read on the group {group} and on {cluster.rejected}, or use fewer filters."
            )
    return former


def _note(current: list[str], former: list[str]) -> str:
    """The oldest are forgotten only for lack of room: a broker that crashes may bring an ended subscription back."""
    kept = list(dict.fromkeys(current + former))
    while len(note := _packed(kept)) > _MOST_NOTE_BYTES and kept[-1] not in current:
        kept.pop()
    return note


def _packed(filters: list[str]) -> str:
    return base64.b85encode(zlib.compress("\0".join(filters).encode())).decode()  # no filter holds a NUL


def _unpacked(note: str) -> list[str]:
    try:
        return list(filter(None, zlib.decompress(base64.b85decode(note)).decode().split("\0")))
    except (ValueError, zlib.error):  # somebody has reset the group's offsets
        return []
