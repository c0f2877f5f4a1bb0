"""`tick`, `advisories` and `status` as users run them."""

import asyncio
import signal

import orjson
import pytest
from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.admin import RecordsToDelete

from schemas.config import Config
from stream_app.kafka import status
from stream_app.kafka.connection import admin_client
from stream_app.kafka.local.ports import free_port
from stream_app.kafka.publishing import publishing
from stream_app.kafka.status import read_status
from stream_app.kafka.subscribing import subscribing
from stream_app.kafka.topics import ensure_topics
from tests.driver import PART


@pytest.fixture
def where(cluster):
    asyncio.run(ensure_topics(cluster, 1))
    return ["--broker", cluster.broker, "--prefix", cluster.prefix]


async def publish(cluster, topic, *values):
    async with publishing(cluster) as publisher:
        for value in values:
            await publisher.send(topic, value)


async def ticks(cluster):
    async with subscribing(cluster, cluster.ticks) as subscription:
        return [orjson.loads(record.value) async for batch in subscription.to_end() for record in batch]


def test_tick_publishes_what_it_is_given_and_nothing_else(wearcast, cluster, where):
    wearcast.run("tick", "--id", "w1", "--time", "168", "--next", "336.5", "--group", "007", *where)
    wearcast.run("tick", "--time", "2026-03-09T06:00:00Z", "--component", "tube-17", *where)
    bare = orjson.loads(wearcast.run("tick", "--json", *where).out)
    assert asyncio.run(ticks(cluster)) == [
        {"tick": "w1", "time": 168, "next": 336.5, "group": "007"},
        {"tick": "2026-03-09T06:00:00Z", "time": "2026-03-09T06:00:00Z", "component": "tube-17"},
        {"tick": bare["tick"]},
    ]


@pytest.mark.parametrize("option", [("--time", "monday"), ("--next", "nan"), ("--id", "x" * 257), ("--group", "")])
def test_a_tick_that_a_worker_would_reject_is_not_sent(wearcast, cluster, where, option):
    assert "The tick was not sent" in wearcast.run("tick", *option, *where, status=1).err
    assert asyncio.run(ticks(cluster)) == []


@pytest.mark.parametrize("command", ["tick", "advisories", "status"])
def test_an_unreachable_broker_gives_one_line(wearcast, command):
    address = f"127.0.0.1:{free_port()}"
    [line] = wearcast.run(command, env={"WEARCAST_BROKER": address}, status=1).err.splitlines()
    assert f"Cannot reach Kafka at {address}" in line


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_advisories_ends_at_the_end_or_follows_until_stopped(wearcast, cluster, where, stop):
    asyncio.run(publish(cluster, cluster.advisories, b'{"id":"first"}'))
    assert wearcast.run("advisories", *where).out == '{"id":"first"}\n'
    follower = wearcast.start("advisories", "--follow", *where)
    follower.wait_for("first")
    asyncio.run(publish(cluster, cluster.advisories, b'{"id":"second"}'))
    follower.wait_for("second")
    follower.send_signal(stop)
    assert (follower.wait(60), follower.err) == (0, "")


def test_a_command_stopped_while_it_waits_for_the_topics_exits_quietly(wearcast, broker, prefix):
    waiting = wearcast.start("tick", "--broker", broker, "--prefix", prefix)
    line = waiting.wait_for("Waiting")
    waiting.terminate()
    assert (waiting.wait(60), waiting.err.strip()) == (130, line)


def test_status_without_topics_says_to_start_a_worker(wearcast, broker, prefix):
    assert "Start `wearcast worker`" in wearcast.run("status", "--broker", broker, "--prefix", prefix, status=1).out


def test_status_gives_the_lag_and_the_last_tick_and_misses_the_worker(wearcast, cluster, where):
    asyncio.run(publish(cluster, cluster.readings, b"1", b"2", b"3"))
    asyncio.run(publish(cluster, cluster.ticks, b"garbage", b'{"tick":"w\\u001b[2J"}'))
    found = orjson.loads(wearcast.run("status", "--json", *where, status=1).out)
    assert [topic["lag"] for topic in found["topics"]] == [3, 2, *[None] * 5]
    assert found["last_tick"]["tick"] == "w\x1b[2J"
    assert ["No worker" in problem for problem in found["problems"]] == [True]
    assert "tick w\\x1b[2J" in wearcast.run("status", *where, status=1).out


def test_status_reports_a_stall_lost_input_short_retention_and_a_missing_source(cluster, where, monkeypatch):
    yearly = {"types": {"part": PART | {"interval": "365d"}}, "sources": [{"topic": "absent", "level": "wear"}]}

    async def look():
        await publish(cluster, cluster.readings, b"1", b"2", b"3")
        partition = TopicPartition(cluster.readings, 0)
        options = {"group_id": cluster.prefix, "enable_auto_commit": False, **cluster.client_options()}
        async with AIOKafkaConsumer(cluster.readings, **options) as idler, admin_client(cluster) as admin:
            await idler.commit({partition: 1})
            await admin.delete_records({partition: RecordsToDelete(2)})
            return await read_status(cluster, Config.model_validate(yearly))

    monkeypatch.setattr(status, "STALL_SECONDS", 1)
    found = asyncio.run(look())
    assert len(found.workers) == 1
    for problem, words in zip(found.problems, ["absent", "fewer than 3", "deleted", "committed nothing"], strict=True):
        assert words in problem
