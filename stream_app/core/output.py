"""What the core gives back."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from schemas.rejections import Reason
from stream_app.core.records import Records

NO_RECORDS = Records.of([], [])


@dataclass(frozen=True)
class Rejection:
    reason: Reason
    message: str
    offset: int  # of the record; in a history, of the row
    key: bytes | None = None
    value: bytes | None = None
    stamp_ms: int = 0
    element: int | None = None  # its place in the record's array


@dataclass
class Output:
    advisories: Records = NO_RECORDS
    rejections: list[Rejection] = field(default_factory=list)
    forwards: Records = NO_RECORDS
    destinations: NDArray = field(default_factory=lambda: np.zeros(0, np.int64))  # partitions, or TO_ANNOUNCE
    actions: dict[str, int] = field(default_factory=dict)
    readings: int = 0  # applied
    repeats: int = 0
    finishes_tick: bool = False  # of the fleet or a group
