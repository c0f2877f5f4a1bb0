"""Where a foreign record goes, for the commands that map records outside the worker."""

from collections.abc import Sequence
from typing import NamedTuple

import orjson

from schemas.messages import STAMP_HEADER
from stream_app.core.output import Rejection
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.rejections import rejection_record
from stream_app.sources.paths import Foreign
from stream_app.sources.reader import Reader


class Sending(NamedTuple):
    """The arguments of a producer's `send`."""

    topic: str
    value: bytes | None
    key: bytes | None
    headers: Sequence[tuple[str, bytes | None]]
    partition: int | None = None


def stamped(stamp_ms: int) -> list[tuple[str, bytes | None]]:
    """The headers of a copy of a message that was first sent then."""
    return [(STAMP_HEADER, b"%d" % stamp_ms)]


def deliveries(cluster: Cluster, reader: Reader, record: Foreign, origin: str) -> list[Sending]:
    """Its messages for the readings topic, and then its rejection. Nothing if it is meant for others."""
    messages, refused = reader.read(record)
    found = [Sending(cluster.readings, orjson.dumps(one), key_of(one), stamped(record.stamp_ms)) for one in messages]
    if refused:
        rejection = Rejection.of(refused.error, 0, record.key, refused.value or b"", record.stamp_ms)
        key, value, headers = rejection_record(rejection, origin, record.headers)
        found.append(Sending(cluster.rejected, value, key, headers))
    return found


def key_of(message: dict) -> bytes | None:
    subject = message.get("component", message.get("machine"))
    return subject.encode() if isinstance(subject, str) else None
