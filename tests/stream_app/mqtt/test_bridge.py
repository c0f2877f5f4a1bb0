"""The bridge between real Mosquitto and real Kafka."""

import asyncio
import getpass
import os
import queue
import shutil
import socket
import subprocess
import threading
import time

import orjson
import pytest
import trustme
from paho.mqtt import publish
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from stream_app.kafka.cluster import Cluster
from stream_app.kafka.topics import ensure_topics
from stream_app.local_kafka.ports import free_port
from stream_app.local_kafka.server import local_kafka
from stream_app.local_kafka.tether import Tethered
from tests.stream_app.topic_tools import records_of, send

MOSQUITTO = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin:/usr/local/sbin")
CONFIG = '[[sources]]\nmqtt = "plant/#"\ncomponent = "$topic.1"\ndamage = "damage"\n'
pytestmark = pytest.mark.skipif(not MOSQUITTO, reason="Mosquitto is not installed")


class Mosquitto:
    def __init__(self, folder):
        self.port, self.process = free_port(), None
        self.settings = folder / "mosquitto.conf"
        self.settings.write_text(
            f"user {getpass.getuser()}\npersistence true\npersistence_location {folder}/\nper_listener_settings true\n"
            f"listener {self.port} 127.0.0.1\nallow_anonymous true\n"
        )

    def start(self):
        self.process = Tethered([MOSQUITTO, "-c", self.settings], stderr=subprocess.DEVNULL)
        while True:
            assert self.process.poll() is None
            with socket.socket() as probe:
                if not probe.connect_ex(("127.0.0.1", self.port)):
                    return
            time.sleep(0.05)

    def stop(self):
        self.process.end(30)

    def publish(self, topic, payloads, retain=False):
        publish.multiple([(topic, payload, 1, retain) for payload in payloads], "127.0.0.1", self.port)

    def shocks(self, sizes):
        self.publish("plant/a", [orjson.dumps({"damage": size}) for size in sizes])


@pytest.fixture
def mosquitto(tmp_path):
    server = Mosquitto(tmp_path)
    server.start()
    yield server
    server.stop()


@pytest.fixture
def bridge(wearcast, mosquitto, tmp_path):
    (tmp_path / "w.toml").write_text(CONFIG)

    def bridge(cluster, *more, is_ready=True, **options):
        asyncio.run(ensure_topics(cluster, 2))
        kafka = ["--broker", cluster.broker, "--prefix", cluster.prefix]
        address = ["--mqtt", f"127.0.0.1:{mosquitto.port}"]
        command = wearcast.start("mqtt", "-c", tmp_path / "w.toml", *kafka, *address, *more, **options)
        if is_ready:
            command.wait_for("ready")
        return command

    return bridge


def sizes_up_to(cluster, last):
    def sizes(records):
        return [orjson.loads(record.value)["damage"] for record in records]

    return sizes(records_of(cluster, cluster.readings, until=lambda records: last in sizes(records)))


def test_messages_are_mapped_rejected_or_counted(bridge, mosquitto, cluster):
    mosquitto.publish("plant/a", [b'{"damage": 99}'], retain=True)
    running = bridge(cluster)
    mosquitto.publish("plant/a", [b"garbage", b'{"oil": 50}', b'{"damage": "2"}'])

    [reading] = records_of(cluster, cluster.readings, until=len)
    [rejection] = records_of(cluster, cluster.rejected, until=len)
    assert (reading.key, reading.value) == (b"a", b'{"component":"a","damage":2.0}')
    assert (rejection.value, dict(rejection.headers)["origin"]) == (b"garbage", b"mqtt:plant/a")
    running.end(30)
    assert running.returncode == 0 and "1 meant for others" in running.err


def test_clean_restarts_of_the_bridge_and_of_mosquitto_lose_and_repeat_nothing(bridge, mosquitto, cluster):
    running = bridge(cluster)
    mosquitto.shocks(range(300))
    running.end(30)
    mosquitto.shocks(range(300, 400))
    mosquitto.stop()
    mosquitto.start()
    running = bridge(cluster)
    mosquitto.shocks(range(400, 700))
    mosquitto.stop()
    mosquitto.start()
    mosquitto.shocks(range(700, 800))
    assert sizes_up_to(cluster, 799) == list(range(800))


