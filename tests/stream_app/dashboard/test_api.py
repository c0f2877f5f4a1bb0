"""The dashboard's process on a real broker, with no worker: the advisories are published here."""

import asyncio
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote

import orjson
import pytest
from aiokafka import AIOKafkaProducer

from schemas.times import iso_seconds
from stream_app.dashboard.guard import TOKEN_VARIABLE
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.local.server import local_kafka
from stream_app.kafka.partitioning import home
from stream_app.kafka.topics import ensure_topics
from tests.stream_app.dashboard.samples import AWKWARD_IDS, advisory, eventually, publish, read, start_dashboard

TOKEN = "0123456789abcdef-token"
PARTITIONS = 3


@pytest.fixture(scope="module")
def topics(broker):
    cluster = Cluster(broker, f"web-{uuid.uuid4().hex}")
    asyncio.run(ensure_topics(cluster, PARTITIONS))
    publish(cluster, cluster.advisories, map(advisory, AWKWARD_IDS))
    return cluster


@pytest.fixture(scope="module")
def dashboard(module_wearcast, topics):
    return start_dashboard(module_wearcast, topics)


def advise(dashboard, topics, component, **changes):
    publish(topics, topics.advisories, [advisory(component, **changes)])
    eventually(lambda: dashboard.listed(f"q={component}"))


def events(topics, component):
    return [record for record in read(topics, topics.readings) if record.key == component.encode()]


@pytest.mark.parametrize("component", AWKWARD_IDS)
def test_any_id_has_a_route(dashboard, component):
    assert dashboard.get(f"/api/components/{quote(component, safe='')}") == advisory(component)


def test_a_slash_in_an_id_need_not_be_escaped(dashboard):
    assert dashboard.get("/api/components/line%202/pump/7")["component"] == "line 2/pump/7"


def test_the_list_is_paged_and_filtered(dashboard, topics):
    risks = range(5)
    publish(topics, topics.advisories, [advisory(f"p{n}", group="paged", failure_risk=n / 10) for n in risks])
    eventually(lambda: len(dashboard.listed("group=paged")) == 5)
    page = dashboard.get("/api/components?group=paged&action=continue&action=failed&offset=1&limit=2")
    assert (page["total"], [each["component"] for each in page["components"]]) == (5, ["p3", "p2"])
    assert dashboard.listed("group=paged&action=replace") == []


@pytest.mark.parametrize(
    ("path", "body", "status", "words"),
    [
        ("/api/components?limit=1001", None, 400, "limit: Input should be less than or equal to 1000"),
        ("/api/components?offset=-1", None, 400, "offset"),
        ("/api/components?action=fix", None, 400, "'deferred', 'changed', 'continue' or 'replaced'"),
        ("/api/components?page=2", None, 400, "The fields are q, group"),
        ("/api/components/nobody", None, 404, "no advice"),
        ("/api/components/%ff", None, 404, "no advice"),
        ("/static/../routes.py", None, 404, "Not Found"),
        ("/api/events", None, 400, "either `component` or `machine`"),
        ("/api/orders", b'{"job": "7", "order": "WO-1"}', 400, "job: String should match"),
        ("/api/events", b'{"components": [], "event": "replaced"}', 400, "components: List should have at least 1"),
        ("/api/events", b'{"components": ["."], "event": "oiled"}', 400, "is no event"),
        ("/api/events", b'{"components": ["."], "event": "repaired"}', 400, "needs `to`"),
        ("/api/events", b'{"components": ["."], "event": "failed", "time": "soon"}', 400, "ISO 8601"),
        ("/api/events", b'{"components": ["."], "event": "reverted"}', 400, "no event to undo"),
        ("/page/plan", None, 404, "with -c FILE"),
        ("/api/replacements", None, 405, "Not Allowed"),
        ("/api/replacements", b"{", 400, "Send JSON"),
        ("/api/replacements", b"[]", 400, "JSON object"),
        ("/api/replacements", b'{"component": "."}', 400, "life: Field required"),
        ("/api/replacements", b'{"component": "nobody", "life": 1}', 404, "no advice"),
        ("/api/replacements", b'{"component": ".", "life": 2}', 409, "life 1"),
        pytest.param("/api/replacements", b" " * 20_000, 413, "size", id="large"),
    ],
)
def test_a_bad_request_is_explained(dashboard, path, body, status, words):
    response = dashboard.ask(path, body, {"Content-Type": "application/json"})
    assert response.status == status
    assert words in orjson.loads(response.body)["error"]


def test_a_replacement_is_recorded_once_at_home_and_outlasts_a_restart_with_no_worker(dashboard, topics, wearcast):
    advise(dashboard, topics, "twice", action="replace")
    began = time.time()
    with ThreadPoolExecutor() as pool:
        answers = [orjson.loads(answer.body)["recorded"] for answer in pool.map(dashboard.replace, ["twice"] * 4)]
    assert sorted(answers) == [False, False, False, True]
    assert "twice" not in dashboard.listed("action=replace")

    restarted = start_dashboard(wearcast, topics)
    assert "twice" in restarted.listed("action=replaced")
    assert orjson.loads(restarted.replace("twice").body) == {"recorded": False}
    [record] = events(topics, "twice")
    event = orjson.loads(record.value)
    assert (record.partition, event["event"]) == (home("twice", PARTITIONS), "replaced")
    assert began - 0.001 <= iso_seconds(event["time"]) <= time.time()


