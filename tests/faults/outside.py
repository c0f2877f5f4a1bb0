"""Kafka as another team's program sees it: through librdkafka, which shares nothing with the worker's client."""

import asyncio
import socket
import struct
import time
from contextlib import closing

import aiokafka
from aiokafka.admin import AIOKafkaAdminClient, RecordsToDelete
from confluent_kafka import (
    OFFSET_BEGINNING,
    Consumer,
    IsolationLevel,
    KafkaError,
    KafkaException,
    Producer,
    TopicPartition,
)
from confluent_kafka.admin import (
    AclBindingFilter,
    AclOperation,
    AclPermissionType,
    AdminClient,
    AlterConfigOpType,
    ConfigEntry,
    ConfigResource,
    NewTopic,
    OffsetSpec,
    ResourcePatternType,
    ResourceType,
)

PATIENCE_SECONDS = 120  # only a test that fails waits so long


def eventually(ask, what, pause=0.05):
    """The first true answer. Kafka's errors count as false ones, since a broker may be down."""
    deadline, error = time.monotonic() + PATIENCE_SECONDS, None
    while time.monotonic() < deadline:
        try:
            if answer := ask():
                return answer
        except KafkaException as raised:
            error = raised
        time.sleep(pause)
    raise AssertionError(f"Gave up waiting for {what}. {error or ''}")


def done(futures):
    return {key: future.result() for key, future in futures.items()}


def create_acls(admin, bindings):
    """Returns once the broker holds them, which is a little after the controller has answered."""
    done(admin.create_acls(bindings))
    every = AclBindingFilter(
        ResourceType.ANY, None, ResourcePatternType.ANY, None, None, AclOperation.ANY, AclPermissionType.ANY
    )
    eventually(lambda: set(bindings) <= set(admin.describe_acls(every).result()), "the ACLs")


class Outside:
    def __init__(self, broker):
        self._settings = {"bootstrap.servers": broker, "log_level": 0, "reconnect.backoff.max.ms": 500}
        self.admin = AdminClient(self._settings)

    def producer(self, **settings):
        """Settings are librdkafka's, with `_` for `.`."""
        own = {"enable_idempotence": True, "message_max_bytes": 10**9, "linger_ms": 2} | settings
        return Producer(self._settings | {key.replace("_", "."): value for key, value in own.items()})

    def create(self, topic, partitions, settings=None):
        done(self.admin.create_topics([NewTopic(topic, partitions, config=settings or {})]))
        self.ends(topic)

    def delete_before(self, topic, offsets):
        """By partition. confluent-kafka's `delete_records` frees its argument twice, which crashes Python 3.14."""
        wanted = {aiokafka.TopicPartition(topic, number): RecordsToDelete(offset) for number, offset in offsets.items()}

        async def delete():
            admin = AIOKafkaAdminClient(bootstrap_servers=self._settings["bootstrap.servers"])
            try:
                await admin.start()
                return await admin.delete_records(wanted)
            except aiokafka.errors.KafkaError as error:
                raise KafkaException(error) from None
            finally:
                await admin.close()

        eventually(lambda: asyncio.run(delete()), f"records of {topic} to be deleted")

    def configure(self, topic, settings):
        changes = [ConfigEntry(*item, incremental_operation=AlterConfigOpType.SET) for item in settings.items()]
        done(self.admin.incremental_alter_configs([ConfigResource("topic", topic, incremental_configs=changes)]))

        def is_shown():  # the controller answers before the broker has heard of it
            [shown] = done(self.admin.describe_configs([ConfigResource("topic", topic)])).values()
            return all(shown[key].value == value for key, value in settings.items())

        eventually(is_shown, f"the settings of {topic}")

    def limit_fetches(self, bytes_per_second):
        """A quota for each client id. librdkafka has no AlterClientQuotas, so this is its version 0 by hand."""

        def text(word):
            return struct.pack(">h", len(word)) + word

        header, every_client = struct.pack(">hhih", 49, 0, 1, -1), text(b"client-id") + struct.pack(">h", -1)
        change = text(b"consumer_byte_rate") + struct.pack(">d?", bytes_per_second, False)
        request = header + struct.pack(">ii", 1, 1) + every_client + struct.pack(">i", 1) + change + b"\0"
        with socket.create_connection(self._settings["bootstrap.servers"].rsplit(":", 1)) as connection:
            connection.sendall(struct.pack(">i", len(request)) + request)
            assert connection.recv(18, socket.MSG_WAITALL)[16:] == bytes(2), "the broker refused the quota"

    def partitions(self, topic):
        def listed():
            return self.admin.list_topics(topic, timeout=5).topics[topic].partitions

        return [TopicPartition(topic, number) for number in sorted(eventually(listed, topic))]

    def starts(self, topic):
        return self._offsets(topic, OffsetSpec.earliest(), IsolationLevel.READ_UNCOMMITTED)

    def ends(self, topic):
        return self._offsets(topic, OffsetSpec.latest(), IsolationLevel.READ_UNCOMMITTED)

    def is_settled(self, topic, ends):
        """Whether no transaction is open before these offsets."""
        stable = self._offsets(topic, OffsetSpec.latest(), IsolationLevel.READ_COMMITTED)
        return all(own >= end for own, end in zip(stable, ends, strict=True))

    def read(self, topic, isolation="read_committed", start=OFFSET_BEGINNING):
        """The whole topic, once the transactions that are open now have ended."""
        ends = self.ends(topic)
        eventually(lambda: self.is_settled(topic, ends), f"the transactions on {topic} to end")
        records, unfinished = [], set(range(len(ends)))

        def has_ended():
            for record in consumer.consume(10_000, 0.02):
                if not record.error():
                    records.append(record)
                elif record.error().code() == KafkaError._PARTITION_EOF:
                    unfinished.discard(record.partition())
            return not unfinished

        with self.subscriber(topic, isolation, start) as consumer:
            eventually(has_ended, f"the end of {topic}", pause=0)
        return records

    def subscriber(self, topic, isolation="read_committed", start=OFFSET_BEGINNING):
        own = {"group.id": "outside", "enable.auto.commit": False, "enable.partition.eof": True, "check.crcs": True}
        quick = {"fetch.wait.max.ms": 20, "fetch.queue.backoff.ms": 20, "auto.offset.reset": "earliest"}
        consumer = Consumer(self._settings | own | quick | {"isolation.level": isolation})
        consumer.assign([TopicPartition(topic, one.partition, start) for one in self.partitions(topic)])
        return closing(consumer)

    def _offsets(self, topic, which, isolation):
        def ask():
            wanted = dict.fromkeys(self.partitions(topic), which)
            found = done(self.admin.list_offsets(wanted, isolation_level=isolation, request_timeout=5))
            return [found[partition].offset for partition in wanted]

        return eventually(ask, f"the offsets of {topic}")
