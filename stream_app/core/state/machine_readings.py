"""The recent readings of each machine, kept for a part that is heard of only after them."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

from schemas.state import FORMAT_VERSION, MACHINE_PREFIX
from stream_app.core.records import Records
from stream_app.core.state.migration import damaged

MOST_READINGS, MOST_BYTES = 1024, 512 << 10  # of one machine
_HEAD = struct.Struct("<Bdd")


class Reading(NamedTuple):
    time: float
    stamp: float
    message: bytes


class MachineReadings:
    """Each is a record of the state topic, so that it is written once."""

    def __init__(self) -> None:
        self.by_machine: dict[bytes, dict[int, Reading]] = {}  # each under its number, in order of arrival
        self._unwritten: dict[tuple[bytes, int], Reading | None] = {}
        self._grown, self._unaged = set[bytes](), set[bytes]()

    def add(self, machine: bytes, reading: Reading) -> None:
        own = self.by_machine.setdefault(machine, {})
        number = next(reversed(own), 0) + 1
        own[number] = self._unwritten[machine, number] = reading
        self._grown.add(machine)

    def trim(self) -> None:
        """To the bounds. The last to have come always stays."""
        for machine in self._grown:
            own = self.by_machine[machine]
            size = sum(len(reading.message) for reading in own.values())
            while len(own) > MOST_READINGS or (size > MOST_BYTES and len(own) > 1):
                size -= len(self._drop(machine, next(iter(own))).message)
        self._unaged |= self._grown
        self._grown = set()

    def forget_older(self, span: float) -> None:
        """Than each machine's last reading, by so much."""
        for machine in self._unaged:
            own = self.by_machine[machine]
            before = own[next(reversed(own))].time - span if own else 0
            for number in [number for number, reading in own.items() if reading.time < before]:
                self._drop(machine, number)
        self._unaged = set()

    def changes(self) -> Iterator[Records]:
        unwritten, self._unwritten = self._unwritten, {}
        if unwritten:
            keys = [b"%b%d %b" % (MACHINE_PREFIX, number, machine) for machine, number in unwritten]
            values = [one and _HEAD.pack(FORMAT_VERSION, *one[:2]) + one.message for one in unwritten.values()]
            yield Records.of(keys, values)

    def restore(self, key: bytes, value: bytes | None) -> None:
        number, _, machine = key.removeprefix(MACHINE_PREFIX).partition(b" ")
        if not number.isdigit() or (value is not None and len(value) < _HEAD.size):
            raise damaged(key)
        if value is None:
            self.by_machine.get(machine, {}).pop(int(number), None)
            return
        _, time, stamp = _HEAD.unpack_from(value)
        own = self.by_machine.setdefault(machine, {})
        is_in_order = int(number) > next(reversed(own), 0)
        own[int(number)] = Reading(time, stamp, value[_HEAD.size :])
        self.by_machine[machine] = own if is_in_order else dict(sorted(own.items()))
        self._unaged.add(machine)

    def _drop(self, machine: bytes, number: int) -> Reading:
        if self._unwritten.pop((machine, number), None) is None:
            self._unwritten[machine, number] = None
        return self.by_machine[machine].pop(number)
