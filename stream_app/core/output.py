"""What the core gives back."""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from schemas.rejections import Reason, RejectedError
from stream_app.core.inputs import WHOLE
from stream_app.core.records import Records

NO_RECORDS = Records.of([], [])
SHARED_KEY_BYTES = 1024  # each of an array's thousands of elements may be rejected with a copy of the key


class TickStage(Enum):
    """The ends of a run of outputs that answers a tick of the fleet or a group."""

    BEGINS = auto()
    ENDS = auto()


class FinishedTick(NamedTuple):
    tick: str
    time: str | float | None
    group: str | None
    replayed: bool
    next: float | None = None  # in epoch seconds, where `time` is on the calendar
    lacking: tuple[dict, ...] = ()  # each a `Lack`


@dataclass(frozen=True)
class Rejection:
    reason: Reason
    message: str
    offset: int  # of the record; in a history, of the row
    key: bytes | None = None
    value: bytes | None = None
    stamp_ms: int = 0
    element: int | None = None  # its place in the record's array

    @classmethod
    def of(
        cls,
        refusal: RejectedError,
        offset: int,
        key: bytes | None,
        value: bytes | None,
        stamp_ms: int,
        element: int = WHOLE,
    ) -> Self:
        if element == WHOLE:
            return cls(refusal.reason, refusal.message, offset, key, value, stamp_ms)
        return cls(refusal.reason, refusal.message, offset, key and key[:SHARED_KEY_BYTES], value, stamp_ms, element)


@dataclass
class Output:
    advisories: Records = NO_RECORDS
    rejections: list[Rejection] = field(default_factory=list)
    forwards: Records = NO_RECORDS
    destinations: NDArray = field(default_factory=lambda: np.zeros(0, np.int64))  # partitions, or TO_ANNOUNCE
    actions: dict[str, int] = field(default_factory=dict)
    readings: int = 0  # applied
    repeats: int = 0
    tick: TickStage | None = None
    finished: FinishedTick | None = None  # where one ENDS
