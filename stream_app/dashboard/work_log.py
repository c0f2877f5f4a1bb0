"""Logging work from the page. A replacement ends a life once, however often it is asked for."""

import asyncio
import math
import time
from contextlib import suppress
from typing import Any

import orjson

from schemas.times import iso_text
from stream_app.dashboard.fleet_view import FleetView, time_number
from stream_app.dashboard.standing import Standing
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.connection import admin_client
from stream_app.kafka.offset_ranges import held_offsets, read_offsets
from stream_app.kafka.publishing import publishing
from stream_app.kafka.subscribing import subscribing
from stream_app.kafka.topics import committed_offsets
from stream_app.worker.logbook import UNDO, Entry, checked, new_id, send_events

# Names the life that the event ends, so that a restarted dashboard knows its own events. Workers ignore it.
_LIFE_HEADER = "ends-life"
_NO_LIFE = 0  # after an undo
_MOST_RECALLED_RECORDS = 2_000_000
_APPLY_SECONDS = 5


class WorkLog:
    def __init__(self, cluster: Cluster, fleet: FleetView, standing: Standing) -> None:
        self._cluster, self._fleet, self._standing = cluster, fleet, standing
        self._sending = asyncio.Lock()
        # Sent without an answer. A retry keeps the time and the id, so that it is a repeat if the first did arrive.
        self._unconfirmed: dict[tuple[str, int], tuple[str | float, str]] = {}

    async def replace(self, component: str, life: int) -> bool:
        """Returns once Kafka has the event; or False, if that life has already ended."""
        async with self._sending:
            advisory = self._fleet.advisory(component)
            if not advisory or advisory.get("replaced") or advisory["life"] != life:
                return False
            moment, event_id = self._unconfirmed.setdefault((component, life), (self._event_time(advisory), new_id()))
            event = orjson.dumps({"component": component, "time": moment, "event": "replaced", "event_id": event_id})
            async with publishing(self._cluster) as publisher:
                await publisher.send(self._cluster.readings, event, component.encode(), headers=_ending(life))
            del self._unconfirmed[component, life]
            self._fleet.take_replacement(component, life, time_number(moment))
            return True

    def events_of(self, entry: Entry) -> list[dict[str, Any]]:
        """The state cannot judge an undo of what no worker has applied yet."""
        waiting = self._fleet.unapplied()
        return [one if one["component"] in waiting else checked(one, self._standing.fleet) for one in entry.events()]

    async def send(self, events: list[dict[str, Any]]) -> dict[str, str] | None:
        """As `send_events` answers."""
        async with self._sending:
            lives = {one["component"]: life for one in events if (life := self._life_ended_by(one)) is not None}
            headers = {component: _ending(life) for component, life in lives.items()}
            refused = await send_events(self._cluster, events, _APPLY_SECONDS, headers)
            for component, life in lives.items():
                if refused is None or life == _NO_LIFE:
                    self._fleet.take_replacement(
                        component, life, math.nextafter(self._fleet.newest_time(component), math.inf)
                    )
            return refused

    def _life_ended_by(self, event: dict[str, Any]) -> int | None:
        if event["event"] == "corrected":
            return None
        return (
            _NO_LIFE if event["event"] == UNDO else int(self._standing.fleet.table.row_of(event["component"])["life"])
        )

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
                        with suppress(ValueError, TypeError, AttributeError):
                            moment = time_number(orjson.loads(record.value).get("time", record.timestamp / 1000))
                            self._fleet.take_replacement(bytes(record.key).decode(), int(life), moment)

    def _event_time(self, advisory: dict[str, Any]) -> str | float:
        """Never before the newest reading, or the old part's damage would be handed to the new one."""
        newest = self._fleet.newest_time(advisory["component"])
        if isinstance(advisory["time"], str):
            return iso_text(max(time.time(), newest))
        return max(advisory["time"], newest)


def _ending(life: int) -> list[tuple[str, bytes]]:
    return [(_LIFE_HEADER, b"%d" % life)]
