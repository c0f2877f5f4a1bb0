"""The journal of the one component that is in hand, and its snapshots."""

from typing import Annotated, Any

from numpy.typing import NDArray

from schemas.fields import MOST_MEASURES
from schemas.state import HEADING, LIFE, Entry, Heading
from schemas.structs import layout_of, words_of
from solver.compiled import inner
from stream_app.core.life.measures import MEMORY_WORDS, OPEN_MEMORY, OPEN_TREND, TREND_WORDS, keep, recall
from stream_app.core.life.wear import rebase
from stream_app.core.records import copy_words
from stream_app.core.state.rows import Row

MOST_ENTRIES = 900  # with all their measures, they still fit one record
NONE = -1  # the place of no entry
# UNDONE is only for an event that was carried over from version 3: the life as it would be without it.
BASE, CHECKPOINT, UNDONE, HEAD = range(4)
LIFE_WORDS = LIFE.itemsize // 8


class OpenEntry(Entry):
    words: NDArray
    values: NDArray  # `pairs` as numbers


ENTRY = layout_of(
    OpenEntry, words=("time", words_of(layout_of(Entry))), values=("pairs", ("<f8", (2 * MOST_MEASURES,)))
)
ENTRY_WORDS = ENTRY.itemsize // 8 - 2 * MOST_MEASURES  # without its pairs


class Journal(Heading):
    """Until it `is_whole`, it holds only the entries that are new."""

    count: int
    stored: int  # how many of the entries are already at rest
    is_whole: bool
    is_rewritten: bool  # more has happened to it than appending
    spare: Annotated[NDArray, "u1", (6,)]
    memory: Annotated[Any, OPEN_MEMORY]  # these two go with the row
    trends: Annotated[Any, OPEN_TREND, (MOST_MEASURES,)]
    given: Annotated[NDArray, "<f8", (MOST_MEASURES,)]  # scratch
    blank: Annotated[NDArray, "<i8", (MEMORY_WORDS,)]  # a stored memory of nothing
    snapshots: Annotated[NDArray, "<i8", (HEAD + 1, LIFE_WORDS + MEMORY_WORDS + TREND_WORDS * MOST_MEASURES)]
    arrival: Annotated[Any, ENTRY]
    entries: Annotated[Any, ENTRY, (MOST_ENTRIES,)]
    heading: NDArray


JOURNAL = layout_of(Journal, heading=("settled", words_of(HEADING)))


@inner
def save(row: Row, journal: Journal, which: int) -> None:
    copy_words(row.life_words, journal.snapshots[which], LIFE_WORDS)
    keep(journal.memory, journal.trends, journal.snapshots[which][LIFE_WORDS:])


@inner
def load(row: Row, journal: Journal, types: NDArray, which: int) -> None:
    copy_words(journal.snapshots[which], row.life_words, LIFE_WORDS)
    take_type(row, types, row.type_code)
    rebase(row, types[row.type])
    recall(journal.snapshots[which][LIFE_WORDS:], journal.memory, journal.trends, types[row.type].measuring)


@inner
def clear_snapshot(journal: Journal, which: int) -> None:
    for word in range(LIFE_WORDS + MEMORY_WORDS):
        journal.snapshots[which][word] = 0


@inner
def take_type(row: Row, types: NDArray, code: int) -> None:
    """In place of one that is no longer configured, the row keeps what it has."""
    for number in range(1, len(types)):
        if types[number].code == code:
            row.type = number


@inner
def copy_entry(source: OpenEntry, target: OpenEntry) -> None:
    copy_words(source.words, target.words, ENTRY_WORDS + 2 * source.measures)


@inner
def clear_entry(entry: OpenEntry) -> None:
    for word in range(ENTRY_WORDS):
        entry.words[word] = 0


@inner
def insert(journal: Journal, place: int, entry: OpenEntry) -> None:
    for later in range(journal.count, place, -1):
        copy_entry(journal.entries[later - 1], journal.entries[later])
    copy_entry(entry, journal.entries[place])
    journal.is_rewritten |= place < journal.count
    journal.count, journal.settled = journal.count + 1, journal.settled + (place < journal.settled)


@inner
def remove(journal: Journal, start: int, stop: int) -> None:
    for later in range(stop, journal.count):
        copy_entry(journal.entries[later], journal.entries[later - (stop - start)])
    journal.count, journal.is_rewritten = journal.count - (stop - start), True
    journal.settled -= min(stop, journal.settled) - min(start, journal.settled)
