"""Kafka's record batches to `Records`, without making an object per record.

The format is version 2 of https://kafka.apache.org/documentation/#recordbatch.
"""

import mmap
from collections.abc import Iterable, Iterator
from functools import cache

import cramjam
import numpy as np
from aiokafka.errors import CorruptRecordException
from aiokafka.record.util import decode_varint
from numpy.typing import NDArray

from schemas.errors import WearcastError
from solver.compiled import compiled, inner
from stream_app.core.records import NULL, RECORD, UNOPENED, Bytes, Records, as_array
from stream_app.kafka.client.batch_format import (
    CHECKED_FROM,
    HEADER,
    LENGTH_FROM,
    STAMP_NAME,
    TRANSACTIONAL,
    Codec,
    checksum_of,
)

MOST_OPENED_BYTES = 64 << 20  # of one compressed batch
ENOUGH_BYTES = 8 << 20  # of one fetch, once opened; the rest is fetched again
_BATCH = np.dtype([(name, "i8") for name in ("at", "end", "base_offset", "stamp_ms", "stamps_differ", "records")])
_CODEC, _LOG_APPEND_TIME, _CONTROL = 0x07, 0x08, 0x20  # bits of a batch's attributes
_MOST_STAMP_DIGITS = 18  # more would overflow
_ABORT_KEY = bytes(4)
_XERIAL_MARK, _XERIAL_HEADER_BYTES = b"\x82SNAPPY\0", 16
_LIBRARIES = {Codec.GZIP: cramjam.gzip, Codec.LZ4: cramjam.lz4, Codec.ZSTD: cramjam.zstd}


def read_batches(content: bytes, offset: int, aborted: Iterable[tuple[int, int]]) -> tuple[Records, int]:
    """The committed records from `offset` on, and the offset to fetch next, which lies past markers and aborted ones.

    `aborted` holds the producer and first offset of each aborted transaction, as the broker lists them.
    """
    upcoming, aborting = sorted(aborted, key=lambda transaction: -transaction[1]), set()
    bodies, table, size, following = [], [], 0, offset
    for header, body in _batches(memoryview(content)):
        base, _, _, _, _, attributes, last_delta, first_stamp, last_stamp, producer, _, _, count = header
        following = max(following, base + last_delta + 1)
        while upcoming and upcoming[-1][1] < following:
            aborting.add(upcoming.pop()[0])
        if attributes & _CONTROL:
            if count and body[5:9] == _ABORT_KEY:
                aborting.discard(producer)
        elif count and not (attributes & TRANSACTIONAL and producer in aborting):
            opened = _opened(body, attributes & _CODEC) if attributes & _CODEC else body
            if opened is None:
                table.append((size, size, base + last_delta, last_stamp, 0, UNOPENED))
                continue
            appended = attributes & _LOG_APPEND_TIME
            table.append((size, size + len(opened), base, last_stamp if appended else first_stamp, not appended, count))
            bodies.append(opened)
            if (size := size + len(opened)) > ENOUGH_BYTES:
                break
    data, batches = as_array(b"".join(bodies)), np.array(table, _BATCH)
    index = np.empty(batches["records"].clip(1).sum(), RECORD)
    if not _locate(data, batches, index):
        raise CorruptRecordException(f"a record between offsets {offset} and {following} overruns its batch")
    return Records(data, index[np.searchsorted(index["offset"], offset) :]), following


def headers_of(records: Records) -> Iterator[list[tuple[str, bytes | None]]]:
    """The headers of each record that `read_batches` gave. They lie just after its value."""
    data = bytearray(records.data if len(records) else 0)
    for at, size in records.index[["at", "size"]].tolist():
        count, at = (0, at) if size == UNOPENED else decode_varint(data, at + max(size, 0))
        texts: list = []
        for _ in range(2 * count):
            size, at = decode_varint(data, at)
            texts.append(None if size == NULL else bytes(data[at : at + size]))
            at += max(size, 0)
        yield [(name.decode(errors="replace"), value) for name, value in zip(texts[::2], texts[1::2], strict=True)]


