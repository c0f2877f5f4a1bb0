"""The dashboard's memory and response times as downtimes pile up: python -m tests.benchmarks.dashboard"""

import argparse
import asyncio
import random
import statistics
import subprocess
import sys
import time

import orjson
import psutil
from confluent_kafka import Producer

from schemas.times import iso_text
from stream_app.dashboard.trail import MOST_POINTS
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.local.child_process import ChildProcess
from stream_app.kafka.local.server import local_kafka
from stream_app.kafka.topics import ensure_topics
from tests.stream_app.dashboard.samples import Client, advisory, eventually

PATHS = {
    "nothing": "/healthz",
    "list": "/api/components?limit=50",
    "last page": "/api/components?limit=50&offset={last}",
    "search": "/api/components?limit=50&q=be-77",
    "overview": "/page/overview",
    "component": "/page/component?id=tube-77",
}


def publish_downtime(producer, cluster, paces, number):
    """Every life lasts the whole run, which is the worst case for memory."""
    common = advisory("tube-00000", tick=str(number), time=iso_text(1.7e9 + 86_400 * number), age=number)
    for place, pace in enumerate(paces):
        name = f"tube-{place}"
        own = {"component": name, "group": f"line-{place % 200}", "damage": pace * number, "failure_risk": pace}
        producer.produce(cluster.advisories, orjson.dumps(common | own), name)
    producer.flush()


def start(cluster):
    kafka = ["--broker", cluster.broker, "--prefix", cluster.prefix]
    command = [sys.executable, "-m", "stream_app.cli", "dashboard", "--http", "127.0.0.1:0", *kafka]
    process = ChildProcess(command, stdout=subprocess.PIPE, text=True)
    return process, Client(process.stdout.readline().split()[1])


def report(title, process, client, components):
    def milliseconds(path):
        began = time.perf_counter()
        assert client.ask(path.format(last=components - 50)).status == 200
        return 1000 * (time.perf_counter() - began)

    times = {name: statistics.median(milliseconds(path) for _ in range(15)) for name, path in PATHS.items()}
    used = psutil.Process(process.pid)
    print(f"{title}: {used.memory_info().rss / 1e6:.0f} MB, {sum(used.cpu_times()[:2]):.0f} s of CPU so far")
    print("  median ms:", ", ".join(f"{name} {value:.1f}" for name, value in times.items()), flush=True)


def main(components, downtimes):
    def shows(number):
        page = client.get("/api/components?limit=200")
        return page["total"] == components and all(each["age"] == number for each in page["components"])

    paces = [random.Random(place).random() / 4 for place in range(components)]
    with local_kafka() as kafka:
        cluster = Cluster(kafka.address(), "wearcast")
        asyncio.run(ensure_topics(cluster))
        producer = Producer(
            {
                "bootstrap.servers": cluster.broker,
                "compression.type": "lz4",
                "queue.buffering.max.messages": 0,
                "log_level": 3,
            }
        )
        process, client = start(cluster)
        for number in range(1, downtimes + 1):
            publish_downtime(producer, cluster, paces, number)
            if number in (1, MOST_POINTS, downtimes):
                eventually(lambda number=number: shows(number), 3600)
                report(f"{components} components, {number} downtimes", process, client, components)
        del producer  # Or it complains when the broker stops.
        process.end()

        began = time.monotonic()
        process, client = start(cluster)
        eventually(lambda: shows(downtimes), 3600)
        report(f"Restarted, and the list is whole after {time.monotonic() - began:.1f} s", process, client, components)
        process.end()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--components", type=int, default=100_000)
    parser.add_argument("--downtimes", type=int, default=80)
    main(**vars(parser.parse_args()))
