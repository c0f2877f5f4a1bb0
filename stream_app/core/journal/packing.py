"""A journal at rest: packed, as schemas.state describes, in a body and a tail.

Appending needs only the tail, which is short and is stored with the row. So the usual input neither unpacks the body
nor makes the state topic take it again.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.compiled import compiled, inner
from stream_app.core.journal.layout import ENTRY_WORDS, HEAD, LIFE_WORDS, MOST_ENTRIES, Journal, OpenEntry, copy_entry
from stream_app.core.life.measures import MEMORY_WORDS, TREND_WORDS
from stream_app.core.records import Bytes
from stream_app.core.state.blobs import MOST_BYTES, Shelf, begin, extend, finish, span
from stream_app.core.state.table import StateTable

_NEW = 64  # places that are left for new entries
_ALL_BYTES, _LOW_BYTES = 0xFF, 0x0F  # the usual tags of a measure's value and of its key, which are moved at one go
_LOW_BITS, _GATHER = np.uint64(0x7F7F7F7F7F7F7F7F), np.uint64(0x0002040810204081)


class Shelves(NamedTuple):
    bodies: Shelf
    tails: Shelf
    rewritten: NDArray  # by component, whether its body has changed


def shelves_of(table: StateTable) -> Shelves:
    """With room for at least one more journal."""
    bodies, tails = (blobs.shelf(table.ids.count, MOST_BYTES) for blobs in (table.bodies, table.tails))
    return Shelves(bodies, tails, table.rewritten)


def entries_of(table: StateTable, owner: int, journals: NDArray) -> NDArray:
    _open_whole(journals, shelves_of(table), owner)
    return journals["entries"][0, : journals["count"][0]].copy()


@compiled
def _open_whole(journals: NDArray, shelves: Shelves, owner: int) -> None:
    open_journal(journals[0])
    make_whole(journals[0], shelves, owner)


@inner
def open_journal(journal: Journal) -> None:
    journal.count = journal.stored = journal.settled = 0
    journal.is_whole = journal.is_rewritten = False


@inner
def make_whole(journal: Journal, shelves: Shelves, owner: int) -> None:
    """Unpack what is at rest, before what has been appended."""
    if journal.is_whole:
        return
    new = journal.count
    for place in range(new):
        copy_entry(journal.entries[place], journal.entries[MOST_ENTRIES - new + place])
    journal.count, data = 0, shelves.bodies.data
    at, stop = span(shelves.bodies, owner)
    at = _unpack(data, at, stop, journal.heading, len(journal.heading))
    for which in range(HEAD):
        at = _unpack(data, at, stop, journal.snapshots[which], LIFE_WORDS + MEMORY_WORDS)
        at = _unpack(
            data, at, stop, journal.snapshots[which][LIFE_WORDS + MEMORY_WORDS :], _trend_words(journal, which)
        )
    _unpack_entries(journal, data, at, stop, True)
    at, stop = span(shelves.tails, owner)
    _unpack_entries(journal, shelves.tails.data, at, stop, False)
    for place in range(new):
        copy_entry(journal.entries[MOST_ENTRIES - new + place], journal.entries[journal.count + place])
    journal.stored, journal.count, journal.is_whole = journal.count, journal.count + new, True
    journal.settled = min(journal.settled, journal.stored)


@inner
def close_journal(journal: Journal, shelves: Shelves, owner: int) -> None:
    if journal.is_rewritten:
        data = shelves.bodies.data
        at = _pack(journal.heading, len(journal.heading), data, begin(shelves.bodies))
        for which in range(HEAD):
            at = _pack(journal.snapshots[which], LIFE_WORDS + MEMORY_WORDS, data, at)
            at = _pack(journal.snapshots[which][LIFE_WORDS + MEMORY_WORDS :], _trend_words(journal, which), data, at)
        finish(shelves.bodies, owner, _pack_differences(journal, data, at))
        finish(shelves.tails, owner, begin(shelves.tails))
        shelves.rewritten[owner] = True
    elif journal.count > journal.stored:
        extend(shelves.tails, owner, _pack_entries(journal, journal.stored, shelves.tails.data, begin(shelves.tails)))


@inner
def _trend_words(journal: Journal, which: int) -> int:
    """A MEMORY's `count` lies in its first word."""
    return TREND_WORDS * min(journal.snapshots[which][LIFE_WORDS] >> 32 & 0xFFFF, len(journal.trends))


