"""A batch of foreign records in, a batch of our messages out. Pure: no clock and no I/O."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import orjson
from numpy.typing import NDArray

from schemas.rejections import RejectedError
from stream_app.core.decoding.decode import UNOPENED_BATCH
from stream_app.core.decoding.tokens import UNSURE
from stream_app.core.output import Rejection
from stream_app.core.records import UNOPENED, Records, as_array, cut
from stream_app.kafka.client.batch_reading import headers_of
from stream_app.sources.delivery import key_of
from stream_app.sources.mapping import Mapping
from stream_app.sources.paths import Foreign
from stream_app.sources.scanning.scanner import Scanner

Headers = Sequence[tuple[str, bytes | None]]
_scanners: WeakKeyDictionary[Mapping, dict[str, Scanner]] = WeakKeyDictionary()


class MappedBatch(NamedTuple):
    messages: Records  # in order, keyed by component, each with the offset and stamp of the record that it came from
    rejections: list[tuple[Rejection, Headers]]
    ignored: int  # records that were meant for others
    last_ignored: Foreign | None  # to explain, if all were
    records: Iterable[Foreign] = ()  # as the mapping saw them, made only if they are asked for


def map_batch(mapping: Mapping, topic: str, records: Records, originals: Records | None = None) -> MappedBatch:
    """What `mapping.messages` makes of each record, whose value is JSON: a message, or an array of them.

    `records` are as `read_batches` gave them. Where they were instead decoded from another format, `originals` are
    the ones that they came from, one for one. Those supply the headers, and the bytes of a rejection.
    """
    originals = records if originals is None else originals
    messages, counts = scanner_of(mapping, topic).messages(records, originals)
    unsure, ignored = np.flatnonzero(counts == UNSURE), np.flatnonzero(counts == 0)
    plain = map_plainly(mapping, topic, records[unsure], originals[unsure])
    last_ignored = next(_foreign(topic, records[ignored[-1:]], originals[ignored[-1:]]), plain.last_ignored)
    merged, seen = _merged(messages, plain.messages), _foreign(topic, records, originals)
    return MappedBatch(merged, plain.rejections, len(ignored) + plain.ignored, last_ignored, seen)


def scanner_of(mapping: Mapping, topic: str) -> Scanner:
    scanners = _scanners.setdefault(mapping, {})
    if topic not in scanners:
        scanners[topic] = Scanner(mapping.sources, topic)
    return scanners[topic]


def map_plainly(mapping: Mapping, topic: str, records: Records, originals: Records) -> MappedBatch:
    messages, counts, rejections, ignored = [], np.zeros(len(records), np.int64), [], []
    for position, record in enumerate(_foreign(topic, records, originals)):
        try:
            if record.value is None and records.index["size"][position] == UNOPENED:
                raise RejectedError(UNOPENED_BATCH.reason, UNOPENED_BATCH.message)
            found = mapping.messages(record)
        except RejectedError as refusal:
            rejections.append((_rejection(refusal, originals, position), record.headers))
            continue
        messages += found
        counts[position] = len(found)
        if not found:
            ignored.append(record)
    mapped = _as_records(messages, np.repeat(records.index, counts))
    return MappedBatch(mapped, rejections, len(ignored), ignored[-1] if ignored else None)


def _foreign(topic: str, records: Records, originals: Records) -> Iterator[Foreign]:
    for (key, value), headers in zip(records, headers_of(originals), strict=True):
        yield Foreign(topic, value, key, headers)


def _merged(one: Records, other: Records) -> Records:
    """In the order of their offsets."""
    if not len(other):
        return one
    index = np.concatenate([one.index, other.index])
    index["key_at"][len(one) :] += len(one.data)
    index["at"][len(one) :] += len(one.data)
    return Records(as_array(np.concatenate([one.data, other.data]).data), index)[
        np.argsort(index["offset"], kind="stable")
    ]


def _rejection(refusal: RejectedError, records: Records, position: int) -> Rejection:
    key_at, key_size, at, size, offset, stamp_ms = records.index[position].tolist()
    return Rejection.of(refusal, offset, cut(records.data, key_at, key_size), cut(records.data, at, size), stamp_ms)


def _as_records(messages: list[dict], origins: NDArray) -> Records:
    records = Records.of(list(map(key_of, messages)), list(map(orjson.dumps, messages)))
    records.index["offset"], records.index["stamp_ms"] = origins["offset"], origins["stamp_ms"]
    return records
