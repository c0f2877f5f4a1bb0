"""One component's readings and events as they were sent, from the end of its partition of the readings topic."""

import asyncio
from typing import Any

from aiokafka import TopicPartition

from stream_app.core.records import Records
from stream_app.kafka.client.fetcher import fetching
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.log_reader import LogReader
from stream_app.kafka.partitioning import home
from stream_app.logbook.own_inputs import OwnInputs, decoded

MOST_RECORDS = 2_000_000


class RawReadings:
    def __init__(self, cluster: Cluster, inputs: OwnInputs) -> None:
        self._cluster, self.inputs, self._position = cluster, inputs, 0
        self._reading: asyncio.Task | None = None
        self.points: list[dict[str, Any]] = []

    async def catch_up(self) -> None:
        """It goes on if the caller stops waiting."""
        if self._reading is None or self._reading.done():
            self._reading = asyncio.create_task(self._read())
        await asyncio.shield(self._reading)

    async def _read(self) -> None:
        async with fetching(self._cluster) as fetcher:
            topic = self._cluster.readings
            partition = TopicPartition(topic, home(self.inputs.component, len(await fetcher.partitions(topic))))
            start = max((await fetcher.ends([partition]))[partition] - MOST_RECORDS, self._position)
            async for records in LogReader(partition, start).catch_up(fetcher, wait=False):
                self.points = await asyncio.to_thread(self._take, records)
                self._position = int(records.index["offset"][-1]) + 1

    def _take(self, records: Records) -> list[dict[str, Any]]:
        for inputs, _ in decoded(records):
            self.inputs.take(inputs)
        shown = (one for one in self.inputs.points() if one["fate"] not in ("rejected", "repeat"))
        return [one for one in shown if one.get("event") != "reverted"]
