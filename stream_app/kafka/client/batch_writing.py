"""`Records` to a record batch that aiokafka's producer can send, without making an object per record."""

import struct
from functools import partial

import numpy as np
from aiokafka.codec import gzip_encode, lz4_encode
from numpy.typing import NDArray

from solver.compiled import compiled, inner
from stream_app.core.records import MOST_FRAMING, Bytes, Records, copy
from stream_app.kafka.client.batch_format import (
    CHECKED_FROM,
    HEADER,
    LENGTH_FROM,
    STAMP_NAME,
    TRANSACTIONAL,
    Codec,
    checksum_of,
)

_LARGE_RECORD_BYTES, _SAMPLE_BYTES = 1 << 10, 16 << 10
_ENCODERS = {Codec.LZ4: partial(lz4_encode, level=0), Codec.GZIP: partial(gzip_encode, compresslevel=1)}


class PackedBatch:
    """Stands in for aiokafka's BatchBuilder, in a transaction. A record's `stamp_ms` goes in a header."""

    def __init__(self, records: Records, now_ms: int, codec: Codec) -> None:
        index = records.index
        body = np.empty((index["key_size"].clip(0) + index["size"].clip(0) + MOST_FRAMING).sum(), np.uint8)
        content = body[: _frame(records.data, np.ascontiguousarray(index), body)].data
        self.codec = codec if codec and _is_worth_compressing(content, len(index)) else Codec.NONE
        self._body = _ENCODERS[self.codec](bytes(content)) if self.codec else content
        self._attributes = TRANSACTIONAL | self.codec
        self._count, self._stamps = len(index), (now_ms, now_ms)
        self._producer = (-1, -1, 0)

    def record_count(self) -> int:
        return self._count

    def size(self) -> int:
        return HEADER.size + len(self._body)

    def closed(self) -> bool:
        return True

    def close(self) -> None:
        """It was never open to more records."""

    def _set_producer_state(self, producer_id: int, producer_epoch: int, base_sequence: int) -> None:
        self._producer = producer_id, producer_epoch, base_sequence

    def _build(self) -> bytearray:
        length = HEADER.size - LENGTH_FROM + len(self._body)
        fields = (self._attributes, self._count - 1, *self._stamps, *self._producer, self._count)
        batch = bytearray(HEADER.pack(0, length, -1, 2, 0, *fields))
        batch += self._body
        struct.pack_into(">I", batch, CHECKED_FROM - 4, checksum_of(memoryview(batch)[CHECKED_FROM:]))
        return batch


def _is_worth_compressing(content: memoryview, records: int) -> bool:
    """Large records that are mostly floats take LZ4 longer than all other work on them, and do not even halve."""
    if len(content) < max(records * _LARGE_RECORD_BYTES, 4 * _SAMPLE_BYTES):
        return True
    return 2 * len(lz4_encode(bytes(content[:_SAMPLE_BYTES]), level=0)) <= _SAMPLE_BYTES


@compiled
def _frame(data: Bytes, index: NDArray, body: Bytes) -> int:
    at = 0
    for position, record in enumerate(index):
        key_size, size, digits = max(record.key_size, 0), max(record.size, 0), _digits(record.stamp_ms)
        numbers = _width(position) + _width(record.key_size) + _width(record.size)
        at = _put(body, at, 3 + numbers + key_size + size + (2 + len(STAMP_NAME) + digits if digits else 0))
        at = _put(body, _put(body, _put(body, at, 0), 0), position)  # no attributes, and the batch's own timestamp
        at = copy(data, record.key_at, record.key_at + key_size, body, _put(body, at, record.key_size))
        at = copy(data, record.at, record.at + size, body, _put(body, at, record.size))
        at = _put_stamp(body, _put(body, at, 1), record.stamp_ms, digits) if digits else _put(body, at, 0)
    return at


@inner
def _put_stamp(body: Bytes, at: int, stamp: int, digits: int) -> int:
    at = _put(body, copy(STAMP_NAME, 0, len(STAMP_NAME), body, _put(body, at, len(STAMP_NAME))), digits)
    for place in range(at + digits - 1, at - 1, -1):
        body[place], stamp = ord("0") + stamp % 10, stamp // 10
    return at + digits


@inner
def _digits(number: int) -> int:
    digits = 0
    while number > 0:
        number, digits = number // 10, digits + 1
    return digits


@inner
def _put(body: Bytes, at: int, number: int) -> int:
    """Write a zigzag number, and give the position after it."""
    rest = number << 1 ^ number >> 63
    while rest > 0x7F:
        body[at], at, rest = rest & 0x7F | 0x80, at + 1, rest >> 7
    body[at] = rest
    return at + 1


@inner
def _width(number: int) -> int:
    rest, width = number << 1 ^ number >> 63, 1
    while rest > 0x7F:
        rest, width = rest >> 7, width + 1
    return width
