"""Advisories made up for tests, and a client for a running dashboard."""

import asyncio
import http.client
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from urllib.parse import urlsplit

import orjson

from stream_app.kafka.publishing import publishing
from stream_app.kafka.subscribing import subscribing

AWKWARD_IDS = [
    '<img src=x onerror="document.title=1">',
    "line 2/pump/7",
    "/lead//and/trail/",
    "..",
    ".",
    "a%2Fb",
    "a/b",
    "100% + more?x=1&y#z",
    "Größe 🔧 泵 \u202eطلمبة",
    "two\nlines\n",
    " padded ",
    "{id}\\",
    "x" * 256,
]


def advisory(component, **changes):
    return {
        "id": "0123456789abcdef",
        "version": 1,
        "component": component,
        "type": "filament",
        "group": None,
        "life": 1,
        "tick": "week-11",
        "time": "2026-03-09T06:00:00Z",
        "action": "continue",
        "damage": 20.0,
        "shocks": 14,
        "age": 11.0,
        "limit": 39.0,
        "threshold": 50.0,
        "failure_risk": 0.001,
        "remaining_life": {"p10": 9.0, "p50": 17.0, "p90": 30.0},
        "policy": "bayes",
        "model": "9f2c41d0",
        "notes": [],
        "summary": f"Keep {component} running: damage 20 of 50 is below its limit of 39.",
    } | changes


def _run(coroutine):
    """In a thread, because Playwright keeps an event loop running in this one."""
    with ThreadPoolExecutor() as pool:
        return pool.submit(asyncio.run, coroutine).result()


def publish(cluster, topic, messages):
    """Each goes to its component's home."""

    async def send():
        async with publishing(cluster) as publisher:
            for message in messages:
                await publisher.send(topic, orjson.dumps(message), message.get("component", "").encode() or None)

    _run(send())


def read(cluster, topic):
    async def everything():
        async with subscribing(cluster, topic) as subscription:
            return [record async for batch in subscription.to_end() for record in batch]

    return _run(everything())


def eventually(look, seconds=120):
    deadline = time.monotonic() + seconds
    while not (seen := look()):
        assert time.monotonic() < deadline, f"not so after {seconds} s"
        time.sleep(0.05)
    return seen


class Client:
    """Sends paths and headers exactly as given."""

    def __init__(self, url):
        self.url = url

    def ask(self, path, body=None, headers=None):
        connection = http.client.HTTPConnection(urlsplit(self.url).netloc, timeout=60)
        connection.request("GET" if body is None else "POST", path, body, headers or {})
        response = connection.getresponse()
        response.body = response.read()
        connection.close()
        return response

    def wait_for(self, path):
        def answers():
            with suppress(ConnectionError):
                return self.ask(path).status == 200

        eventually(answers, 300)

    def get(self, path):
        response = self.ask(path)
        assert response.status == 200, response.body
        return orjson.loads(response.body)

    def replace(self, component, life=1, headers=None):
        body = orjson.dumps({"component": component, "life": life})
        return self.ask("/api/replacements", body, {"Content-Type": "application/json"} | (headers or {}))

    def listed(self, query=""):
        return [each["component"] for each in self.get(f"/api/components?{query}")["components"]]


def start_dashboard(wearcast, cluster, *arguments, token="", **options):
    """A client, with the dashboard's `process`, once the topics are read."""
    kafka = ("--broker", cluster.broker, "--prefix", cluster.prefix)
    process = wearcast.start("dashboard", "--http", "127.0.0.1:0", *kafka, *arguments, **options)
    client = Client(process.wait_for("ready http").split()[1])
    client.process = process
    eventually(
        lambda: b'"feed":"live"' in client.ask("/page/overview", None, {"Authorization": f"Bearer {token}"}).body
    )
    return client
