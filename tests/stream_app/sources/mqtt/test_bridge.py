"""The bridge between real Mosquitto and real Kafka."""

import asyncio
import subprocess
import time
from pathlib import Path

import orjson
import pytest
import trustme

from stream_app.kafka.cluster import Cluster
from stream_app.kafka.local.ports import free_port
from stream_app.kafka.local.server import local_kafka
from stream_app.kafka.topics import ensure_topics
from tests.stream_app.topic_tools import records_of, send

pytestmark = pytest.mark.slow


def sizes_up_to(cluster, last):
    def sizes(records):
        return [orjson.loads(record.value)["damage"] for record in records]

    return sizes(records_of(cluster, cluster.readings, until=lambda records: last in sizes(records)))


def with_quality(path):
    path.write_text(path.read_text() + 'quality = "Status"\n')
    return path


def test_messages_are_mapped_rejected_or_counted(bridge, mosquitto, cluster, config):
    mosquitto.publish("plant/a", [b'{"damage": 99}'], retain=True)
    running = bridge(cluster, settings=with_quality(config("plant/#")))
    mosquitto.publish("plant/a", [b"garbage", b'{"oil": 50}', b'{"damage": "2"}'])

    [reading] = records_of(cluster, cluster.readings, until=len)
    [rejection] = records_of(cluster, cluster.rejected, until=len)
    assert (reading.key, reading.value) == (b"a", b'{"component":"a","damage":2.0}')
    assert (rejection.value, dict(rejection.headers)["origin"]) == (b"garbage", b"mqtt:plant/a")
    mosquitto.publish("plant/a", [b'{"damage": 1}'] * 20)
    running.wait_for("anything at `Status`")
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
    with local_kafka(brief=True) as kafka:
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


@pytest.mark.parametrize(
    "filters",
    [
        ["plant/a", "plant/a"],
        ["plant/#", "plant/+"],
        ["plant/+", "+/a"],
        ["$share/one/plant/#", "plant/a"],
        ["$share/one/plant/a", "$share/two/plant/a"],
    ],
    ids=" ".join,
)
def test_overlapping_filters_pass_on_each_message_once(bridge, mosquitto, cluster, filters):
    bridge(cluster, filters=filters)
    mosquitto.shocks([8], "office/b")
    mosquitto.shocks([1, 1])
    mosquitto.publish("plant/a", [b'{"damage1": 2}', b'{"damage": 3}'])
    assert sizes_up_to(cluster, 3) == [1, 1, 2, 3]


def test_two_bridges_that_share_overlapping_filters_pass_on_each_message_once(bridge, mosquitto, cluster):
    filters = ["$share/one/plant/+", "+/a"]
    both = [bridge(cluster, "--client-id", name, filters=filters) for name in ("left", "right")]
    mosquitto.shocks(range(10))
    records_of(cluster, cluster.readings, until=lambda records: len(records) >= 10)
    for running in both:
        running.end(30)
        assert "5 passed on" in running.err
    assert sorted(sizes_up_to(cluster, 9)) == list(range(10))


@pytest.mark.parametrize(
    "edits",
    [["plant/a", "plant/#", "plant/+", "plant/a"], ["plant/a", "$share/one/plant/a", "$share/two/plant/a", "plant/a"]],
    ids=["plain", "shared"],
)
def test_an_edited_filter_repeats_nothing_and_keeps_the_queue(bridge, mosquitto, cluster, edits):
    expected = []
    for size, topic_filter in enumerate(edits):
        running = bridge(cluster, filters=[topic_filter])
        mosquitto.shocks([size, size + 10])
        expected += [size, size + 10]
        assert sizes_up_to(cluster, size + 10) == expected
        running.end(30)
        mosquitto.shocks([20] * 50)  # more than Mosquitto sends at once, so some are still queued at the change
        expected += [20] * 50


def test_overlapping_subscriptions_of_which_kafka_has_no_record_are_ended(bridge, mosquitto, cluster):
    for number, topic_filter in enumerate(["plant/+", "+/a"]):
        elsewhere = Cluster(cluster.broker, f"{cluster.prefix}-{number}")
        bridge(elsewhere, "--client-id", "same", filters=[topic_filter]).end(30)
    bridge(cluster, "--client-id", "same", filters=["plant/+", "+/a"])
    mosquitto.shocks([1, 2])
    assert sizes_up_to(cluster, 2) == [1, 2]