def _batches(content: memoryview) -> Iterator[tuple[tuple, memoryview]]:
    """The broker may cut the last batch short."""
    at = 0
    while at + HEADER.size <= len(content):
        header = HEADER.unpack_from(content, at)
        base, length, _, magic, checksum = header[:5]
        end = at + LENGTH_FROM + length
        if end > len(content):
            return
        if magic != 2:
            raise WearcastError(f"Offset {base} is in a format from before Kafka 0.11. Copy the topic to a new one.")
        if checksum_of(content[at + CHECKED_FROM : end]) != checksum:
            raise CorruptRecordException(f"the batch at offset {base} fails its checksum")
        yield header, content[at + HEADER.size : end]
        at = end


@cache
def _scratch() -> mmap.mmap:
    return mmap.mmap(-1, MOST_OPENED_BYTES)


def _opened(body: memoryview, codec: int) -> bytes | None:
    """None if it is damaged or too large. A megabyte can hold gigabytes, so it is opened into a fixed space."""
    try:
        if codec == Codec.SNAPPY:
            size = 0
            for block in _snappy_blocks(body):
                size += cramjam.snappy.decompress_raw_into(block, memoryview(_scratch())[size:])
            return _scratch()[:size]
        return _scratch()[: _LIBRARIES[Codec(codec)].decompress_into(body, _scratch())]
    except (cramjam.DecompressionError, ValueError):
        return None


def _snappy_blocks(body: memoryview) -> Iterator[memoryview]:
    """librdkafka writes one bare block, and Java several, each after its length."""
    if body[: len(_XERIAL_MARK)] != _XERIAL_MARK:
        yield body
        return
    at = _XERIAL_HEADER_BYTES
    while at < len(body):
        start, at = at + 4, at + 4 + int.from_bytes(body[at : at + 4])
        yield body[start:at]


@compiled
def _locate(data: Bytes, batches: NDArray, index: NDArray) -> bool:
    position = 0
    for batch in batches:
        at, end, base, stamp, count = batch.at, batch.end, batch.base_offset, batch.stamp_ms, batch.records
        for _ in range(max(count, 1)):
            record, position = index[position], position + 1
            record.key_at, record.key_size, record.at, record.size = at, NULL, at, UNOPENED
            record.offset, record.stamp_ms = base, stamp
            if count == UNOPENED:
                continue
            length, start = varint(data, at, end)
            later, at = varint(data, start + 1, end)
            further, at = varint(data, at, end)
            record.offset, record.stamp_ms = base + further, stamp + later * batch.stamps_differ
            record.key_size, record.key_at = varint(data, at, end)
            record.size, record.at = varint(data, record.key_at + min(max(record.key_size, 0), end), end)
            at = start + length
            if not (0 < length <= end - start and NULL <= record.size < at - record.at and record.key_size >= NULL):
                return False
            record.stamp_ms = _original_stamp(data, record.at + max(record.size, 0), at) or record.stamp_ms
    return True


@inner
def _original_stamp(data: Bytes, at: int, end: int) -> int:
    """From the headers that begin here, or 0 if the first is not a stamp."""
    count, at = varint(data, at, end)
    size, at = varint(data, at, end)
    if count < 1 or size != len(STAMP_NAME) or at + size > end:
        return 0
    for place in range(size):
        if data[at + place] != STAMP_NAME[place]:
            return 0
    digits, at = varint(data, at + size, end)
    stamp = 0
    for byte in data[at : at + digits if 0 < digits <= min(_MOST_STAMP_DIGITS, end - at) else at]:
        if not ord("0") <= byte <= ord("9"):
            return 0
        stamp = 10 * stamp + int(byte) - ord("0")
    return stamp


@inner
def varint(data: Bytes, at: int, end: int) -> tuple[int, int]:
    """A zigzag number, and the position after it."""
    value = shift = 0
    while at < end and shift < 64:
        byte, at = np.int64(data[np.uint64(at)]), at + 1
        value, shift = value | (byte & 0x7F) << shift, shift + 7  # type: ignore[assignment]
        if byte < 0x80:
            break
    return (value >> 1 & 0x7FFF_FFFF_FFFF_FFFF) ^ -(value & 1), at
