"""Components of one type, and the crew that serves them: advisories in, messages out."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import orjson

from schemas.times import iso_text
from solver.arrays import Floats
from stream_app.simulator.bills import Bill
from stream_app.simulator.gauges import read_gauges, readings_per_interval
from stream_app.simulator.network import Faults, Network, Outgoing
from stream_app.simulator.sensors import Sensors, Truth
from stream_app.simulator.supply import Generation, Supply

# The share of an interval that a downtime takes, so that no reading has the time of a replacement.
_STANDSTILL = 0.001


class SimulatedFleet:
    """Call `install`, then `wear`, `ticks` and `obey` for each downtime. Only readings meet the faults."""

    def __init__(
        self,
        type_name: str,
        supply: Supply,
        groups: Mapping[str, str],
        sensors: Sensors,
        faults: Faults,
        start: float = 0.0,
        tick_name: str = "downtime",
        machines: Mapping[str, str] | None = None,
    ) -> None:
        """`groups` gives each component's group. Ticks cover only those, so a real fleet on the topics gets none."""
        self.type_name, self.supply, self.part_type, self.groups = type_name, supply, supply.part_type, groups
        self.downtimes = self.readings = 0
        self.bill = Bill.of(self.part_type, 0, 0)
        self._sensors, self._start, self._tick_name = sensors, start, tick_name
        self._noise, self._network = supply.rng(1), Network(faults, supply.rng(2))
        self._names, self._faults, self.machines = list(groups), faults, machines or {}
        self.jobs = np.zeros(len(groups), bool)  # at the last downtime
        self._life, self._age, self._seq = ([0] * len(groups) for _ in range(3))
        self.damage = np.zeros(len(groups))  # the truth, which only the sensors and the bill may know
        self._generations: dict[int, Generation] = {}

    @property
    def tick(self) -> str:
        """The id of the downtime that the fleet has reached."""
        return f"{self._tick_name}-{self.downtimes}"

    def twin(self) -> "SimulatedFleet":
        """A new fleet that will meet the same parts."""
        alike = self._sensors, self._faults, self._start, self._tick_name, self.machines
        return SimulatedFleet(self.type_name, self.supply, self.groups, *alike)

    def install(self) -> list[Outgoing]:
        return [message for index in range(len(self._names)) for message in self._begin_life(index, "installed")]

    def wear(self) -> list[Outgoing]:
        """Run until the next downtime, and give the readings that reach Kafka meanwhile."""
        before = np.where(np.equal(self._age, 0), 0.0, self.damage)
        component, time, value = self._sensors.read(self.part_type, self._noise, self._truth())
        levels = ({self._sensors.field: float(f"{one:.12g}")} for one in value.tolist())
        rows = [*zip(time.tolist(), component.tolist(), levels, strict=True), *self._measured(before)]
        rows.sort(key=lambda row: row[0])
        start, span = self.downtimes + _STANDSTILL, 1 - 2 * _STANDSTILL
        readings = [self._reading(index, start + share * span, content) for share, index, content in rows]
        self.downtimes += 1
        return self._network.carry(readings)

    def ticks(self) -> list[Outgoing]:
        tick = {"tick": self.tick, "time": self._time(self.downtimes)}
        groups = dict.fromkeys(self.groups.values())
        return [Outgoing(self.downtimes, None, orjson.dumps(tick | {"group": group})) for group in groups]

    def follow(self, advisories: Sequence[Mapping[str, Any]]) -> list[Outgoing]:
        return self.obey({advisory["component"]: advisory["action"] for advisory in advisories})

    def obey(self, actions: Mapping[str, str]) -> list[Outgoing]:
        """Replace what the advisories' actions say to, and whatever has truly failed. The truth sets the price."""
        events, replacements, failures = [], self.bill.replacements, self.bill.failures
        for index, failed in enumerate((self.damage >= self.part_type.failure_damage).tolist()):
            self.jobs[index] = failed or actions[self._names[index]] != "continue"
            if self.jobs[index]:
                failures += failed
                replacements += not failed
                self._life[index] += 1
                events += self._begin_life(index, "failed" if failed else "replaced")
        self.bill = Bill.of(self.part_type, replacements, failures)
        return events

    def retire(self) -> list[Outgoing]:
        return [self._message(index, self.downtimes, {"event": "retired"}) for index in range(len(self._names))]

    def _measured(self, before: Floats) -> Iterator[tuple[float, int, dict[str, Any]]]:
        """At even times of the interval that took the damage from `before` to what it is now."""
        if self.part_type.goes_by_age and self.part_type.clock == "meter":
            yield from ((1.0, index, {"measures": {}}) for index in range(len(before)))
        if learned := self.part_type.learned:
            count = readings_per_interval(learned)
            for share in (np.arange(1, count + 1) / count).tolist():
                worn = (before + share * (self.damage - before)) / self.part_type.failure_damage
                for index, measures in enumerate(read_gauges(learned, self._noise, worn)):
                    yield share, index, {"measures": measures}

    def _truth(self) -> Truth:
        lives = range(min(self._life), max(self._life) + 1)
        self._generations = {life: self._generations.get(life) or self.supply.generation(life) for life in lives}
        time, size, after = [], [], []
        for index, (life, age) in enumerate(zip(self._life, self._age, strict=True)):
            interval = self._generations[life].interval(age)
            rows = slice(interval.starts[index], interval.starts[index + 1])
            time.append(interval.time[rows])
            size.append(interval.size[rows])
            after.append(interval.after[rows])
            self.damage[index] = interval.damage[index]
            self._age[index] += 1
        component = np.repeat(np.arange(len(time)), [len(times) for times in time])
        return Truth(component, np.concatenate(time), np.concatenate(size), np.concatenate(after), self.damage)

    def _begin_life(self, index: int, event: str) -> list[Outgoing]:
        self._age[index] = 0
        place = {"machine": self.machines[self._names[index]]} if self.machines else {}
        messages = [self._message(index, self.downtimes, {"event": event} | place)]
        if self.part_type.new_level == "first" and self._sensors.field == "level":
            messages.append(self._reading(index, self.downtimes + _STANDSTILL / 2, {"level": 0.0}))
        return messages

    def _reading(self, index: int, due: float, content: dict[str, Any]) -> Outgoing:
        self.readings += 1
        self._seq[index] += 1
        return self._message(index, due, content | {"seq": self._seq[index]})

    def _message(self, index: int, due: float, content: dict[str, Any]) -> Outgoing:
        name = self._names[index]
        message = {"component": name, "type": self.type_name, "group": self.groups[name], "time": self._time(due)}
        if self.part_type.clock == "meter":
            message["meter"] = due * self.part_type.meter_per_interval
        return Outgoing(due, name.encode(), orjson.dumps(message | content))

    def _time(self, intervals: float) -> str | float:
        time = self._start + intervals * self.part_type.interval_length
        return iso_text(time) if self.part_type.on_calendar else time
