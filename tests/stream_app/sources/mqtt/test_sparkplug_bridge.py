"""Sparkplug B through real Mosquitto."""

import queue

import orjson
import pytest
import tomlkit
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.stream_app.sources.formats.test_sparkplug_sessions import SOURCES, Gateway, ms
from tests.stream_app.topic_tools import records_of
from tests.wire import MAPPINGS, fields, levels, wire_sample

pytestmark = pytest.mark.slow
SAMPLE = wire_sample("sparkplug")


@pytest.fixture
def settings(tmp_path):
    sources = [{"mqtt": "spBv1.0/plant/#", **MAPPINGS["sparkplug"]}, {"mqtt": "telegraf", **MAPPINGS["line-protocol"]}]
    (path := tmp_path / "formats.toml").write_text(tomlkit.dumps({"sources": sources}))
    return path


@pytest.fixture
def commands(mosquitto):
    """A queue of what the plant's nodes are told."""
    heard, listener = queue.Queue(), Client(CallbackAPIVersion.VERSION2)
    listener.on_message = listener.on_subscribe = lambda *arguments: heard.put(arguments[2])
    listener.connect("127.0.0.1", mosquitto.port)
    listener.subscribe("spBv1.0/+/NCMD/#")
    listener.loop_start()
    heard.get(timeout=60)
    yield heard
    listener.disconnect()
    listener.loop_stop()


def publish(mosquitto, records, **options):
    for topic, value in records:
        mosquitto.publish(topic.decode(), [value], **options)


def messages_in(records):
    return [orjson.loads(record.value) for record in records]


def read(cluster, count):
    records = records_of(cluster, cluster.readings, until=lambda records: len(levels(messages_in(records))) >= count)
    return levels(messages_in(records))


def test_the_samples_give_their_readings_and_aliases_outlast_a_killed_bridge(bridge, mosquitto, cluster, settings):
    running = bridge(cluster, settings=settings)
    publish(mosquitto, SAMPLE.records[:-3], qos=0)
    read(cluster, 9)
    running.end()
    bridge(cluster, settings=settings)
    publish(mosquitto, SAMPLE.records[-3:], qos=0)
    assert read(cluster, 12) == SAMPLE.readings
    mosquitto.publish("telegraf", [value for _, value in wire_sample("line-protocol").records])
    assert read(cluster, 24) == sorted(SAMPLE.readings * 2)
    assert not records_of(cluster, cluster.rejected)
    sent = messages_in(records_of(cluster, cluster.readings))
    died = {one["component"] for one in sent if one.get("reporting") == "offline"}
    assert died == {"pump-1", "pump-2", "pump-3"}


def test_a_missed_birth_is_asked_for_only_on_request_and_the_data_can_be_resent(
    bridge, mosquitto, cluster, settings, commands, wearcast
):
    def sent(data, rejections):
        publish(mosquitto, data)
        return records_of(cluster, cluster.rejected, until=lambda records: len(records) == rejections)

    running = bridge(cluster, settings=settings)
    assert dict(sent(SAMPLE.records[4:5], 1)[0].headers)["reason"] == b"no_birth"
    running.end(30)
    assert commands.empty()

    running = bridge(cluster, "--rebirth", settings=settings)
    sent(SAMPLE.records[5:6], 2)
    command = commands.get(timeout=60)
    assert command.topic == "spBv1.0/plant/NCMD/gw1" and fields((1, "Node Control/Rebirth")) in command.payload
    assert command.payload.endswith(fields((4, 11), (14, 1)))  # a Boolean that is true
    sent(SAMPLE.records[6:7], 3)
    publish(mosquitto, SAMPLE.records[:4])
    read(cluster, 3)
    wearcast.run("rejected", "--resend", "-c", settings, "--broker", cluster.broker, "--prefix", cluster.prefix)
    assert read(cluster, 6) == [reading for reading in SAMPLE.readings if reading[1] < SAMPLE.readings[2][1]]
    assert running.err.count("for a rebirth") == 1


def test_a_rebirth_after_a_restart_repeats_no_event_and_a_gap_in_seq_asks_for_one(
    bridge, mosquitto, cluster, settings, commands
):
    def events_after(node, readings):
        publish(mosquitto, [(record.key, record.value) for record in node.records])
        node.records.clear()
        records = records_of(cluster, cluster.readings, until=lambda records: len(records) >= readings)
        return sorted(one["time"] for one in (orjson.loads(record.value) for record in records) if "event" in one)

    sources = [{"mqtt": "spBv1.0/#", "format": "sparkplug", "component": "device", **own} for own in SOURCES]
    settings.write_text(tomlkit.dumps({"sources": sources}))
    running, node = bridge(cluster, settings=settings), Gateway()
    node.birth(0, LastAction="IDLE").data(1, LastAction="SWAP").birth(2, Wear=1.0, LastAction="SWAP")
    assert events_after(node.data(3, LastAction="IDLE").data(4, Wear=2.0), 3) == [ms(1)]
    running.end(30)

    running = bridge(cluster, "--rebirth", settings=settings)
    events_after(node.data(5, LastAction="SWAP", is_lost=True).data(6, Wear=0.0), 4)
    assert commands.get(timeout=60).topic == "spBv1.0/g/NCMD/n"
    node.birth(7, LastAction="SWAP").birth(8, LastAction="SWAP").data(9, Wear=1.0).data(10, Wear=2.0)
    assert events_after(node, 7) == [ms(1), ms(7)]
    running.end(30)
    assert "g/n has a gap of 1 in" in running.err and "1 missed" in running.err


def test_a_retained_birth_tells_the_aliases_but_is_no_new_reading(bridge, mosquitto, cluster, settings):
    publish(mosquitto, SAMPLE.records[:4], retain=True)
    bridge(cluster, settings=settings)
    publish(mosquitto, SAMPLE.records[4:7])
    assert [level for _, _, level in read(cluster, 3)] == [12.25, 24.5, 2]
