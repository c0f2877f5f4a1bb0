"""A partition of somebody else's topic. A fetch is held back until all that is needed to decode it is at hand."""

import asyncio
import logging
import time

from aiokafka.errors import KafkaError

from stream_app.core.output import NO_RECORDS
from stream_app.core.records import Records
from stream_app.kafka.client.fetcher import Fetched
from stream_app.kafka.connection import UnreachableError
from stream_app.kafka.publishing import publishing
from stream_app.sources.fetches import prepare_for
from stream_app.sources.formats.decoder import UnavailableError
from stream_app.worker.claim import IDLE_SECONDS, Claim

RETRY_SECONDS, WARN_AGAIN_SECONDS = 1, 300
BIRTH_LAG_SECONDS = 1.0  # how much later than its data a birth may reach another partition

log = logging.getLogger(__name__)


class SourceClaim(Claim):
    """It waits here and not in the agent, whose few places a paused source would take from the others."""

    _held: tuple[Fetched, asyncio.Task] | None = None

    async def close(self) -> None:
        if self._held:
            self._held[1].cancel()
            await asyncio.gather(self._held[1], return_exceptions=True)
        await super().close()

    async def _fetch(self, wait_seconds: float) -> Fetched:
        """While it waits, it gives empty fetches. So the claim commits, shows its lag, is no stall, and can stop."""
        if not self._held:
            if not len((fetched := await super()._fetch(wait_seconds)).records):
                return fetched
            is_sparkplug = self.context.readers.kafka[self.source.topic].is_sparkplug
            prepare = self._find_births if is_sparkplug else self._fetch_schemas
            self._held = fetched, asyncio.create_task(prepare(fetched.records))
        fetched, preparing = self._held
        await asyncio.wait([preparing], timeout=IDLE_SECONDS)
        if preparing.done():
            self._held = None
            preparing.result()
            return fetched
        end = (await self.fetcher.ends([self.source]))[self.source]
        return Fetched(NO_RECORDS, self.position, self.position, end)

    async def _fetch_schemas(self, records: Records) -> None:
        reader, warned_at = self.context.readers.kafka[self.source.topic], None
        while True:
            try:
                await prepare_for(reader.decoder, self.source.topic, records)
                break
            except UnavailableError as error:
                if warned_at is None or time.monotonic() - warned_at > WARN_AGAIN_SECONDS:
                    warned_at = time.monotonic()
                    log.warning("%s is paused, and ticks wait for it. Nothing is lost. %s", self.health.name, error)
            await asyncio.sleep(RETRY_SECONDS)
        if warned_at is not None:
            log.info("%s goes on.", self.health.name)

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
