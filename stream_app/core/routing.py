"""Which inputs belong to another partition. A component's home is murmur2 of its id, whatever key it came under.

A machine's reading is for parts with many homes, so every other partition gets a copy of it, marked `placed`.
"""

from itertools import compress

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
_EVERYWHERE = -2
_PLACED = b', "placed":true}'
_BULKY = 16_384  # bytes; beyond them only the fields that matter are forwarded, lest the topic refuse the copy


def route(inputs: Inputs, records: Records, partition: int, partitions: int) -> tuple[Records, NDArray, NDArray]:
    """Marks the inputs that belong elsewhere as forwarded. Gives their records, destinations and places."""
    index, destinations = np.empty(len(inputs.items), RECORD), np.empty(len(inputs.items), np.int64)
    count = _route(inputs.data, inputs.items, records.index, partition, partitions, index, destinations)
    forwards = Records(inputs.data, index[:count])
    places, destinations = forwards.index["offset"], destinations[:count]
    is_spread = destinations == _EVERYWHERE
    if count and (is_spread.any() or (forwards.index["size"] + forwards.index["key_size"]).max() > _BULKY):
        keys, values = zip(*(_slimmed(key, value or b"") for key, value in forwards), strict=True)
        marked = [as_copy(value) if spread else value for value, spread in zip(values, is_spread, strict=True)]
        forwards = Records.of(keys, marked, forwards.index["stamp_ms"].tolist())
        copies = np.repeat(np.arange(count), np.where(is_spread, partitions - 1, 1))
        forwards, places, destinations = forwards[copies], places[copies], destinations[copies]
        destinations[is_spread[copies]] = np.tile(np.delete(np.arange(partitions), partition), is_spread.sum())
    return forwards, destinations, places


def as_copy(message: bytes) -> bytes:
    """Of a machine's reading."""
    return message.rstrip()[:-1] + _PLACED


def as_sent(message: bytes | None) -> bytes | None:
    """A machine's reading without the mark of a copy, so that it can be sent again."""
    return message.removesuffix(_PLACED) + b"}" if message and message.endswith(_PLACED) else message


def at_home(ids: list[str], partition: int, partitions: int) -> list[str]:
    if partitions == 1 or not ids:
        return ids
    is_here = homes(Records.of([one.encode() for one in ids], [None] * len(ids)), partitions) == partition
    return list(compress(ids, is_here))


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
            home = partition if item.placed else TO_ANNOUNCE if item.kind == Kind.TICK else _EVERYWHERE
        if home == partition or (home == _EVERYWHERE and partitions == 1):
            continue
        item.outcome = Outcome.PENDING if home == _EVERYWHERE else Outcome.FORWARDED
        record, source = index[count], sources[item.record]
        record.at, record.size, record.offset, record.stamp_ms = item.at, item.size, position, source.stamp_ms
        if item.element == WHOLE:
            record.key_at, record.key_size = source.key_at, source.key_size
        elif home == _EVERYWHERE:
            record.key_at, record.key_size = item.machine_at, item.machine_size
        else:
            record.key_at, record.key_size = item.component_at, item.component_size
        destinations[count] = TO_ANNOUNCE if item.kind == Kind.TICK else home
        count += 1
    return count
