"""Our reader and writer of record batches, each against aiokafka's own."""

import struct
from random import Random

import pytest
from aiokafka.errors import CorruptRecordException
from aiokafka.record.default_records import DefaultRecordBatch, DefaultRecordBatchBuilder
from hypothesis import given
from hypothesis import strategies as st

from stream_app.core.records import UNOPENED, Records
from stream_app.kafka.client.batch_format import Codec
from stream_app.kafka.client.batch_reading import MOST_OPENED_BYTES, headers_of, read_batches
from stream_app.kafka.client.batch_writing import PackedBatch

parts = st.none() | st.binary(max_size=200)
headers = st.lists(st.tuples(st.text(max_size=5), parts), max_size=2)
contents = st.lists(st.tuples(st.integers(1, 2**45), parts, parts, headers), min_size=1, max_size=70)


def batch(base, records, codec=Codec.NONE, producer=-1):
    builder = DefaultRecordBatchBuilder(2, codec, producer >= 0, producer, 0, 0, 1 << 30)
    for offset, (stamp, key, value, own_headers) in enumerate(records):
        builder.append(offset, stamp, key, value, own_headers)
    return struct.pack(">q", base) + bytes(builder.build())[8:]


@given(contents, st.sampled_from(Codec), st.integers(0, 69))
def test_what_aiokafka_writes_we_read_from_the_offset_asked_for(content, codec, skipped):
    skipped %= len(content)
    cut_short = batch(1000 + len(content), content)[:-1]
    records, following = read_batches(batch(1000, content, codec) + cut_short, 1000 + skipped, ())
    stamps = records.index["stamp_ms"].tolist()
    assert [
        (stamp, *pair, own) for stamp, pair, own in zip(stamps, records, headers_of(records), strict=True)
    ] == content[skipped:]
    assert [*records.index["offset"], following] == list(range(1000 + skipped, 1001 + len(content)))


@given(contents, st.sampled_from([Codec.NONE, Codec.LZ4, Codec.GZIP]))
def test_what_we_write_aiokafka_reads(content, codec):
    stamps, keys, values, _ = zip(*content, strict=True)
    packed = PackedBatch(Records.of(keys, values, stamps), 1, codec)
    packed._set_producer_state(7, 1, 40)
    read = DefaultRecordBatch(bytes(packed._build()))
    assert (read.validate_crc(), read.is_transactional, read.producer_id, read.base_sequence) == (True, True, 7, 40)
    assert [(one.timestamp, one.key, one.value, one.headers) for one in read] == [
        (1, key, value, [("wearcast.timestamp", b"%d" % stamp)]) for stamp, key, value, _ in content
    ]
    assert read_batches(bytes(packed._build()), 0, ())[0].index["stamp_ms"].tolist() == list(stamps)


@pytest.mark.parametrize(
    ("text", "stamp"), [(b"1234", 1234), (b"", 7), (None, 7), (b"0", 7), (b"12.5", 7), (b"-3", 7), (b"9" * 19, 7)]
)
def test_only_a_well_formed_header_stands_in_for_the_timestamp(text, stamp):
    own = [("wearcast.timestamp", text), ("other", b"99")]
    records, _ = read_batches(batch(0, [(7, None, b"{}", own), (7, None, b"{}", own[::-1])]), 0, ())
    assert records.index["stamp_ms"].tolist() == [stamp, 7]


def test_an_aborted_transaction_is_passed_over():
    log = b"".join(
        batch(base, [(1, None, b"%d" % base, [])], producer=producer) for base, producer in enumerate([5, 6, 5])
    )
    records, following = read_batches(log, 0, [(5, 0)])
    assert (list(records), following) == ([(None, b"1")], 3)


def test_a_flipped_bit_is_noticed():
    with pytest.raises(CorruptRecordException):
        read_batches(batch(0, [(1, None, b"1234", [])]).replace(b"1234", b"1235"), 0, ())


@pytest.mark.parametrize("codec", [Codec.GZIP, Codec.SNAPPY, Codec.LZ4, Codec.ZSTD])
def test_a_batch_that_expands_too_far_is_left_unopened(codec):
    log = batch(0, [(1, None, bytes(MOST_OPENED_BYTES), [])], codec) + batch(1, [(1, None, b"next", [])], codec)
    records, _ = read_batches(log, 0, ())
    assert (records.index["size"].tolist(), list(records)[1]) == ([UNOPENED, 4], (None, b"next"))


@pytest.mark.parametrize(("noise", "codec"), [(200, Codec.LZ4), (1800, Codec.NONE)])
def test_large_records_are_compressed_only_if_that_halves_them(noise, codec):
    values = [Random(number).randbytes(noise).ljust(2000, b"\0") for number in range(50)]
    written = bytes(PackedBatch(Records.of([None] * 50, values), 1, Codec.LZ4)._build())
    assert DefaultRecordBatch(written).compression_type == codec
    assert [value for _, value in read_batches(written, 0, ())[0]] == values