@inner
def _pack_entries(journal: Journal, start: int, data: Bytes, at: int) -> int:
    for place in range(start, journal.count):
        at = _pack_entry(journal.entries[place], journal.entries[place].measures, data, at)
    return at


@inner
def _pack_differences(journal: Journal, data: Bytes, at: int) -> int:
    """Neighbours share most of their bytes."""
    for place in range(journal.count):
        copy_entry(journal.entries[place], journal.arrival)
        if place:
            _differ(journal.arrival.words, journal.entries[place - 1].words, ENTRY_WORDS)
            _differ(journal.arrival.pairs, journal.entries[place - 1].pairs, 2 * journal.entries[place - 1].measures)
        at = _pack_entry(journal.arrival, journal.entries[place].measures, data, at)
    return at


@inner
def _pack_entry(entry: OpenEntry, measures: int, data: Bytes, at: int) -> int:
    at = _pack(entry.words, ENTRY_WORDS, data, at)
    return _pack(entry.pairs, 2 * measures, data, at) if measures else at


@inner
def _unpack_entries(journal: Journal, data: Bytes, at: int, stop: int, are_differences: bool) -> None:
    """The bounds hold of all that we write. They are for a damaged record."""
    while at < stop and journal.count < MOST_ENTRIES - _NEW:
        entry, before = journal.entries[journal.count], journal.entries[max(journal.count - 1, 0)]
        at, differs = _unpack(data, at, stop, entry.words, ENTRY_WORDS), are_differences and journal.count > 0
        _differ(entry.words, before.words, ENTRY_WORDS * differs)
        entry.measures = min(entry.measures, len(journal.trends))
        if entry.measures > 0:
            at = _unpack(data, at, stop, entry.pairs, 2 * entry.measures)
            _differ(entry.pairs, before.pairs, 2 * before.measures * differs)
        journal.count += 1


@inner
def _differ(words: NDArray, others: NDArray, count: int) -> None:
    for place in range(count):
        words[place] ^= others[place]


@inner
def _pack(words: NDArray, count: int, data: Bytes, at: int) -> int:
    for first in range(0, count, 8):
        mask, mask_at, at = 0, at, at + 1
        for place in range(min(8, count - first)):
            word = words[np.uintp(first + place)]
            if word:
                tag = _tag(np.uint64(word))
                data[np.uintp(at)], at, mask = tag, at + 1, mask | 1 << place
                if tag in (_ALL_BYTES, _LOW_BYTES):
                    for byte in range(8):
                        data[np.uintp(at + byte)] = word >> 8 * byte & 0xFF
                    at += 8 if tag == _ALL_BYTES else 4
                    continue
                for byte in range(8):
                    data[np.uintp(at)], at = word >> 8 * byte & 0xFF, at + (tag >> byte & 1)
        data[np.uintp(mask_at)] = mask
    return at


@inner
def _tag(word: np.uint64) -> int:
    """A bit for each byte that is not zero. The sum carries into its top bit, and the product gathers those."""
    tops = ((word & _LOW_BITS) + _LOW_BITS | word) & ~_LOW_BITS
    return int(np.int64(tops * _GATHER >> np.uint64(56)))


@inner
def _unpack(data: Bytes, at: int, stop: int, words: NDArray, count: int) -> int:
    """All that lies past `stop` is zero."""
    for first in range(0, count, 8):
        mask, at = int(data[np.uintp(at)]) if at < stop else 0, at + 1
        for place in range(min(8, count - first)):
            word = np.int64(0)
            if mask >> place & 1 and at < stop:
                tag, at = int(data[np.uintp(at)]), at + 1
                if tag in (_ALL_BYTES, _LOW_BYTES):
                    for byte in range(8):
                        word |= np.int64(data[np.uintp(at + byte)]) << 8 * byte
                    word, at = (word, at + 8) if tag == _ALL_BYTES else (word & 0xFFFFFFFF, at + 4)
                else:
                    for byte in range(8):
                        is_there = tag >> byte & 1
                        word, at = word | np.int64(data[np.uintp(at)]) * is_there << 8 * byte, at + is_there
            words[np.uintp(first + place)] = word
    return at
