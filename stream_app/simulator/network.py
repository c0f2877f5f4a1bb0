"""What happens to readings between the sensors and Kafka."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np


class Outgoing(NamedTuple):
    due: float  # intervals since the start
    key: bytes | None
    value: bytes


@dataclass(frozen=True)
class Faults:
    """The share of readings that meets each."""

    lost: float = 0.0
    repeated: float = 0.0  # sent again just before the downtime
    late: float = 0.0  # held back until after the downtime
    unkeyed: float = 0.0


class Network:
    def __init__(self, faults: Faults, rng: np.random.Generator) -> None:
        self._shares = [faults.lost, faults.repeated, faults.late, faults.unkeyed]
        self._rng = rng
        self._held: list[Outgoing] = []

    def carry(self, readings: list[Outgoing]) -> list[Outgoing]:
        """What arrives in one interval, given its readings."""
        arriving, self._held = self._held, []
        repeats: list[Outgoing] = []
        fates = (self._rng.random((len(readings), len(self._shares))) < self._shares).tolist()
        for reading, (lost, repeated, late, unkeyed) in zip(readings, fates, strict=True):
            if not lost:
                sent = reading._replace(key=None) if unkeyed else reading
                (self._held if late else arriving).append(sent)
                if repeated:
                    (self._held if late else repeats).append(sent)
        return arriving + repeats
