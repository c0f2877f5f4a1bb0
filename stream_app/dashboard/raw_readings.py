"""One component's readings and events as they were sent, from the end of its partition of the readings topic."""

import asyncio
from collections import deque
from typing import Any

import numpy as np
import orjson
from aiokafka import TopicPartition
from numpy.typing import NDArray

from schemas.component_type import ComponentType
from schemas.messages import Kind
from stream_app.core.decoding.decode import decode
from stream_app.core.fleet import Fleet
from stream_app.core.inputs import Inputs, is_of_machine
from stream_app.core.outcomes import Fate, Outcome
from stream_app.core.records import Records, as_array, cut
from stream_app.kafka.client.fetcher import fetching
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.partitioning import home

MOST_RECORDS, MOST_POINTS = 2_000_000, 1000
_BYTES_AT_ONCE = 1 << 20


class RawReadings:
    """They go through a core of their own, which says which were withdrawn or undone."""

    def __init__(self, cluster: Cluster, component: str, part_type: ComponentType, machine: str = "") -> None:
        self.machine = machine
        self._cluster, self._component, self.part_type = cluster, component, part_type
        self._fleet = Fleet({"part": part_type}, verdicts=MOST_POINTS)
        self._position: int | None = None
        self._reading: asyncio.Task | None = None
        self._count, self._sent = 0, deque[tuple[int, dict[str, Any]]](maxlen=MOST_POINTS)  # each with its number
        self.points: list[dict[str, Any]] = []

    async def catch_up(self) -> None:
        """It goes on if the caller stops waiting."""
        if self._reading is None or self._reading.done():
            self._reading = asyncio.create_task(self._read())
        await asyncio.shield(self._reading)

    async def _read(self) -> None:
        async with fetching(self._cluster) as fetcher:
            topic = self._cluster.readings
            partition = TopicPartition(topic, home(self._component, len(await fetcher.partitions(topic))))
            start, end = [(await ask([partition]))[partition] for ask in (fetcher.starts, fetcher.ends)]
            self._position = max(start, end - MOST_RECORDS, self._position or 0)
            while self._position < end:
                fetched = await fetcher.fetch(partition, self._position, 0)
                self.points = await asyncio.to_thread(self._take, fetched.records)
                self._position, end = fetched.following, min(end, fetched.stable)

    def _take(self, records: Records) -> list[dict[str, Any]]:
        """Gives all the points anew, since a later input can change the verdict on any."""
        while len(records):
            inputs = decode(next(records.pieces(_BYTES_AT_ONCE)), _BYTES_AT_ONCE)
            records = records[inputs.items["record"][-1] + 1 :]
            is_shared = is_of_machine(inputs.items) & _are_named(inputs, "machine", self.machine)
            is_own = _are_named(inputs, "component", self._component) & (inputs.items["kind"] != Kind.TICK.value)
            items, is_shared = inputs.items[is_own | is_shared], is_shared[is_own | is_shared]
            items["shared"] |= is_shared
            items["has_seq"] &= ~is_shared
            items["component_at"], items["component_size"] = len(inputs.data), 1  # one name for both
            inputs = Inputs(as_array(np.append(inputs.data, np.uint8(1)).data), items)
            items["type_size"], items["record"] = 0, self._count + np.arange(len(items))
            self._count += len(items)
            list(self._fleet.apply(inputs))
            for item in items[-MOST_POINTS:]:
                measures = (
                    cut(inputs.data, item["measures_at"], item["measures_size"])
                    if item["outcome"] == Outcome.APPLIED
                    else None
                )
                self._sent.append((int(item["record"]), self._as_sent(item, measures)))
        return [point for number, sent in self._sent if (point := self._judged(sent, number))]

    def _judged(self, sent: dict[str, Any], number: int) -> dict[str, Any] | None:
        verdict = self._fleet.verdicts[number % MOST_POINTS]
        if verdict["fate"] >= Fate.WAITING or sent.get("event") == "reverted":
            return None
        marks = {"withdrawn": verdict["fate"] == Fate.WITHDRAWN, "undone": verdict["fate"] == Fate.UNDONE}
        point = {"time": float(verdict["time"])} | sent | {mark: True for mark, applies in marks.items() if applies}
        if verdict["withdrawn"] and (learned := self.part_type.learned):
            point["false"] = [
                name for place, name in enumerate(learned.names) if int(verdict["withdrawn"]) >> place & 1
            ]
        return point

    def _as_sent(self, item: Any, measures: bytes | None) -> dict[str, Any]:
        kind = Kind(item["kind"])
        if kind > Kind.MEASURES:
            return {"event": kind.name.lower()}
        given = orjson.loads(measures) if measures and self.part_type.learned else {}
        names = self.part_type.learned.names if self.part_type.learned else ()
        given |= {f"{log}={code}": 1 for log, code in given.items()}  # in case it is counted
        values = {name: given[name] for name in names if type(given.get(name)) in (int, float)}
        return {"values": ({} if kind == Kind.MEASURES else {kind.name.lower(): float(item["value"])}) | values}


def _are_named(inputs: Inputs, field: str, text: str) -> NDArray:
    items, name = inputs.items, np.frombuffer(text.encode(), np.uint8)
    found = items[f"{field}_size"] == len(name)
    found[found] = (inputs.data[items[f"{field}_at"][found, None] + np.arange(len(name))] == name).all(axis=1)
    return found
