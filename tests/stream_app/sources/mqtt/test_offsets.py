"""What the bridge keeps in Kafka, on real Kafka and real Mosquitto."""

import asyncio
import time
from hashlib import sha256

import orjson
import pytest
from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.admin import NewPartitions
from confluent_kafka.admin import (
    AclBinding,
    AclOperation,
    AclPermissionType,
    AdminClient,
    ResourcePatternType,
    ResourceType,
)

from stream_app.kafka.cluster import Cluster
from stream_app.kafka.connection import admin_client, persistently
from stream_app.kafka.local.server import local_kafka
from stream_app.kafka.topics import ensure_topics, partition_counts
from stream_app.sources.mqtt.former_filters import record_filters
from tests.faults.outside import create_acls
from tests.stream_app.topic_tools import records_of, send

PUBLISH = ("--client-id", "bridge", "--publish", "plant/advice/{component}")
pytestmark = pytest.mark.slow


def advise(cluster, component, partition=0):
    send(cluster, cluster.advisories, {"value": orjson.dumps({"component": component}), "partition": partition})


def ask(cluster, question):
    async def run():
        async with admin_client(cluster) as admin:
            return await persistently(lambda: question(admin))

    return asyncio.run(run())


def offsets_of(cluster, group):
    return ask(cluster, lambda admin: admin.list_consumer_group_offsets(group))


def commit_plainly(cluster, group, offsets):
    async def commit():
        async with AIOKafkaConsumer(**cluster.client_options(), group_id=group, enable_auto_commit=False) as consumer:
            places = {TopicPartition(cluster.advisories, number): offset for number, offset in enumerate(offsets)}
            consumer.assign(list(places))
            await consumer.commit(places)

    asyncio.run(commit())


def wait_until(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.5)


def test_a_bridge_stopped_for_longer_than_kafka_keeps_offsets_remembers_its_place_and_filters(
    bridge, mosquitto, advice
):
    settings = {"offsets.retention.minutes": 1, "offsets.retention.check.interval.ms": 1000}
    with local_kafka(settings=settings, brief=True) as kafka:
        cluster, [node] = Cluster(kafka.address(), "plant"), kafka.nodes
        asyncio.run(ensure_topics(cluster, 2))
        advise(cluster, "old")
        bridge(cluster, *PUBLISH, filters=["plant/a"]).end(30)
        advise(cluster, "missed")
        node.stop()
        node.start()
        commit_plainly(cluster, "witness", [0])  # later than the bridge's, so it expires no sooner
        assert offsets_of(cluster, "witness")
        wait_until(lambda: not offsets_of(cluster, "witness"))

        running = bridge(cluster, *PUBLISH, filters=["plant/+"])
        advise(cluster, "new")
        assert advice.get(timeout=60) == "plant/advice/missed"
        assert advice.get(timeout=60) == "plant/advice/new"
        mosquitto.shocks([1, 2])
        readings = records_of(cluster, cluster.readings, until=lambda records: len(records) >= 2)
        assert [orjson.loads(record.value)["damage"] for record in readings] == [1, 2]
        running.end(30)


def test_an_idle_bridge_puts_back_offsets_that_kafka_has_lost(bridge, wearcast, advice, cluster):
    wearcast.shorten("stream_app.sources.mqtt.advisories.RENEW_SECONDS", 2)
    group, admin = f"{cluster.prefix}.mqtt.bridge", AdminClient({"bootstrap.servers": cluster.broker})
    running = bridge(cluster, *PUBLISH)
    admin.delete_consumer_groups([group])[group].result()
    wait_until(lambda: offsets_of(cluster, group))
    running.end()
    advise(cluster, "missed")
    bridge(cluster, *PUBLISH)
    assert advice.get(timeout=60) == "plant/advice/missed"


def test_offsets_set_by_hand_are_followed_and_a_new_partition_is_read_from_its_start(bridge, advice, cluster):
    asyncio.run(ensure_topics(cluster, 2))
    advise(cluster, "published")
    advise(cluster, "missed")
    commit_plainly(cluster, f"{cluster.prefix}.mqtt.bridge", [1, 0])
    ask(cluster, lambda admin: admin.create_partitions({cluster.advisories: NewPartitions(3)}))
    wait_until(lambda: ask(cluster, partition_counts)[cluster.advisories] == 3)
    advise(cluster, "added", partition=2)
    bridge(cluster, *PUBLISH)
    assert {advice.get(timeout=30), advice.get(timeout=30)} == {"plant/advice/missed", "plant/advice/added"}


def test_only_the_oldest_filters_are_forgotten_when_the_record_is_full(cluster):
    def record(numbers):
        return asyncio.run(record_filters(cluster, "bridge", [filters[number] for number in numbers], said.append))

    filters, said = [sha256(b"%d" % number).hexdigest() for number in range(300)], []
    asyncio.run(ensure_topics(cluster, 2))
    assert record(range(60)) == []
    assert set(record(range(60, 120))) == set(filters[:60])
    assert set(filters[60:120]) < set(record([60])) < set(filters[:120]) and not said
    assert set(filters[60:120]) < set(record(range(300))) and "use fewer filters" in said[0]


def test_the_bridge_needs_no_group_but_to_publish_and_then_only_its_own(bridge, mosquitto, advice, tmp_path):
    def grant(kind, name, operation):
        resource = ResourceType[kind], name, ResourcePatternType.PREFIXED
        binding = AclBinding(*resource, "User:client", "*", AclOperation[operation], AclPermissionType.ALLOW)
        create_acls(admin, [binding])

    settings = {
        "listener.name.login.sasl.enabled.mechanisms": "PLAIN",
        "listener.name.login.plain.sasl.jaas.config": (
            'org.apache.kafka.common.security.plain.PlainLoginModule required user_client="hunter2";'
        ),
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": "User:ANONYMOUS",
    }
    (tmp_path / "login.toml").write_text(
        '[[sources]]\nmqtt = "plant/a"\ncomponent = "=a"\ndamage = "damage"\n[kafka]\nusername = "client"\n'
        'security_protocol = "SASL_PLAINTEXT"\nsasl_mechanism = "PLAIN"\npassword = { env = "PASSWORD" }\n'
    )
    with local_kafka(settings=settings, listeners={"LOGIN": "SASL_PLAINTEXT"}, brief=True) as kafka:
        cluster, admin = Cluster(kafka.address(), "plant"), AdminClient({"bootstrap.servers": kafka.address()})
        login = "-c", tmp_path / "login.toml", "--broker", kafka.address("LOGIN")
        grant("TOPIC", cluster.readings, "WRITE")
        grant("TOPIC", cluster.rejected, "WRITE")
        running = bridge(cluster, *login, env={"PASSWORD": "hunter2"})
        mosquitto.shocks([1])
        assert records_of(cluster, cluster.readings, until=len) and "Grant Read on the group" in running.err
        running.end(30)

        grant("TOPIC", "plant.", "READ")
        grant("GROUP", "plant.", "READ")
        running = bridge(cluster, *login, *PUBLISH, env={"PASSWORD": "hunter2"})
        advise(cluster, "new")
        assert advice.get(timeout=60) == "plant/advice/new" and "Grant" not in running.err
        running.end(30)