def test_a_type_on_plain_numbers_gets_a_plain_time(dashboard, topics):
    advise(dashboard, topics, "cycles", time=1200.0)
    dashboard.replace("cycles")
    assert [orjson.loads(record.value)["time"] for record in events(topics, "cycles")] == [1200]


def test_a_page_left_open_on_an_old_life_cannot_end_the_new_one(dashboard, topics):
    advise(dashboard, topics, "stale", life=2)
    assert orjson.loads(dashboard.replace("stale", life=1).body) == {"recorded": False}
    assert events(topics, "stale") == []


def test_the_past_is_read_whole_and_aborted_advice_is_not(wearcast, cluster):
    async def abort():
        async with AIOKafkaProducer(**cluster.client_options(), transactional_id=cluster.prefix) as producer:
            await producer.begin_transaction()
            await producer.send_and_wait(cluster.advisories, orjson.dumps(advisory("often", action="failed")))
            await producer.abort_transaction()

    asyncio.run(ensure_topics(cluster, 1))
    often = [advisory("often", time=age, age=age) for age in range(1, 25_000)]
    publish(cluster, cluster.advisories, [advisory("long ago"), *often])
    asyncio.run(abort())
    dashboard = start_dashboard(wearcast, cluster)
    trail = dashboard.get("/page/component?id=often")["trail"]
    assert dashboard.get("/api/components/often") == often[-1]
    assert (trail[0]["age"], trail[-1]["age"]) == (1, 24_999)
    assert dashboard.listed("q=long") == ["long ago"]


def test_an_outage_of_kafka_is_shown_and_outlived(wearcast):
    settings = {"broker.session.timeout.ms": "2000", "broker.heartbeat.interval.ms": "200"}
    with local_kafka(settings=settings, brief=True) as kafka:
        cluster, [node] = Cluster(kafka.address(), "outage"), kafka.nodes
        asyncio.run(ensure_topics(cluster, 1))
        publish(cluster, cluster.advisories, [advisory("before", action="replace")])
        dashboard = start_dashboard(wearcast, cluster)
        node.kill()
        eventually(lambda: dashboard.get("/api/components")["feed"] == "offline")
        assert dashboard.replace("before").status == 503
        assert dashboard.listed("action=replace") == ["before"]

        node.start()
        advise(dashboard, cluster, "after")
        eventually(lambda: dashboard.get("/api/components")["feed"] == "live")
        assert dashboard.replace("before").status == 200
        assert len(events(cluster, "before")) == 1


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
        ({"Content-Type": "text/plain"}, 415),
        ({"Content-Type": "application/x-www-form-urlencoded"}, 415),
    ],
)
def test_other_sites_cannot_write(dashboard, headers, status):
    assert dashboard.replace("a/b", headers=headers).status == status
    assert "replaced" not in dashboard.get("/api/components/a%2Fb")


@pytest.mark.parametrize(
    ("host", "status"),
    [("localhost:80", 200), ("[::1]:80", 200), ("other.example", 403), ("127.0.0.1.other.example:80", 403), ("", 403)],
)
def test_without_a_token_only_loopback_names_are_answered(dashboard, host, status):
    assert dashboard.ask("/api/components", headers={"Host": host}).status == status


@pytest.mark.parametrize("path", ["/", "/static/app.js", "/api/components", "/nowhere"])
def test_every_answer_forbids_inline_code_other_hosts_and_frames(dashboard, path):
    policy = dashboard.ask(path).headers["Content-Security-Policy"]
    assert {"default-src 'none'", "script-src 'self'", "frame-ancestors 'none'"} <= set(policy.split("; "))
    assert "unsafe" not in policy


def test_with_a_token_all_data_needs_it(wearcast, topics, tmp_path):
    (tmp_path / "token").write_text(f"{TOKEN}\n")
    guarded = start_dashboard(wearcast, topics, "--token-file", tmp_path / "token", token=TOKEN)
    pages = ["/page/overview", "/page/component?id=.", "/page/readings?id=.", "/page/rejections", "/page/forecast"]
    for path in ["/", "/api/components", "/api/components/a%2Fb", *pages]:
        for wrong in ("", "Bearer", f"Bearer {TOKEN}x", f"Basic {TOKEN}", "Bearer é"):
            assert guarded.ask(path, headers={"Authorization": wrong}).status == 401
        assert guarded.ask(path, headers={"Authorization": f"Bearer {TOKEN}", "Host": "plant.example"}).status == 200
    assert guarded.replace("a/b").status == 401
    assert guarded.ask("/healthz").status == 200
    assert TOKEN not in guarded.process.out + guarded.process.err


@pytest.mark.parametrize(
    ("address", "token", "words"),
    [
        ("0.0.0.0:0", "", "needs a token"),
        ("127.0.0.1:0", "short", "16 to 1024"),
        ("127.0.0.1", "", "write HOST:PORT"),
        ("127.0.0.1:65536", "", "write HOST:PORT"),
    ],
)
def test_it_refuses_to_start_on_a_bad_address_or_token(wearcast, broker, address, token, words):
    refused = wearcast.run("dashboard", "--broker", broker, "--http", address, env={TOKEN_VARIABLE: token}, status=1)
    assert words in refused.err


def test_a_port_in_use_is_one_line(wearcast, dashboard, broker):
    refused = wearcast.run("dashboard", "--broker", broker, "--http", dashboard.url.removeprefix("http://"), status=1)
    assert "address already in use. Give --http another address." in refused.err
