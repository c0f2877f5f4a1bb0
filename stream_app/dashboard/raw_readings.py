"""One component's readings and events as they were sent, from the end of its partition of the readings topic."""

import asyncio
import math
from collections import deque
from typing import Any

import numpy as np
import orjson
from aiokafka import TopicPartition
from numpy.typing import NDArray

from schemas.component_type import ComponentType
from schemas.messages import Kind
from stream_app.core.apply import STEP
from stream_app.core.decoding.decode import decode
from stream_app.core.fleet import Fleet
from stream_app.core.inputs import Inputs
from stream_app.core.outcomes import Outcome
from stream_app.core.records import Records, cut
from stream_app.kafka.client.fetcher import fetching
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.partitioning import home

MOST_RECORDS, MOST_POINTS = 2_000_000, 1000
_BYTES_AT_ONCE = 1 << 20


class RawReadings:
    """They go through a core of their own, which says which were withdrawn or undone."""

    def __init__(self, cluster: Cluster, component: str, part_type: ComponentType) -> None:
        self._cluster, self._component, self.part_type = cluster, component, part_type
        self._fleet = Fleet({"part": part_type}, undo=True)
        self._position: int | None = None
        self._reading: asyncio.Task | None = None
        self._verdict, self._withdrawn = (0, 0.0), dict[str, Any]()
        self.points: deque[dict[str, Any]] = deque(maxlen=MOST_POINTS)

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
                self.points += await asyncio.to_thread(self._points_in, fetched.records)
                self._position, end = fetched.following, min(end, fetched.stable)

    def _points_in(self, records: Records) -> list[dict[str, Any]]:
        found: list[dict[str, Any]] = []
        while len(records):
            inputs = decode(next(records.pieces(_BYTES_AT_ONCE)), _BYTES_AT_ONCE)
            records = records[inputs.items["record"][-1] + 1 :]
            items = inputs.items[self._are_ours(inputs)]
            items["type_size"] = 0
            steps = np.zeros(len(items), STEP)
            list(self._fleet.apply(Inputs(inputs.data, items), steps))
            for item, step in zip(items, steps, strict=True):
                if item["outcome"] == Outcome.APPLIED:
                    self._add(found, item, step, cut(inputs.data, item["measures_at"], item["measures_size"]))
        return found

    def _are_ours(self, inputs: Inputs) -> NDArray:
        items, name = inputs.items, np.frombuffer(self._component.encode(), np.uint8)
        ours = (items["component_size"] == len(name)) & (items["kind"] != Kind.TICK.value)
        ours[ours] = (inputs.data[items["component_at"][ours, None] + np.arange(len(name))] == name).all(axis=1)
        return ours

    def _add(self, found: list[dict[str, Any]], item: Any, step: Any, measures: bytes | None) -> None:
        kind, point = Kind(item["kind"]), {"time": float(step["time"])}
        if kind == Kind.REVERTED:
            for latest in [one for one in (*self.points, *found) if "event" in one][-1:]:
                latest["undone"] = True
        elif kind > Kind.MEASURES:
            found.append(point | {"event": kind.name.lower()})
        else:
            given = orjson.loads(measures) if measures and self.part_type.learned else {}
            names = self.part_type.learned.names if self.part_type.learned else ()
            values = {name: given[name] for name in names if type(given.get(name)) in (int, float)}
            own = {} if kind == Kind.MEASURES else {kind.name.lower(): float(item["value"])}
            found.append(point | {"values": own | values})
            self._mark_withdrawn(
                found, int(step["withdrawals"]), math.inf if step["withdrew_meter"] else step["withdrawn_time"]
            )

    def _mark_withdrawn(self, found: list[dict[str, Any]], withdrawals: int, when: float) -> None:
        """A verdict under the same number overturns the one before."""
        if withdrawals and (withdrawals, when) != self._verdict:
            if withdrawals == self._verdict[0]:
                self._withdrawn.pop("withdrawn", None)
            earlier = (one for one in reversed([*self.points, *found[-MOST_POINTS:]]) if "values" in one)
            self._withdrawn = next((one for one in earlier if one["time"] == when), {})
            self._withdrawn["withdrawn"] = True
        self._verdict = withdrawals, when
