"""The logbook as the dashboard keeps it up to date, and writing to it."""

import asyncio
import time
from contextlib import suppress

from aiokafka import TopicPartition
from aiokafka.errors import KafkaError

from stream_app.dashboard.standing import Standing
from stream_app.kafka.client.fetcher import fetching
from stream_app.kafka.cluster import Cluster
from stream_app.logbook.book import Book, Line
from stream_app.logbook.drafts import LogRequest, drafts
from stream_app.logbook.sent import SentEvents
from stream_app.logbook.writing import Receipt, write

_APPLY_SECONDS, _SHOW_SECONDS, _POLL_SECONDS = 5, 2, 0.5
_MOST_WAITING = 2000  # components; a backlog may hold any number
_BACKWARD_STEP = 1_000_000


class WorkLog:
    def __init__(self, cluster: Cluster, standing: Standing) -> None:
        self._cluster, self._standing, self.sent, self._turn = cluster, standing, SentEvents(), asyncio.Lock()
        self._waiting: tuple[int, list[Line]] = (-1, [])

    @property
    def book(self) -> Book:
        return Book(self._standing.fleet, self.sent)

    def waiting(self) -> list[Line]:
        """The lines that wait for a worker, or whose undo does."""
        if self._waiting[0] != self.sent.changes:
            lines = (line for component in self.sent.waiting()[:_MOST_WAITING] for line in self.book.lines(component))
            self._waiting = self.sent.changes, [line for line in lines if line.fate == "waiting" or line.undo_waits]
        return self._waiting[1]

    async def write(self, entry: LogRequest) -> list[Receipt]:
        """What the workers have applied is on the pages by the time that it returns."""
        outcomes = await write(
            self._cluster, self.sent, lambda: drafts(self.book, entry, time.time()), _APPLY_SECONDS, self._turn
        )
        applied, deadline = (
            {one.draft.event["component"] for one in outcomes if one.fate == "counted"},
            time.monotonic(),
        )
        while applied.intersection(self.sent.waiting()) and time.monotonic() < deadline + _SHOW_SECONDS:
            await asyncio.sleep(0.02)
        self._standing.hurry()
        return outcomes

    async def follow(self, is_read: asyncio.Event) -> None:
        """For ever. `is_read` once it has all that lies beyond the state. The past follows, newest first."""
        topic = self._cluster.readings
        ahead = {TopicPartition(topic, number): self.sent.applied(number) for number in range(self.sent.partitions)}
        behind = dict(ahead)
        while True:
            with suppress(KafkaError, OSError):  # the page tells of an outage
                async with fetching(self._cluster) as fetcher:
                    while True:
                        for partition, offset in ahead.items():
                            ahead[partition] = await self.sent.read(fetcher, partition, offset)
                        is_read.set()
                        stop, start = behind[partition := max(behind, key=behind.__getitem__)], 0
                        if stop:
                            start = max(stop - _BACKWARD_STEP, (await fetcher.starts([partition]))[partition])
                            await self.sent.read(fetcher, partition, start, stop)
                        behind[partition] = start if start < stop else 0
                        await asyncio.sleep(0 if stop else _POLL_SECONDS)
            await asyncio.sleep(_POLL_SECONDS)