def test_filters_are_taken_one_by_one_where_the_broker_refuses_a_wider_one(bridge, mosquitto, cluster, tmp_path):
    libraries = Path(mosquitto.program).resolve().parents[1] / "lib"
    plugin = next(libraries.rglob("mosquitto_dynamic_security.so"))
    rules = [{"acltype": "subscribeLiteral", "topic": topic, "allow": True} for topic in ("plant/+", "+/a")]
    access = {
        "defaultACLAccess": {"publishClientSend": True, "publishClientReceive": True, "unsubscribe": True},
        "roles": [{"rolename": "reader", "acls": rules}],
        "groups": [{"groupname": "anybody", "roles": [{"rolename": "reader"}]}],
        "anonymousGroup": "anybody",
    }
    (tmp_path / "access.json").write_bytes(orjson.dumps(access))
    mosquitto.restart_with(f"plugin {plugin}", f"plugin_opt_config_file {tmp_path}/access.json")

    running = bridge(cluster, filters=["plant/+", "+/a"])
    mosquitto.shocks([1, 2], "plant/b")
    assert sizes_up_to(cluster, 2) == [1, 2] and "may come twice" in running.err
    running.end(30)

    refused = bridge(cluster, filters=["plant/#"], is_ready=False)
    assert refused.wait(60) == 1 and "may not subscribe to plant/#" in refused.err
    mosquitto.shocks([3], "plant/b")
    bridge(cluster, filters=["plant/+"])
    assert sizes_up_to(cluster, 3) == [1, 2, 3]


def test_a_long_queue_that_the_broker_sends_at_once_does_not_stop_the_start(bridge, mosquitto, cluster):
    mosquitto.restart_with("max_inflight_messages 0", "max_queued_messages 5000")
    bridge(cluster).end(30)
    mosquitto.shocks(range(3000))
    bridge(cluster)
    assert sizes_up_to(cluster, 2999) == list(range(3000))


@pytest.mark.parametrize(("is_queued", "expected"), [("false", [1, 3]), ("true", [1, 2, 3])])
def test_qos_0_loses_what_is_sent_while_the_bridge_is_away(bridge, mosquitto, cluster, is_queued, expected):
    mosquitto.restart_with(f"queue_qos0_messages {is_queued}")
    running = bridge(cluster)
    mosquitto.shocks([1], qos=0)
    assert sizes_up_to(cluster, 1) == [1]
    running.end(30)
    mosquitto.shocks([2], qos=0)
    mosquitto.shocks([3])
    bridge(cluster)
    assert sizes_up_to(cluster, 3) == expected and "QoS 0" in running.err


def test_advisories_are_published_from_the_first_start_on_and_never_read_back(bridge, mosquitto, advice, cluster):
    def advise(component):
        send(cluster, cluster.advisories, {"value": orjson.dumps({"component": component, "damage": 5})})

    asyncio.run(ensure_topics(cluster, 2))
    advise("old")
    bridge(cluster).end(30)
    bridge(cluster, "--publish", "plant/advice/{component}").end(30)
    advise("a/#")
    bridge(cluster, "--publish", "plant/advice/{component}")
    assert advice.get(timeout=60) == "plant/advice/a%2F%23"
    mosquitto.shocks([1])
    assert sizes_up_to(cluster, 1) == [1] and advice.empty()


def test_tls_and_a_password_are_checked(bridge, mosquitto, mosquitto_passwd_program, cluster, tmp_path):
    authority, port = trustme.CA(), free_port()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "server.pem")
    subprocess.run([mosquitto_passwd_program, "-c", "-b", tmp_path / "passwords", "plant", "hunter2"], check=True)
    mosquitto.restart_with(
        f"listener {port} 127.0.0.1\npassword_file {tmp_path}/passwords",
        f"certfile {tmp_path}/server.pem\nkeyfile {tmp_path}/server.pem",
    )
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


def test_the_dry_run_needs_no_kafka(wearcast, mosquitto, config):
    mosquitto.publish("plant/a", [b'{"damage": 2}'], retain=True)
    settings = with_quality(config("plant/#"))
    running = wearcast.start("mqtt", "-c", settings, "--mqtt", f"127.0.0.1:{mosquitto.port}", "--dry-run")
    assert running.wait_for("->") == '  -> {"component":"a","damage":2.0}'
    mosquitto.publish("plant/a", [b'{"shock": {"size": 2}}'])
    assert running.wait_for("nothing at `damage`").endswith("The message has `shock.size`.")
    running.end(30)
    assert running.returncode == 0 and "Traceback" not in running.err and "anything at `Status`" in running.err
