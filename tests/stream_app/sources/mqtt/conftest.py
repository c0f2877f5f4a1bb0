"""A real Mosquitto, and bridges between it and Kafka."""

import asyncio
import getpass
import queue
import socket
import subprocess
import threading
import time

import orjson
import pytest
from paho.mqtt import publish
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from stream_app.kafka.local.child_process import ChildProcess
from stream_app.kafka.local.ports import free_port
from stream_app.kafka.topics import ensure_topics


class Mosquitto:
    def __init__(self, program, folder):
        self.program, self.port, self.process = program, free_port(), None
        self.settings = folder / "mosquitto.conf"
        self.settings.write_text(
            f"user {getpass.getuser()}\npersistence true\npersistence_location {folder}/\nper_listener_settings true\n"
            "allow_duplicate_messages true\n"  # a copy for each subscription, as MQTT allows and 2.1 does by default
            f"listener {self.port} 127.0.0.1\nallow_anonymous true\n"
        )

    def start(self):
        self.process = ChildProcess([self.program, "-c", self.settings], stderr=subprocess.DEVNULL)
        while True:
            assert self.process.poll() is None
            with socket.socket() as probe:
                if not probe.connect_ex(("127.0.0.1", self.port)):
                    return
            time.sleep(0.05)

    def stop(self):
        self.process.end(30)

    def restart_with(self, *lines):
        self.stop()
        self.settings.write_text(self.settings.read_text() + "".join(f"{line}\n" for line in lines))
        self.start()

    def publish(self, topic, payloads, retain=False, qos=1):
        publish.multiple([(topic, payload, qos, retain) for payload in payloads], "127.0.0.1", self.port)

    def shocks(self, sizes, topic="plant/a", qos=1):
        self.publish(topic, [orjson.dumps({"damage": size}) for size in sizes], qos=qos)


@pytest.fixture
def mosquitto(mosquitto_program, tmp_path):
    server = Mosquitto(mosquitto_program, tmp_path)
    server.start()
    yield server
    server.stop()


@pytest.fixture
def config(tmp_path):
    """Writes a source for each filter. The first reads `damage`, the second `damage1`, and so on."""

    def config(*filters):
        source = '[[sources]]\nmqtt = "{}"\ncomponent = "$topic.1"\ndamage = "damage{}"\n'
        path = tmp_path / "w.toml"
        path.write_text("".join(source.format(each, number or "") for number, each in enumerate(filters)))
        return path

    return config


@pytest.fixture
def bridge(wearcast, mosquitto, config):
    def bridge(cluster, *more, filters=("plant/#",), settings=None, is_ready=True, **options):
        asyncio.run(ensure_topics(cluster, 2))
        kafka = ["--broker", cluster.broker, "--prefix", cluster.prefix]
        address = ["--mqtt", f"127.0.0.1:{mosquitto.port}"]
        command = wearcast.start("mqtt", "-c", settings or config(*filters), *kafka, *address, *more, **options)
        if is_ready:
            command.wait_for("ready")
        return command

    return bridge


@pytest.fixture
def advice(mosquitto):
    """A queue of the topics below plant/advice that are published to."""
    topics, subscribed = queue.Queue(), threading.Event()
    listener = Client(CallbackAPIVersion.VERSION2)
    listener.on_message = lambda *arguments: topics.put(arguments[2].topic)
    listener.on_subscribe = lambda *_: subscribed.set()
    listener.connect("127.0.0.1", mosquitto.port)
    listener.subscribe("plant/advice/#", 1)
    listener.loop_start()
    try:
        assert subscribed.wait(60)
        yield topics
    finally:
        listener.disconnect()
        listener.loop_stop()
