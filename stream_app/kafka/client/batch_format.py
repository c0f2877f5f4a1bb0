"""The header of a record batch: https://kafka.apache.org/documentation/#recordbatch."""

import struct
from enum import IntEnum

import google_crc32c
import numpy as np

from schemas.messages import STAMP_HEADER
from stream_app.core.records import as_array

# Base offset, length, leader epoch, magic, checksum, attributes, last offset delta, first and last timestamp,
# producer id and epoch, base sequence, record count.
HEADER = struct.Struct(">qiibIhiqqqhii")
LENGTH_FROM, CHECKED_FROM = 12, 21  # the bytes that the length and the checksum leave out
TRANSACTIONAL = 0x10  # a bit of the attributes
STAMP_NAME = np.frombuffer(STAMP_HEADER.encode(), np.uint8)


class Codec(IntEnum):
    NONE = 0
    GZIP = 1
    SNAPPY = 2
    LZ4 = 3
    ZSTD = 4


def checksum_of(content: bytes | memoryview) -> int:
    """CRC-32C by the processor's own instruction, which is ten times as fast as aiokafka's table."""
    return google_crc32c.value(as_array(content))
