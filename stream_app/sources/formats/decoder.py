"""What a format has to do, and what the formats share."""

import base64
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any

import numpy as np
import orjson

from schemas.errors import WearcastError
from schemas.rejections import Reason, RejectedError
from stream_app.core.records import Records
from stream_app.sources.paths import Foreign

MOST_DEPTH = 32  # of records or messages inside each other


class Decoder:
    """A simple format has only `decode`. Those methods that take `Records` spare a fetch needless work."""

    reads_keys = False

    def decode(self, record: Foreign) -> bytes | None:
        """Its value, which is not empty, as JSON: a message or an array of them. None if it holds no message."""
        raise NotImplementedError

    def decode_key(self, key: bytes | None) -> bytes | None:
        return key

    async def prepare(self, records: Iterable[Foreign]) -> None:
        """Fetch or learn whatever these records need, so that `decode` does no I/O. Raises UnavailableError."""

    def follow(self, records: Iterable[Foreign]) -> None:
        """For a format in which a record's meaning depends on all before it."""

    def to_prepare(self, records: Records) -> Records:
        """Those that `prepare` has to see."""
        return records[:0]

    def reads_headers(self, records: Records) -> bool:
        return False

    def passes(self, records: Records) -> bool:
        """Whether they are probably JSON as they are."""
        return False


class PartlyRejectedError(RejectedError):
    """`document` has the good parts of a record. `rest` has the others, as a record that can be sent again alone."""

    def __init__(self, reason: Reason, message: str, document: bytes, rest: bytes) -> None:
        super().__init__(reason, message)
        self.document, self.rest = document, rest


class UnavailableError(WearcastError):
    """Something that decoding needs cannot be had now. That is no fault of the records, so they wait."""


@contextmanager
def extra(name: str, *packages: str) -> Iterator[None]:
    """Around the import of a format whose libraries may not be installed."""
    try:
        yield
    except ImportError as error:
        raise UnavailableError(
            f"Reading {name} needs a library that is missing ({error.name}). "
            f"Run `pip install {' '.join(packages)}` (wearcast's extra [{name}])."
        ) from None


def unless_partly(reason: Reason, message: str, good: list[Any], rest: bytes) -> RejectedError:
    """The error for a record with bad parts."""
    return PartlyRejectedError(reason, message, as_json(good), rest) if good else RejectedError(reason, message)


def _as_base64(content: bytes) -> str:
    return base64.b64encode(content).decode()


def as_json(message: Any) -> bytes:
    """NaN becomes null, which is no reading."""
    return orjson.dumps(message, _as_base64, orjson.OPT_SERIALIZE_NUMPY)


# A 32-bit 12.3 is then written as 12.3, and not as 12.300000190734863, which is past a threshold of 12.3.
single = np.float32


def moment(seconds: float) -> datetime | float:
    """An epoch time. One beyond the calendar, such as a marker for never, must not spoil the other fields."""
    try:
        return datetime.fromtimestamp(seconds, UTC)
    except (OverflowError, ValueError, OSError):
        return seconds
