"""MQTT messages into the readings topic, at least once: the broker is acknowledged only after Kafka has them."""

import asyncio
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache

from schemas.sources import Source
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.connection import UnreachableError
from stream_app.kafka.publishing import Publisher, publishing
from stream_app.sources.delivery import MQTT_ORIGIN, Delivery, deliveries
from stream_app.sources.mapping import mqtt_mapping
from stream_app.sources.mqtt.session import Received, Session
from stream_app.sources.paths import Foreign

_GRACE_SECONDS = 5


class Bridge:
    def __init__(
        self, cluster: Cluster, sources: Sequence[Source], is_ours: Callable[[str], bool], say: Callable[[str], None]
    ) -> None:
        """`is_ours` knows the topics of our own advisories, which a wide filter would bring back as readings."""
        self._cluster = cluster
        self._mapping = lru_cache(10_000)(lambda topic: None if is_ours(topic) else mqtt_mapping(sources, topic))
        self._say = say
        self._has_seen_qos_0 = False
        self.counts: Counter[str] = Counter()

    async def run(self, session: Session) -> None:
        """Until cancelled. The batch in hand is finished first, or the next run would get it again."""
        async with publishing(self._cluster) as publisher:
            while True:
                if batch := await session.receive():
                    passing = asyncio.create_task(self._pass_on(batch, session, publisher))
                    try:
                        await asyncio.shield(passing)
                    except asyncio.CancelledError:
                        with suppress(TimeoutError):
                            await asyncio.wait_for(passing, _GRACE_SECONDS)
                        raise

    async def _pass_on(self, batch: list[Received], session: Session, publisher: Publisher) -> None:
        for message in batch:
            for delivery in self._deliveries(message):
                await publisher.send(**delivery._asdict())
        await self._flush(publisher)
        session.acknowledge(batch)

    def _deliveries(self, message: Received) -> list[Delivery]:
        if message.is_repeat:
            self.counts["repeated or retained"] += 1
            return []
        mapping, record = self._mapping(message.topic), Foreign(message.topic, message.payload)
        origin = MQTT_ORIGIN + message.topic
        found = deliveries(self._cluster, mapping, record, origin, message.stamp_ms) if mapping else []
        if found and not message.qos and not self._has_seen_qos_0:
            self._has_seen_qos_0 = True
            self._say(f"{message.topic} came at QoS 0, which is lost while the bridge is away. Publish it at QoS 1.")
        fate = (
            "meant for others" if not found else "rejected" if found[0].topic == self._cluster.rejected else "passed on"
        )
        self.counts[fate] += 1
        return found

    async def _flush(self, publisher: Publisher) -> None:
        """Waits out an outage: the producer goes on trying, and the MQTT broker queues what comes meanwhile."""
        while True:
            try:
                return await publisher.flush()
            except UnreachableError:
                self._say(f"Kafka at {self._cluster.broker} is not answering. Still trying.")