def test_what_kafka_has_not_taken_survives_its_outage_and_a_killed_bridge(bridge, mosquitto):
    with local_kafka() as kafka:
        cluster, [node] = Cluster(kafka.address(), "plant"), kafka.nodes
        running = bridge(cluster)
        node.stop()
        mosquitto.shocks(range(50))
        node.start()
        assert sizes_up_to(cluster, 49) == list(range(50))

        node.stop()
        mosquitto.shocks(range(50, 100))
        time.sleep(1)  # time enough for a bridge that acknowledged early to do so
        running.end()
        node.start()
        bridge(cluster)
        assert set(sizes_up_to(cluster, 99)) == set(range(100))


def test_advisories_are_published_from_the_first_start_on_and_never_read_back(bridge, mosquitto, cluster):
    def advise(component):
        send(cluster, cluster.advisories, {"value": orjson.dumps({"component": component, "damage": 5})})

    topics, subscribed = queue.Queue(), threading.Event()
    listener = Client(CallbackAPIVersion.VERSION2)
    listener.on_message = lambda *arguments: topics.put(arguments[2].topic)
    listener.on_subscribe = lambda *_: subscribed.set()
    listener.connect("127.0.0.1", mosquitto.port)
    listener.subscribe("plant/advice/#", 1)
    listener.loop_start()
    try:
        assert subscribed.wait(60)
        asyncio.run(ensure_topics(cluster, 2))
        advise("old")
        bridge(cluster, "--publish", "plant/advice/{component}").end(30)
        advise("a/#")
        bridge(cluster, "--publish", "plant/advice/{component}")
        assert topics.get(timeout=60) == "plant/advice/a%2F%23"
        mosquitto.shocks([1])
        assert sizes_up_to(cluster, 1) == [1] and topics.empty()
    finally:
        listener.disconnect()
        listener.loop_stop()


def test_tls_and_a_password_are_checked(bridge, mosquitto, cluster, tmp_path):
    authority, port = trustme.CA(), free_port()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "server.pem")
    subprocess.run(["mosquitto_passwd", "-c", "-b", tmp_path / "passwords", "plant", "hunter2"], check=True)
    mosquitto.stop()
    with mosquitto.settings.open("a") as settings:
        settings.write(f"listener {port} 127.0.0.1\npassword_file {tmp_path}/passwords\n")
        settings.write(f"certfile {tmp_path}/server.pem\nkeyfile {tmp_path}/server.pem\n")
    mosquitto.start()
    login, trust = ["--mqtt", f"mqtts://127.0.0.1:{port}", "--username", "plant"], ["--ca-file", tmp_path / "ca.pem"]

    for arguments, password, complaint in [
        (login, "hunter2", "not trusted"),
        ([*login, *trust], "wrong", "Check --username"),
        (["--mqtt", f"127.0.0.1:{port}"], "", "mqtts://"),
    ]:
        refused = bridge(cluster, *arguments, is_ready=False, env={"WEARCAST_MQTT_PASSWORD": password})
        assert refused.wait(60) == 1 and complaint in refused.err and "Traceback" not in refused.err

    bridge(cluster, *login, *trust, env={"WEARCAST_MQTT_PASSWORD": "hunter2"})
    mosquitto.shocks([3])
    assert sizes_up_to(cluster, 3) == [3]


def test_the_dry_run_needs_no_kafka(wearcast, mosquitto, tmp_path):
    (tmp_path / "w.toml").write_text(CONFIG)
    mosquitto.publish("plant/a", [b'{"damage": 2}'], retain=True)
    running = wearcast.start("mqtt", "-c", tmp_path / "w.toml", "--mqtt", f"127.0.0.1:{mosquitto.port}", "--dry-run")
    assert running.wait_for("->") == '  -> {"component":"a","damage":2.0}'
    running.end(30)
    assert running.returncode == 0 and "Traceback" not in running.err
