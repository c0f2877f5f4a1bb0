"""Recording a replacement: one `replaced` event for each life, however often it is asked for."""

import asyncio
import time
from contextlib import suppress
from typing import Any

import orjson

from schemas.times import iso_text
from stream_app.dashboard.fleet_view import FleetView, time_number
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.connection import admin_client
from stream_app.kafka.offset_ranges import held_offsets, read_offsets
from stream_app.kafka.publishing import publishing
from stream_app.kafka.subscribing import subscribing
from stream_app.kafka.topics import committed_offsets

# Names the life that the event ends, so that a restarted dashboard knows its own events. Workers ignore it.
_LIFE_HEADER = "ends-life"
_MOST_RECALLED_RECORDS = 2_000_000


class Replacements:
    def __init__(self, cluster: Cluster, fleet: FleetView) -> None:
        self._cluster = cluster
        self._fleet = fleet
        self._sending = asyncio.Lock()
        # Sent without an answer. A retry keeps the time, so that it is a repeat if the first did arrive.
        self._unconfirmed: dict[tuple[str, int], str | float] = {}

    async def record(self, component: str, life: int) -> bool:
        """Returns once Kafka has the event; or False, if that life has already ended."""
        async with self._sending:
            advisory = self._fleet.advisory(component)
            if not advisory or advisory.get("replaced") or advisory["life"] != life:
                return False
            moment = self._unconfirmed.setdefault((component, life), self._event_time(advisory))
            event = orjson.dumps({"component": component, "time": moment, "event": "replaced"})
            async with publishing(self._cluster) as publisher:
                headers = [(_LIFE_HEADER, b"%d" % life)]
                await publisher.send(self._cluster.readings, event, component.encode(), headers=headers)
            del self._unconfirmed[component, life]
            self._fleet.take_replacement(component, life, time_number(moment))
            return True

    async def recall(self) -> None:
        """Take in the replacements that a dashboard recorded and no worker has applied yet."""
        async with admin_client(self._cluster) as admin:
            committed = await committed_offsets(admin, self._cluster)
        async with subscribing(self._cluster, self._cluster.readings, from_end=True) as readings:
            ranges = await held_offsets(readings)
            for partition, offsets in ranges.items():
                waiting = range(max(committed.get(partition, 0), offsets.start), offsets.stop)
                ranges[partition] = waiting[-_MOST_RECALLED_RECORDS // len(ranges) :]
            async for batch in read_offsets(readings, ranges):
                for record in batch:
                    if record.headers and (life := dict(record.headers).get(_LIFE_HEADER)):
                        with suppress(ValueError, TypeError, KeyError):
                            moment = time_number(orjson.loads(record.value)["time"])
                            self._fleet.take_replacement(bytes(record.key).decode(), int(life), moment)

    def _event_time(self, advisory: dict[str, Any]) -> str | float:
        """Never before the newest reading, or the old part's damage would be handed to the new one."""
        newest = self._fleet.newest_time(advisory["component"])
        if isinstance(advisory["time"], str):
            return iso_text(max(time.time(), newest))
        return max(advisory["time"], newest)
