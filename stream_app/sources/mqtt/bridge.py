"""MQTT messages into the readings topic, at least once: the broker is acknowledged only after Kafka has them."""

import asyncio
import time
from collections import Counter
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import lru_cache

from stream_app.kafka.client.fetcher import fetching
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.connection import UnreachableError
from stream_app.kafka.publishing import Publisher, publishing
from stream_app.sources.birth_log import BirthLog
from stream_app.sources.delivery import Sending, deliveries
from stream_app.sources.dry_run import quality_warnings
from stream_app.sources.formats.decoder import UnavailableError
from stream_app.sources.mqtt.session import Received, Session
from stream_app.sources.quality_watch import QualityWatch
from stream_app.sources.reader import MQTT_ORIGIN, Readers

_GRACE_SECONDS, _RETRY_SECONDS = 5, 1


class Bridge:
    def __init__(
        self,
        cluster: Cluster,
        readers: Readers,
        is_ours: Callable[[str], bool],
        rebirth: bool,
        say: Callable[[str], None],
    ) -> None:
        """`is_ours` knows the topics of our own advisories, which a wide filter would bring back as readings."""
        self._cluster = cluster
        self._reader = lru_cache(10_000)(lambda topic: None if is_ours(topic) else readers.mqtt(topic))
        self._births, self._has_births = BirthLog(cluster, readers), "sparkplug" in readers.mqtt_decoders
        self._nodes, self._rebirths = readers.nodes[MQTT_ORIGIN], None
        if rebirth:
            from stream_app.sources.mqtt.rebirths import Rebirths  # which needs the extra

            self._rebirths = Rebirths(readers.births[MQTT_ORIGIN], self._nodes, say)
        self._say = say
        self._has_seen_qos_0 = False
        self._qualities = QualityWatch()
        self.counts: Counter[str] = Counter()

    async def restore(self) -> None:
        if self._has_births:
            async with fetching(self._cluster) as fetcher:
                await self._births.open(fetcher)

    async def run(self, session: Session) -> None:
        """Until cancelled. The batch in hand is finished first, or the next run would get it again."""
        async with publishing(self._cluster) as publisher:
            passing: asyncio.Task | None = None
            try:
                while True:
                    asked_ms = int(time.time() * 1000)
                    if batch := await session.receive():
                        await asyncio.shield(passing := asyncio.create_task(self._pass_on(batch, session, publisher)))
                    self._tend_nodes(session, batch[-1].stamp_ms if batch else asked_ms)
            except asyncio.CancelledError:
                with suppress(TimeoutError, UnreachableError):
                    await asyncio.wait_for(self._finish(passing, publisher), _GRACE_SECONDS)
                raise

    async def _finish(self, passing: asyncio.Task | None, publisher: Publisher) -> None:
        if passing:
            await passing
        if self._births.has_unsaved:  # or the next run would see a gap in each node's `seq`
            await self._births.save(publisher)

    def _tend_nodes(self, session: Session, now_ms: int) -> None:
        """Once all that arrived up to then has been read."""
        self._nodes.settle(now_ms)
        while self._nodes.notices:
            self._say(self._nodes.notices.popleft())
        if self._nodes.missed:
            self.counts["missed, by Sparkplug's seq"] += self._nodes.missed
            self._nodes.missed = 0
        if self._rebirths:
            self._rebirths.ask(session)

    async def _pass_on(self, batch: list[Received], session: Session, publisher: Publisher) -> None:
        # Nothing is sent while the registry is awaited, so a stop meanwhile repeats nothing.
        outgoing = [delivery for message in batch for delivery in await self._deliveries(message)]
        if self._births.is_due:
            await self._patiently(lambda: self._births.save(publisher))
        for delivery in outgoing:
            await publisher.send(**delivery._asdict())
        await self._patiently(publisher.flush)
        session.acknowledge(batch)

    async def _deliveries(self, message: Received) -> list[Sending]:
        reader, record = self._reader(message.topic), message.record
        is_sparkplug = reader and reader.is_sparkplug
        is_birth = is_sparkplug and "BIRTH/" in message.topic
        if reader and (is_birth or not message.is_repeat):  # a retained birth still tells the aliases
            await self._patiently(lambda: reader.decoder.prepare([record]))
        if message.is_repeat:
            self.counts["repeated or retained"] += 1
            return []
        if reader:
            reader.decoder.follow([record])
        found = deliveries(self._cluster, reader, record, MQTT_ORIGIN + message.topic) if reader else []
        for warning in quality_warnings(reader, [record], self._qualities) if reader else ():
            self._say(warning)
        if found and not message.qos and not self._has_seen_qos_0:
            self._has_seen_qos_0 = True
            remedy = "Have the MQTT broker queue QoS 0." if is_sparkplug else "Publish it at QoS 1."
            self._say(f"{message.topic} came at QoS 0, which is lost while the bridge is away. {remedy}")
        fate = (
            "meant for others" if not found else "rejected" if found[0].topic == self._cluster.rejected else "passed on"
        )
        self.counts[fate] += 1
        return found

    async def _patiently(self, step: Callable[[], Awaitable[None]]) -> None:
        """Waits out an outage: the producer goes on trying, and the MQTT broker queues what comes meanwhile."""
        said = ""
        while True:
            try:
                return await step()
            except UnreachableError:
                self._say(f"Kafka at {self._cluster.broker} is not answering. Still trying.")
            except UnavailableError as error:
                if said != (said := str(error)):
                    self._say(f"{error} Still trying.")
                await asyncio.sleep(_RETRY_SECONDS)
