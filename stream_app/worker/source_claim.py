"""A partition of somebody else's topic. A fetch is held back until all that is needed to decode it is at hand."""

import asyncio
import logging
import math
import time

from aiokafka import TopicPartition
from aiokafka.errors import KafkaError

from stream_app.core.output import NO_RECORDS
from stream_app.core.records import Records
from stream_app.kafka.client.fetcher import Fetched
from stream_app.kafka.connection import UnreachableError
from stream_app.kafka.publishing import publishing
from stream_app.kafka.source_troubles import Cause, Trouble
from stream_app.sources.fetches import prepare_for
from stream_app.sources.formats.decoder import UnavailableError
from stream_app.worker.bookmarks import Bookmarks
from stream_app.worker.claim import IDLE_SECONDS, Claim
from stream_app.worker.source_health import SourceHealth

RETRY_SECONDS = 1
OPEN_TRANSACTION_SECONDS = 30  # a producer at work ends one sooner
BIRTH_LAG_SECONDS = 1.0  # how much later than its data a birth may reach another partition
_NOT_CUT = -1

log = logging.getLogger(__name__)


def least_end(bookmarks: Bookmarks, source: TopicPartition) -> float:
    """An end before this shows a loss, even if no owner has found it yet. Once one has, no end can be trusted."""
    name = f"{source.topic}/{source.partition}"
    return math.inf if _cut_at(bookmarks, name) != _NOT_CUT else bookmarks.get(f"source {name}") or 0


def _cut_at(bookmarks: Bookmarks, name: str) -> int:
    """Where it ended when a loss was found that has yet to be accepted. It is stored, since the log grows again."""
    return _NOT_CUT if (end := bookmarks.get(f"cut {name}")) is None else end


class SourceClaim(Claim):
    """It waits here and not in the agent, whose few places a paused source would take from the others."""

    _held: tuple[Fetched, asyncio.Task] | None = None
    _flowed_at = 0.0  # when no open transaction last kept it from going on
    _is_noted = False  # at first, the last owner's note may no longer hold
    _cut = _NOT_CUT
    health: SourceHealth

    async def open(self) -> None:
        await super().open()
        self._flowed_at = time.monotonic()
        if self._cut != _cut_at(self.bookmarks, self.health.name):
            self.set_bookmark(f"cut {self.health.name}", self._cut)

    def _resume_at(self, stored: int | None, committed: int | None, start: int, end: int) -> int:
        """Where a log of our own would end the worker, it pauses until somebody moves the group's offset."""
        name, cut = self.health.name, _cut_at(self.bookmarks, self.health.name)
        if cut != _NOT_CUT and committed not in (None, stored):
            log.warning("%s: the loss of its records is accepted. Going on from offset %d.", name, committed)
            stored, cut = committed, _NOT_CUT
        reached = (committed or 0) if stored is None else stored
        if cut == _NOT_CUT and min(reached, committed or 0) <= end:
            return super()._resume_at(stored, committed, start, end)
        self._cut = end if cut == _NOT_CUT else cut
        detail = (
            f"{name} was read up to offset {reached} but then ended at {self._cut}. To accept the loss, and read all "
            f"that has come since, {self._how_to_reset(f'--to-offset {self._cut}')}."
        )
        self._pause(Trouble(Cause.TRUNCATED, detail))
        return reached

    def note(self) -> str:
        return self.health.pause.note if self.health.pause else ""

    async def close(self) -> None:
        if self._held:
            self._held[1].cancel()
            await asyncio.gather(self._held[1], return_exceptions=True)
        await super().close()

    async def _fetch(self, wait_seconds: float) -> Fetched:
        """While it waits, it gives empty fetches. So the claim commits, shows its lag, is no stall, and can stop."""
        if self._cut != _NOT_CUT:
            await asyncio.sleep(IDLE_SECONDS)
            return await self._nothing()
        if not self._held:
            self._watch_transactions(fetched := await super()._fetch(wait_seconds))
            if not len(fetched.records):
                return fetched
            is_sparkplug = self.context.readers.kafka[self.source.topic].is_sparkplug
            prepare = self._find_births if is_sparkplug else self._fetch_schemas
            self._held = fetched, asyncio.create_task(prepare(fetched.records))
        fetched, preparing = self._held
        await asyncio.wait([preparing], timeout=IDLE_SECONDS)
        if preparing.done():
            self._held = None
            preparing.result()
            self._flowed_at = time.monotonic()
            self._pause(None)
            return fetched
        return await self._nothing()

    async def _nothing(self) -> Fetched:
        end = (await self.fetcher.ends([self.source]))[self.source]
        return Fetched(NO_RECORDS, self.position, self.position, end)

    def _pause(self, trouble: Trouble | None) -> None:
        if trouble != self.health.pause:
            self.health.pause, self._is_noted = trouble, False

    async def between_fetches(self) -> None:
        if not self._is_noted:
            self._is_noted = True
            self.commit_soon()

    def _watch_transactions(self, fetched: Fetched) -> None:
        if not self.position == fetched.following == fetched.stable < fetched.end:
            self._flowed_at = time.monotonic()
        if time.monotonic() - self._flowed_at > OPEN_TRANSACTION_SECONDS:
            self._pause(Trouble(Cause.TRANSACTION))
        elif not len(fetched.records):
            self._pause(None)

    async def _fetch_schemas(self, records: Records) -> None:
        reader = self.context.readers.kafka[self.source.topic]
        while True:
            try:
                return await prepare_for(reader.decoder, self.source.topic, records)
            except UnavailableError as error:
                self._pause(Trouble(Cause.SCHEMA, str(error)))
            await asyncio.sleep(RETRY_SECONDS)

    async def _find_births(self, records: Records) -> None:
        """In every partition, whoever owns it. They are stored before any data that they explain is committed."""
        births = self.context.births
        if len(await self.fetcher.partitions(self.source.topic)) > 1:
            age = time.time() - records.index["stamp_ms"].max() / 1000
            await asyncio.sleep(BIRTH_LAG_SECONDS - min(abs(age), BIRTH_LAG_SECONDS))
        async with births.lock:
            try:
                await births.open(self.fetcher)
                await births.search(self.fetcher, self.source.topic)
                if births.is_due:
                    async with publishing(self.cluster) as publisher:
                        await births.save(publisher)
            except UnreachableError as error:  # a worker waits for Kafka, where a command gives up
                raise KafkaError(str(error)) from None
