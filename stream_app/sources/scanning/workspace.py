"""All that the compiled mapping reads and writes, in one structure, so that its functions pass just a pointer.

Every text is a span of one buffer. The functions read that as `text`, and write it as `work.text`: the same memory,
but numba would compile each token's reader twice if some of its buffers were writable.
"""

from enum import IntEnum, auto
from itertools import pairwise

import numpy as np

from solver.compiled import Struct, inner
from stream_app.core.decoding.structure import NODE, TEXT
from stream_app.core.decoding.tokens import peek
from stream_app.core.records import RECORD, Bytes

# The buffer holds the mapping's own texts, the answers, the record in hand, and the messages written.
ANSWERS_AT, RECORD_AT, MESSAGES_AT, END = 1 << 20, 5 << 20, 9 << 20, 41 << 20
MOST_ENTRIES = 4096  # in each table of a mapping
MOST_NODES, MOST_ANSWERS, MOST_MESSAGES = 1 << 17, 1 << 16, 1 << 19
ABSENT = 0  # the first node, a null; the first path and rule also stand for none
AS_TEXT, IS_LOGICAL, MAY_BE_READ = range(3)  # the first questions


class Root(IntEnum):
    """Where a path starts."""

    FIXED = 0
    TEMPLATE = auto()
    KEY = auto()
    KEY_AS_JSON = auto()
    HEADERS = auto()
    ENVELOPE = auto()
    CLOUD_TIME = auto()
    MESSAGE = auto()
    ELEMENT = auto()
    NAME = auto()


class ValueForm(IntEnum):
    """Which values of a field are written without asking."""

    NONE = 0
    ID = auto()
    NUMBER = auto()
    SCALED = auto()
    COUNTER = auto()
    TIME = auto()


class EventPlace(IntEnum):
    """Where an event goes, if the same entry has a reading."""

    NO_EVENT = 0
    BEFORE = auto()
    INSTEAD = auto()
    AFTER = auto()


def _fields(kind: str, names: str) -> list[tuple[str, str]]:
    return [(name, kind) for name in names.split()]


# A step's name goes on to `rest_stop` with the rest of its path, for a key that has dots in it.
STEP = np.dtype(_fields("i8", "at stop rest_stop is_index index"))
# From `first` to `stop` are its steps, or the paths that make up a template. A fixed one has a `node`.
PATH = np.dtype(_fields("i8", "root first stop node may_name_envelope"))
# What to do with the value at a path: test it, or write it after its label. A measure's `name` is a path too, and
# `last_name` the node that it gave.
RULE = np.dtype(
    _fields("i8", "path question form label_at label_stop is_optional name last_name") + _fields("f8", "least most")
)
READER = np.dtype(
    _fields("i8", "outer_tests inner_tests fields labels measures stop")  # each sort's rules run up to the next's
    + _fields("i8", "quality event reading reporting")  # a rule each
    + _fields("i8", "order_question zone_question marker_question first_marker stop_marker")
    + _fields("i8", "each expects_reading names_may_repeat is_wanted")
    + _fields("f8", "scale offset")
)
ANSWER = np.dtype(_fields("i8", "question kind value_at value_stop at stop"))
WORKSPACE = np.dtype(
    [
        *_fields("i8", "reader_count fixed_nodes reads_key reads_key_as_json reads_headers"),
        *_fields("i8", "has_doubt node_count record_to message_count message_to answer_count answer_to"),
        ("roots", "i8", len(Root)),  # the node that each stands for at present
        ("steps", STEP, MOST_ENTRIES),
        ("paths", PATH, MOST_ENTRIES),
        ("rules", RULE, MOST_ENTRIES),
        ("readers", READER, MOST_ENTRIES),
        ("markers", "f8", MOST_ENTRIES),
        ("nodes", NODE, MOST_NODES),
        ("slots", "i4", 2 * MOST_ANSWERS),  # a hash table of the answers' numbers
        ("answers", ANSWER, MOST_ANSWERS),
        ("messages", RECORD, MOST_MESSAGES),
        ("text", "u1", END),
    ]
)

# The buffer begins with the names that envelopes and Telegraf's metrics are known by.
_NAMES = b'specversion data data_base64 time ce_time schema payload {"schema" name field fields tags timestamp'.split()
KNOWN_NAMES, _STOPS = b"".join(_NAMES), np.cumsum([0, *map(len, _NAMES)])
SPECVERSION, DATA, DATA_BASE64, TIME, CE_TIME, SCHEMA, PAYLOAD, CONNECT_START, NAME, FIELD, FIELDS, TAGS, STAMP = (
    pairwise(_STOPS)
)


@inner
def doubt(work: Struct) -> int:
    """Leave this record to the plain mapping. The scan goes on, so as to note all its questions in one round."""
    work.has_doubt = 1
    return ABSENT


@inner
def is_same(text: Bytes, at: int, stop: int, other_at: int, other_stop: int) -> bool:
    if stop - at != other_stop - other_at:
        return False
    while at < stop and peek(text, at, stop) == peek(text, other_at, other_stop):
        at, other_at = at + 1, other_at + 1
    return at == stop


@inner
def transfer(data: Bytes, at: int, stop: int, work: Struct, to: int) -> int:
    """Gives the position after the copy."""
    for place in range(stop - at):
        work.text[np.uint64(to + place)] = data[np.uint64(at + place)]
    return to + stop - at


@inner
def keep(data: Bytes, at: int, stop: int, work: Struct) -> int:
    """Add bytes to the record in hand, and give where they begin."""
    start = work.record_to
    if start + stop - at < MESSAGES_AT:
        work.record_to = transfer(data, at, stop, work, start)
    else:
        doubt(work)
    return start


@inner
def close(work: Struct) -> int:
    """End what was kept with a space, at which the reading of a number stops. Gives the position of that."""
    stop = work.record_to
    work.text[stop] = ord(" ")
    work.record_to += stop + 1 < MESSAGES_AT
    return stop


@inner
def add_text(work: Struct, at: int, stop: int) -> int:
    """Gives its node."""
    number = work.node_count
    if number == MOST_NODES:
        return doubt(work)
    node = work.nodes[number]
    node.kind, node.at, node.stop, node.after = TEXT, at, stop, number + 1
    work.node_count += 1
    return number
