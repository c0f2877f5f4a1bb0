"""Where a foreign record goes, for the commands that map records outside the worker."""

from collections.abc import Sequence
from typing import NamedTuple

import orjson

from schemas.messages import STAMP_HEADER
from schemas.rejections import RejectedError
from stream_app.core.output import Rejection
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.rejections import rejection_record
from stream_app.sources.mapping import Mapping
from stream_app.sources.paths import Foreign

MQTT_ORIGIN = "mqtt:"  # and then the topic; no Kafka topic has a colon in its name


class Delivery(NamedTuple):
    """The arguments of a producer's `send`."""

    topic: str
    value: bytes | None
    key: bytes | None
    headers: Sequence[tuple[str, bytes | None]]
    partition: int | None = None


def stamped(stamp_ms: int) -> list[tuple[str, bytes | None]]:
    """The headers of a copy of a message that was first sent then."""
    return [(STAMP_HEADER, b"%d" % stamp_ms)]


def deliveries(cluster: Cluster, mapping: Mapping, record: Foreign, origin: str, stamp_ms: int) -> list[Delivery]:
    """Its messages for the readings topic, or its rejection, or nothing if it is meant for others."""
    try:
        messages = mapping.messages(record)
    except RejectedError as refusal:
        rejection = Rejection.of(refusal, 0, record.key, record.value or b"", stamp_ms)
        key, value, headers = rejection_record(rejection, origin, record.headers)
        return [Delivery(cluster.rejected, value, key, headers)]
    return [
        Delivery(cluster.readings, orjson.dumps(message), key_of(message), stamped(stamp_ms)) for message in messages
    ]


def key_of(message: dict) -> bytes | None:
    return message["component"].encode() if isinstance(message["component"], str) else None
