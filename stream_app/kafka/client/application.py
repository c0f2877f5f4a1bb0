"""Faust, keeping its group membership, assignor, agents and table, and giving up the parts that lose data.

Stock Faust commits offsets apart from state, drops queued events at a rebalance and can skip recovery;
docs/architecture.md has the list. So its fetcher, producer and recovery never start. The owner of each partition
fetches, hands each fetch to an agent as one event, and commits.
"""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import aiokafka.client
import faust
import mode
from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import KafkaConnectionError, KafkaError
from aiokafka.protocol.metadata import MetadataRequest
from faust.app.base import BootStrategy
from faust.tables import TableManager
from faust.transport.drivers import aiokafka as driver
from faust.types import TP, Message
from mode.threads import WorkerThread

from stream_app.kafka.cluster import Cluster

HEARTBEAT_SECONDS = 1
METADATA_SECONDS = 5  # how soon the group notices that an input has gone, come back or grown
_NEVER_MS = 2**31 - 1

# aiokafka has no setting for this. By default, a broker would create a deleted source again as soon as we asked for it.
aiokafka.client.MetadataRequest = partial(MetadataRequest, allow_auto_topic_creation=False)


class AsHandedOver(faust.Schema):
    """An event's value is the very object that was handed over."""

    def loads_value(self, app: Any, message: Message, **_: Any) -> Any:
        return message.value


class PartitionedTable(faust.Table):
    """A table whose rows are kept in columns, and reached through the partition that holds them."""

    def __post_init__(self) -> None:
        self.held: dict[int, Any] = {}  # by partition


class _Daemon(WorkerThread):
    """A join that the group does not answer must not keep the process from ending."""

    def start(self) -> None:
        self.daemon = True
        super().start()

    def run(self) -> None:
        with suppress(Exception, asyncio.CancelledError):  # the application has been told, and `check` raises it
            super().run()


class _Thread(driver.AIOKafkaConsumerThread):
    """Heartbeats have a thread of their own, so a long tick costs no membership."""

    Worker = _Daemon

    def _create_worker_consumer(self, transport: Any) -> AIOKafkaConsumer:
        app: Any = self.app
        return AIOKafkaConsumer(
            **app.cluster.client_options() | {"metadata_max_age_ms": METADATA_SECONDS * 1000},
            client_id=app.member_name,
            group_id=app.cluster.prefix,
            partition_assignment_strategy=[app.assignor],
            enable_auto_commit=False,
            session_timeout_ms=int(app.session_seconds * 1000),
            heartbeat_interval_ms=int(min(HEARTBEAT_SECONDS, app.session_seconds / 4) * 1000),
            request_timeout_ms=app.cluster.request_ms(app.session_seconds + 5),
            max_poll_interval_ms=_NEVER_MS,  # it is a member only, and never polled
        )

    async def on_start(self) -> None:
        """Waits out a broker that has gone since the launch."""
        while True:
            try:
                return await super().on_start()
            except KafkaConnectionError:
                await self._ensure_consumer().stop()
                await asyncio.sleep(HEARTBEAT_SECONDS)

    async def on_partitions_assigned(self, assigned: Any, generation_id: int = 0) -> None:
        consumer = self._ensure_consumer()
        consumer.pause(*consumer.assignment())
        await super().on_partitions_assigned(assigned, generation_id)

    async def is_member(self) -> bool:
        consumer = self._ensure_consumer()
        coordinator = consumer._coordinator
        return await coordinator._do_heartbeat() and not coordinator.need_rejoin(consumer._subscription.subscription)

    async def check_errors(self) -> None:
        if self._consumer:
            self._consumer._coordinator.check_errors()

    def on_crash(self, *_: Any, **__: Any) -> None:
        """Faust would print a traceback."""

    def verify_event_path(self, now: float, tp: TP) -> None:
        """Faust would warn that nothing is fetched."""


class _Consumer(driver.Consumer):
    def _new_consumer_thread(self) -> _Thread:
        return _Thread(self, loop=self.loop, beacon=self.beacon)


class _Transport(driver.Transport):
    Consumer = _Consumer


class _Tables(TableManager):
    """Leaves recovery to each partition's owner, which must fence the last owner first."""

    async def on_start(self) -> None:
        self._tables_finalized.set()
        self._tables_registered.set()

    def on_partitions_revoked(self, revoked: Any) -> None:
        """Most come back with the next assignment, and until then the fence guards them."""

    async def on_rebalance(self, assigned: Any, revoked: Any, newly_assigned: Any, generation_id: int = 0) -> None:
        app: Any = self.app
        app.flow_control.resume()
        app.on_rebalance_end()
        app.on_assignment({TopicPartition(*partition) for partition in assigned})


class _Boot(BootStrategy):
    enable_kafka_producer = False
    enable_web = False  # it would show every table on every interface

    def kafka_consumer(self) -> list:
        return [self.app.consumer]


class Application(faust.App):
    BootStrategy = _Boot

    def __init__(
        self,
        cluster: Cluster,
        member_name: str,
        session_seconds: float,
        on_assignment: Callable[[set[TopicPartition]], None],
    ) -> None:
        super().__init__(
            cluster.prefix,
            topic_allow_declare=False,
            topic_disable_leader=True,
            table_standby_replicas=0,
            stream_wait_empty=False,
            key_serializer="raw",
            agent_supervisor=mode.CrashingSupervisor,
            TableManager=_Tables,
            Table=PartitionedTable,
            loop=asyncio.get_running_loop(),
        )
        self.cluster, self.session_seconds, self.on_assignment = cluster, session_seconds, on_assignment
        self.member_name = member_name
        self.transport = _Transport(self.conf.broker_consumer, self)

    def input(self, *topics: str) -> Any:
        """What an agent reads. Subscribes the group to the topics."""
        return self.topic(*topics, schema=AsHandedOver(), acks=False)

    async def hand_over(self, partition: TopicPartition, value: Any) -> None:
        """To the agent of that topic. A rebalance may drop it."""
        topic, number = partition
        message = Message(topic, number, 0, 0, 0, None, None, value, None, generation_id=self.consumer_generation_id)
        await self.topics.on_message(message)

    async def is_member(self) -> bool:
        """Whether the broker confirms that the assignment is current. One that was frozen finds that it is not."""
        return not self.rebalancing and await self._in_thread(_Thread.is_member)

    def topics_seen(self) -> set[str]:
        """Those of the group's that Kafka showed when it was last asked. Only for a member."""
        thread: Any = self.consumer._thread  # type: ignore[attr-defined]
        return thread._ensure_consumer()._client.cluster.topics()

    async def check(self) -> None:
        """Raise what Faust and the group's coordinator would only log, or keep until the next poll."""
        if self.crashed:
            raise self.crash_reason or KafkaError("Faust crashed")
        await self._in_thread(_Thread.check_errors)

    async def _in_thread(self, method: Callable) -> Any:
        thread: Any = self.consumer._thread  # type: ignore[attr-defined]
        return await asyncio.wrap_future(asyncio.run_coroutine_threadsafe(method(thread), thread.thread_loop))

    def _create_directories(self) -> None:
        """Nothing is kept on disk."""
