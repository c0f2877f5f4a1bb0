"""The recent readings of each machine, kept for a part that is heard of only after them."""

import struct
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from schemas.state import FORMAT_VERSION, MACHINE_PREFIX
from stream_app.core.records import Records
from stream_app.core.state.migration import damaged

MOST_READINGS, MOST_BYTES = 1024, 512 << 10  # of one machine
_KEY, _HEAD = MACHINE_PREFIX + b"%d %b", struct.Struct("<Bdd")
_AT_ONCE = 4096


class Reading(NamedTuple):
    time: float
    stamp: float
    message: bytes


class MachineReadings:
    """Each is a record of the state topic, so that it is written once. It is held as that record's value."""

    def __init__(self) -> None:
        self.by_machine: dict[bytes, dict[int, bytes]] = {}  # each under its number, in order of arrival
        self._unwritten: dict[bytes, bytes | None] = {}  # by key
        self._bytes: dict[bytes, int] = {}  # of each machine's values
        self._too_large, self._unaged = set[bytes](), set[bytes]()

    def add(self, machines: list[bytes], readings: Iterable[tuple[float, float, bytes]]) -> None:
        """Each reading as in a Reading."""
        for machine, (time, stamp, message) in zip(machines, readings, strict=True):
            own, value = self.by_machine.setdefault(machine, {}), _HEAD.pack(FORMAT_VERSION, time, stamp) + message
            number = next(reversed(own), 0) + 1
            own[number] = self._unwritten[_KEY % (number, machine)] = value
            size = self._bytes[machine] = self._bytes.get(machine, 0) + len(value)
            if len(own) > MOST_READINGS or size > MOST_BYTES:
                self._too_large.add(machine)
        self._unaged.update(machines)

    def since(self, machine: bytes, start: float) -> list[Reading]:
        values = (value for value in self.by_machine.get(machine, {}).values() if _time_of(value) >= start)
        return [Reading._make((*_HEAD.unpack_from(value)[1:], value[_HEAD.size :])) for value in values]

    def trim(self) -> None:
        """To the bounds. The last to have come always stays."""
        while self._too_large:
            own = self.by_machine[machine := self._too_large.pop()]
            while len(own) > MOST_READINGS or (self._bytes[machine] > MOST_BYTES and len(own) > 1):
                self._drop(machine, next(iter(own)))

    def forget_older(self, span: float) -> None:
        """Than each machine's last reading, by so much."""
        for machine in self._unaged:
            own = self.by_machine[machine]
            before = _time_of(own[next(reversed(own))]) - span if own else 0
            for number in [number for number, value in own.items() if _time_of(value) < before]:
                self._drop(machine, number)
        self._unaged = set()

    def changes(self) -> Iterator[Records]:
        unwritten, self._unwritten = self._unwritten, {}
        keys, values = [*unwritten], [*unwritten.values()]
        for start in range(0, len(keys), _AT_ONCE):
            yield Records.of(keys[start : start + _AT_ONCE], values[start : start + _AT_ONCE])

    def restore(self, key: bytes, value: bytes | None) -> None:
        number, _, machine = key.removeprefix(MACHINE_PREFIX).partition(b" ")
        if not number.isdigit() or (value is not None and len(value) < _HEAD.size):
            raise damaged(key)
        earlier = self.by_machine.get(machine, {}).pop(int(number), b"")
        self._bytes[machine] = self._bytes.get(machine, 0) + len(value or b"") - len(earlier)
        if value is None:
            return
        own = self.by_machine.setdefault(machine, {})
        is_in_order = int(number) > next(reversed(own), 0)
        own[int(number)] = value
        self.by_machine[machine] = own if is_in_order else dict(sorted(own.items()))
        self._unaged.add(machine)

    def _drop(self, machine: bytes, number: int) -> None:
        if self._unwritten.pop(key := _KEY % (number, machine), None) is None:
            self._unwritten[key] = None
        self._bytes[machine] -= len(self.by_machine[machine].pop(number))


def _time_of(value: bytes) -> float:
    return _HEAD.unpack_from(value)[1]
