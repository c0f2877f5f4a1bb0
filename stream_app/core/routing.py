"""Which inputs belong to another partition. A component's home is murmur2 of its id, whatever key it came under."""

import numpy as np
import orjson
from numpy.typing import NDArray

from schemas.messages import Kind
from stream_app.core.compiled import compiled
from stream_app.core.hashing import murmur2
from stream_app.core.inputs import REFUSED, WHOLE, Inputs
from stream_app.core.outcomes import Outcome
from stream_app.core.parse import load
from stream_app.core.records import RECORD, Bytes, Records

TO_ANNOUNCE = -1  # the destination of a tick that is not yet in its place
_BULKY = 16_384  # bytes; beyond them only the fields that matter are forwarded, lest the topic refuse the copy
_FIELDS = ("component", "time", "damage", "level", "event", "to", "type", "group", "meter", "seq", "tick", "next")


def route(inputs: Inputs, records: Records, partition: int, partitions: int) -> tuple[Records, NDArray, NDArray]:
    """Marks the inputs that belong elsewhere as forwarded. Gives their records, destinations and places."""
    index, homes = np.empty(len(inputs.items), RECORD), np.empty(len(inputs.items), np.int64)
    count = _route(inputs.data, inputs.items, records.index, partition, partitions, index, homes)
    forwards = Records(inputs.data, index[:count])
    places = forwards.index["offset"]
    if count and (forwards.index["size"] + forwards.index["key_size"]).max() > _BULKY:
        keys, values = zip(*(_slimmed(key, value or b"") for key, value in forwards), strict=True)
        forwards = Records.of(keys, values, forwards.index["stamp_ms"].tolist())
    return forwards, homes[:count], places


def _slimmed(key: bytes | None, value: bytes) -> tuple[bytes | None, bytes]:
    if len(key or b"") + len(value) <= _BULKY:
        return key, value
    fields = load(value)
    known = {name: fields[name] for name in _FIELDS if isinstance(fields.get(name), str | int | float)}
    return None, orjson.dumps({name: part[:300] if isinstance(part, str) else part for name, part in known.items()})


@compiled
def _route(
    data: Bytes, items: NDArray, sources: NDArray, partition: int, partitions: int, index: NDArray, homes: NDArray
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
        homes[count] = TO_ANNOUNCE if item.kind == Kind.TICK else home
        count += 1
    return count
