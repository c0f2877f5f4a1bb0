"""Damaged records of each format. A crash, a hang or any error but a rejection fails."""

import random

import pytest

from tests.stream_app.sources.formats.reading import read, sample_reader
from tests.wire import MAPPINGS, levels, wire_sample

pytestmark = pytest.mark.slow
TELLING = [b"\0", b"\xff" * 9 + b"\1", b"\x80", b"\n", b'"', b"\\", b" ", b",", b"=", b"[" * 2000, b"\xed\xa0\x80"]


def damaged(value, others, rng):
    content = bytearray(value)
    for _ in range(rng.randint(1, 4)):
        at, other = rng.randrange(len(content) + 1), rng.choice(others)
        piece = rng.choice(
            [b"", rng.randbytes(rng.randint(1, 3)), rng.choice(TELLING), other[rng.randrange(len(other)) :]]
        )
        content[at : at + rng.choice([0, 1, len(piece), 1000])] = piece
    return bytes(content) or b"\0"


@pytest.mark.parametrize("name", MAPPINGS)
def test_each_damaged_record_is_read_or_rejected_and_good_ones_are_read_as_before(name):
    sample, rng, reader = wire_sample(name), random.Random(name), sample_reader(name)
    values = [value for _, value in sample.records]
    records = [
        (key and key.replace(b"gw1", b"gw2"), damaged(value, values, rng))
        for key, value in rng.choices(sample.records, k=4000)
    ]
    messages, refusals = read(reader, *records)
    assert len(messages) > 20 and len(refusals) > 1000
    assert levels(read(reader, *sample.records)[0]) == sample.readings
