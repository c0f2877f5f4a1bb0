"""The production core with no broker: real bytes in, real bytes out, and a state topic that is a dict.

It shows what messages mean and that stored state is enough to go on from. It proves nothing about Kafka's
transactions or about rebalances; tests/faults does that.
"""

import numpy as np
import orjson

from schemas.component_type import ComponentType
from schemas.register import NO_REGISTER
from schemas.schedule import Schedule
from stream_app.core.processor import Processor
from stream_app.core.records import Records

DAY = 86_400
START = 1_767_225_600  # 2026-01-01T00:00:00Z
NOW = START + 300 * DAY
CRASH = object()
PART = {
    "threshold": 50,
    "interval": "1d",
    "cost_failure": 5,
    "arrivals": {"shape": 44.88, "rate": 32.43},
    "damage": {"family": "geometric", "a": 4.29, "b": 4.76},
}


def part(**changes):
    return ComponentType.model_validate(PART | changes)


def at(day):
    return START + day * DAY


def shock(day, damage, component="a", **fields):
    return {"component": component, "time": at(day), "damage": damage, **fields}


def level(day, value, component="a", **fields):
    return {"component": component, "time": at(day), "level": value, **fields}


def event(day, name, component="a", **fields):
    return {"component": component, "time": at(day), "event": name, **fields}


def tick(day, name=None, **fields):
    return {"tick": name or f"day-{day}", "time": at(day), "placed": True, **fields}


class Driver:
    def __init__(self, types=None, partition=0, partitions=1, register=NO_REGISTER, schedule=None, **changes):
        self._place, self.register = (partition, partitions), register
        self.schedule = schedule and Schedule.model_validate(schedule)
        self.stored, self.log = {}, []
        self.advisories, self.rejections, self.forwards = [], [], []
        self.readings = self.repeats = 0
        self.restart(types or {"part": part(**changes)})

    def restart(self, types=None):
        self.types = types or self.types
        self.processor = Processor(self.types, *self._place, register=self.register, schedule=self.schedule)
        self.processor.table.restore(Records.of(list(self.stored), list(self.stored.values())))
        self.processor.finish_restore()
        return self

    def send(self, *messages, stamp=NOW, outputs=None):
        """Append to the log, and work through all of it, or only through so many outputs. CRASH restarts."""
        for message in messages:
            if message is CRASH:
                self.send(stamp=stamp).restart()
            else:
                self.log.append((orjson.dumps(message) if isinstance(message, dict | list) else message, stamp * 1000))
        records = Records.of([b"key"] * len(self.log), [value for value, _ in self.log], [ms for _, ms in self.log])
        for count, output in enumerate(self.processor.process(records), 1):
            self._commit(output)
            if count == outputs:
                break
        return self

    @property
    def last(self):
        return self.advisories[-1]

    @property
    def reasons(self):
        return [rejection.reason for rejection in self.rejections]

    def rows(self):
        rows = self.processor.table.rows
        return rows.take(np.arange(len(rows))).tobytes()

    def _commit(self, output):
        self.advisories += [orjson.loads(value) for _, value in output.advisories]
        self.rejections += output.rejections
        self.forwards += zip(output.destinations.tolist(), output.forwards, strict=True)
        self.readings, self.repeats = self.readings + output.readings, self.repeats + output.repeats
        for records in self.processor.table.changes():
            self.stored.update(iter(records))


def run(*messages, **changes):
    return Driver(**changes).send(*messages)


def state(*messages, **changes):
    """Life, damage and shocks in the last advisory."""
    last = run(*messages, **changes).last
    return last["life"], last["damage"], last["shocks"]
