"""A simulated fleet on Kafka: it publishes readings and ticks, and waits for a real worker's advisories."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager
from typing import Any

import orjson
from aiokafka import ConsumerRecord

from schemas.errors import WearcastError
from schemas.rejections import Reason
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.publishing import Publisher, publishing
from stream_app.kafka.subscribing import Subscription, subscribing
from stream_app.kafka.topics import wait_for_topics
from stream_app.simulator.fleet import SimulatedFleet
from stream_app.simulator.network import Outgoing
from stream_app.simulator.plant import SimulatedPlant

Simulated = SimulatedFleet | SimulatedPlant

ANSWER_SECONDS = 120
_SLOW_SECONDS = 15
_CREW_DELAY = 0.7  # of an interval, in a paced run, so that there is time to see what the crew has been told
_EXPECTED_REJECTIONS = (Reason.BEFORE_LIFE.encode(), Reason.STALE_SEQ.encode())  # of late readings

log = logging.getLogger(__name__)


class LiveFleet:
    def __init__(self, cluster: Cluster, fleet: Simulated, publisher: Publisher, answers: Subscription) -> None:
        self.fleet = fleet
        self._cluster, self._publisher, self._answers = cluster, publisher, answers
        self._pace = self._origin = 0.0
        self._events = fleet.install()

    def set_pace(self, seconds: float) -> None:
        """From now on an interval takes this long. At 0 the fleet runs as fast as the worker answers."""
        self._pace, self._origin = seconds, time.monotonic() - self.fleet.downtimes * seconds

    async def next_downtime(self) -> list[dict[str, Any]]:
        """Run one interval, and give the advisories of its downtime. The fleet's bill then includes them."""
        if self.fleet.downtimes:
            await self._wait_until(self.fleet.downtimes + _CREW_DELAY)
        await self.log_events()
        await self._publish(self._cluster.readings, self.fleet.wear())
        await self._publish(self._cluster.ticks, self.fleet.ticks())
        if isinstance(self.fleet, SimulatedPlant):  # while the worker is at it
            self.fleet.twin.catch_up(self.fleet.downtimes)
        advisories = await self._advisories()
        self._events = self.fleet.follow(advisories)
        return advisories

    async def log_events(self) -> None:
        """Publish what the crew did at the last downtime."""
        events, self._events = self._events, []
        await self._publish(self._cluster.readings, events)

    async def retire(self) -> None:
        self.set_pace(0)
        await self._publish(self._cluster.readings, self.fleet.retire())

    async def _publish(self, topic: str, messages: list[Outgoing]) -> None:
        for due, key, value in messages:
            await self._wait_until(due)
            await self._publisher.send(topic, value, key)
        # A tick is only sure to see what Kafka acknowledged before it was sent.
        await self._publisher.flush()

    async def _wait_until(self, intervals: float) -> None:
        if (seconds := self._origin + intervals * self._pace - time.monotonic()) > 0:
            await asyncio.sleep(seconds)

    async def _advisories(self) -> list[dict[str, Any]]:
        fleet, asked_at, warned = self.fleet, time.monotonic(), False
        advisories: dict[str, dict[str, Any]] = {}
        while len(advisories) < len(fleet.groups):
            for record in await self._answers.poll():
                if (record.key or b"").decode(errors="replace") not in fleet.groups:
                    continue
                if record.topic == self._cluster.rejected:
                    _raise_unless_expected(record)
                elif (advisory := orjson.loads(record.value))["tick"] == fleet.tick:
                    advisories[advisory["component"]] = advisory
            waited = time.monotonic() - asked_at
            if waited > _SLOW_SECONDS and not warned:
                log.warning("Waiting for a worker to answer %s of %s.", fleet.tick, fleet.type_name)
                warned = True
            if waited > ANSWER_SECONDS and not self._pace:
                raise WearcastError(
                    f"Only {len(advisories)} of {len(fleet.groups)} advisories for {fleet.tick} came in "
                    f"{ANSWER_SECONDS} s. Start `wearcast worker` with the same configuration and --prefix, "
                    "or see what `wearcast status` says."
                )
        return list(advisories.values())


def _raise_unless_expected(rejection: ConsumerRecord) -> None:
    headers = dict(rejection.headers)
    if headers.get("reason") not in _EXPECTED_REJECTIONS:
        raise WearcastError(
            f"The worker rejected a simulated message: {headers.get('message', b'').decode(errors='replace')} "
            "Give `simulate` the worker's configuration."
        )


@asynccontextmanager
async def on_kafka(cluster: Cluster, fleet: Simulated) -> AsyncIterator[LiveFleet]:
    await wait_for_topics(cluster, cluster.readings, cluster.ticks)
    answers = subscribing(cluster, cluster.advisories, cluster.rejected, from_end=True)
    async with publishing(cluster) as publisher, answers as subscription:
        yield LiveFleet(cluster, fleet, publisher, subscription)


async def run_fleets(
    cluster: Cluster, paces: Mapping[Simulated, float], downtimes: int | None, progress: Callable[[float], None]
) -> None:
    """Each fleet at its own pace, for so many downtimes. With None, until cancelled; the fleets then retire."""

    async def run(fleet: Simulated) -> None:
        async with on_kafka(cluster, fleet) as live:
            live.set_pace(paces[fleet])
            try:
                while fleet.downtimes != downtimes:
                    await live.next_downtime()
                    if downtimes:
                        progress(min(other.downtimes for other in paces) / downtimes)
                await live.log_events()
            except asyncio.CancelledError:
                if downtimes:
                    raise
                await live.retire()

    try:
        async with asyncio.TaskGroup() as tasks:
            for fleet in paces:
                tasks.create_task(run(fleet))
    except ExceptionGroup as failures:
        raise failures.exceptions[0] from None
    except asyncio.CancelledError:
        if downtimes:
            raise
