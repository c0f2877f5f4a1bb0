from random import Random

import numpy as np
import pytest

from stream_app.core.journal.packing import _pack, _unpack
from stream_app.core.state.blobs import MOST_BYTES, Blobs, begin, extend, finish


def test_blobs_that_grow_move_and_vanish_keep_their_bytes():
    random, blobs, wanted = Random(0), Blobs(), [b""] * 8
    for _ in range(400):
        owner, more = random.randrange(8), random.randbytes(random.choice([0, 1, 7, 8, 300, 9000]))
        shelf, keeps = blobs.shelf(8, MOST_BYTES // 8), random.random() < 0.8
        shelf.data[begin(shelf) : begin(shelf) + len(more)] = list(more)
        (extend if keeps else finish)(shelf, owner, begin(shelf) + len(more))
        wanted[owner] = wanted[owner] * keeps + more
        data, starts, sizes = blobs.spans(np.arange(8))
        assert [data[at : at + size].tobytes() for at, size in zip(starts, sizes, strict=True)] == wanted


@pytest.mark.parametrize("byte", [0x01, 0x7F, 0x80, 0xFF])
def test_a_word_is_packed_as_the_format_says_whichever_of_its_bytes_are_zero(byte):
    for tag in range(1, 256):
        word = np.frombuffer(bytes(byte * (tag >> place & 1) for place in range(8)), np.int64)
        data, back = np.full(20, 0xAA, np.uint8), np.zeros(1, np.int64)
        with np.errstate(over="ignore"):
            stop = _pack(word, 1, data, 0)
        assert data[:stop].tolist() == [1, tag, *[byte] * tag.bit_count()]
        data[stop:] = 0xAA
        assert (_unpack(data, 0, stop, back, 1), back[0]) == (stop, word[0])
