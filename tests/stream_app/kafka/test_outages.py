import asyncio
import socket

import pytest

from schemas.errors import WearcastError
from stream_app.cli.kafka_input import run_on_kafka
from stream_app.kafka import connection
from stream_app.kafka import publishing as publishing_module
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.connection import UnreachableError, check_connection
from stream_app.kafka.local.ports import free_port
from stream_app.kafka.local.server import local_kafka
from stream_app.kafka.publishing import publishing
from stream_app.kafka.topics import ensure_topics


def test_a_server_that_never_answers_is_given_up_on(monkeypatch):
    monkeypatch.setattr(connection, "CONNECT_SECONDS", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as silent, pytest.raises(UnreachableError, match="no answer"):
        asyncio.run(check_connection(Cluster(f"127.0.0.1:{silent.getsockname()[1]}", "p")))


def test_one_broker_that_answers_is_enough(broker, prefix):
    cluster = Cluster(f"127.0.0.1:{free_port()},{broker}", prefix)
    assert run_on_kafka(cluster, ensure_topics(cluster, 1)) == 1


def test_a_wrong_advertised_address_is_named_and_a_dead_broker_fails_the_publisher(monkeypatch):
    async def publish_past_the_end(cluster):
        await ensure_topics(cluster, 1)
        async with publishing(cluster) as publisher:
            await (await publisher.send(cluster.readings, b"acknowledged"))
            kafka.nodes[0].kill()
            monkeypatch.setattr(publishing_module, "PATIENCE_SECONDS", 1)
            await publisher.send(cluster.readings, b"never acknowledged")

    port, nowhere = free_port(), free_port()
    settings = {"advertised.listeners": f"PLAINTEXT://127.0.0.1:{port},OUTSIDE://127.0.0.1:{nowhere}"}
    with local_kafka(port=port, listeners={"OUTSIDE": "PLAINTEXT"}, settings=settings, brief=True) as kafka:
        with pytest.raises(WearcastError, match=f"on to 127.0.0.1:{nowhere}, .*advertised.listeners"):
            asyncio.run(check_connection(Cluster(kafka.address("OUTSIDE"), "p")))
        cluster = Cluster(kafka.address(), "p")
        with pytest.raises(UnreachableError, match="acknowledged nothing"):
            run_on_kafka(cluster, publish_past_the_end(cluster))
