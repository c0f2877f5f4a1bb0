"""Which component a record of the state topic belongs to. Its value is never opened."""

import re

import numpy as np
from numpy.typing import NDArray

from schemas.state import JOURNAL_PREFIX, MEASURES_PREFIX, UNDO_PREFIX
from stream_app.core.records import Records

_SPECIAL = 0xFF  # no id begins so
_OF_COMPONENT = re.compile(rb"(?:%b|(?:%b)?(?:%b)?)([^\xff]+)" % (JOURNAL_PREFIX, MEASURES_PREFIX, UNDO_PREFIX), re.S)


def component_of(key: bytes) -> bytes | None:
    """The id that the key ends with, or None for a key of the whole partition."""
    found = _OF_COMPONENT.fullmatch(key)
    return found[1] if found else None


def id_sizes(records: Records) -> NDArray:
    """How many bytes at the end of each key are a component's id, or 0."""
    sizes = records.index["key_size"].clip(0)
    keyed = np.flatnonzero(sizes)
    special = keyed[records.data[records.index["key_at"][keyed]] == _SPECIAL]
    sizes[special] = [len(component_of(key or b"") or b"") for key, _ in records[special]]
    return sizes
