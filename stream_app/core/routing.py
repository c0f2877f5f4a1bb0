"""Which inputs belong to another partition. A component's home is murmur2 of its id, whatever key it came under."""

import numpy as np
import orjson
from numpy.typing import NDArray

from schemas.messages import Kind
from solver.compiled import compiled
from stream_app.core.decoding.parse import essentials
from stream_app.core.hashing import murmur2
from stream_app.core.inputs import REFUSED, WHOLE, Inputs
from stream_app.core.outcomes import Outcome
from stream_app.core.records import RECORD, Bytes, Records

TO_ANNOUNCE = -1  # the destination of a tick that is not yet in its place
_BULKY = 16_384  # bytes; beyond them only the fields that matter are forwarded, lest the topic refuse the copy


def route(inputs: Inputs, records: Records, partition: int, partitions: int) -> tuple[Records, NDArray, NDArray]:
    """Marks the inputs that belong elsewhere as forwarded. Gives their records, destinations and places."""
    index, destinations = np.empty(len(inputs.items), RECORD), np.empty(len(inputs.items), np.int64)
    count = _route(inputs.data, inputs.items, records.index, partition, partitions, index, destinations)
    forwards = Records(inputs.data, index[:count])
    places = forwards.index["offset"]
    if count and (forwards.index["size"] + forwards.index["key_size"]).max() > _BULKY:
        keys, values = zip(*(_slimmed(key, value or b"") for key, value in forwards), strict=True)
        forwards = Records.of(keys, values, forwards.index["stamp_ms"].tolist())
    return forwards, destinations[:count], places


def homes(records: Records, partitions: int) -> NDArray:
    """Of records that are keyed by component."""
    return _homes(records.data, records.index, partitions)


def _slimmed(key: bytes | None, value: bytes) -> tuple[bytes | None, bytes]:
    return (key, value) if len(key or b"") + len(value) <= _BULKY else (None, orjson.dumps(essentials(value)))


@compiled
def _homes(data: Bytes, index: NDArray, partitions: int) -> NDArray:
    return np.array([murmur2(data, record.key_at, max(record.key_size, 0)) % partitions for record in index])


@compiled
def _route(
    data: Bytes,
    items: NDArray,
    sources: NDArray,
    partition: int,
    partitions: int,
    index: NDArray,
    destinations: NDArray,
) -> int:
    count = 0
    for position, item in enumerate(items):
        if item.kind == REFUSED:
            item.outcome = Outcome.UNDECODED
            continue
        if item.component_size:
            home = murmur2(data, item.component_at, item.component_size) % partitions
        else:
            home = partition if item.placed else TO_ANNOUNCE
        if home == partition:
            continue
        item.outcome = Outcome.FORWARDED
        record, source = index[count], sources[item.record]
        record.at, record.size, record.offset, record.stamp_ms = item.at, item.size, position, source.stamp_ms
        if item.element == WHOLE:
            record.key_at, record.key_size = source.key_at, source.key_size
        else:
            record.key_at, record.key_size = item.component_at, item.component_size
        destinations[count] = TO_ANNOUNCE if item.kind == Kind.TICK else home
        count += 1
    return count
