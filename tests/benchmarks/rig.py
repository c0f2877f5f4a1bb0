"""What the worker's benchmarks share: a topic full of readings, and workers to watch."""

import sys
import time
import urllib.request
import uuid
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import orjson
from confluent_kafka import Producer
from confluent_kafka.admin import AdminClient, NewTopic

from schemas.times import iso_text
from stream_app.kafka.local.child_process import ChildProcess
from stream_app.kafka.local.ports import free_port

PARTITIONS = 4
CONFIG = """
[types.part]
threshold = 2000
resolution = 20
interval = "1d"
cost_preventive = 1
cost_failure = 5
arrivals = { shape = 44.88, rate = 32.43 }
damage = { family = "geometric", a = 4.29, b = 4.76 }
"""


def producer(broker):
    return Producer({"bootstrap.servers": broker, "partitioner": "murmur2_random", "linger.ms": 50, "log_level": 3})


def new_topic(broker):
    """An empty readings topic under a new prefix, which it gives."""
    prefix, admin = f"bench{uuid.uuid4().hex[:8]}", AdminClient({"bootstrap.servers": broker, "log_level": 3})
    [made] = admin.create_topics([NewTopic(f"{prefix}.readings", PARTITIONS, 1)]).values()
    made.result()
    return prefix


def readings(count, components, *, iso=False, levels=False):
    """Every component comes once, and then they come at random, a thousand a second up to now."""
    random, start = np.random.default_rng(0), time.time() - count / 1000
    owners, totals = random.integers(components, size=count), [0] * components
    owners[:components] = np.arange(components)
    for number, (owner, damage) in enumerate(
        zip(owners.tolist(), (random.geometric(0.5, count) - 1).tolist(), strict=True)
    ):
        totals[owner] += damage
        moment = round(start + number / 1000, 3)
        amount = ("level", totals[owner]) if levels else ("damage", damage)
        yield {"component": f"c{owner:07d}", "time": iso_text(moment) if iso else moment, amount[0]: amount[1]}


def fill(broker, records):
    """A new topic of these keys and messages. Gives its prefix."""
    prefix, sender = new_topic(broker), producer(broker)
    for number, (key, message) in enumerate(records):
        sender.produce(f"{prefix}.readings", orjson.dumps(message), key)
        if number % 90_000 == 0:
            sender.flush()
    sender.flush()
    return prefix


def keyed(messages):
    return ((message["component"], message) for message in messages)


def slope(progress, total):
    """Of (time, count) pairs, leaving out the first quarter, so that starting up counts against nobody."""
    steady = np.array([point for point in progress if progress[-1][1] / 4 <= point[1] < total])
    if len(steady) < 3:
        sys.exit("Too few commits to measure. Raise --readings.")
    return round(np.polyfit(steady[:, 0], steady[:, 1], 1)[0])


class Worker(ChildProcess):
    def __init__(self, broker, prefix, scratch, settings="", types=CONFIG):
        self.port, self.log = free_port(), scratch / f"worker-{uuid.uuid4().hex}.log"
        (scratch / "wearcast.toml").write_text(types + settings)
        line = [Path(sys.executable).with_name("wearcast"), "worker", "-c", scratch / "wearcast.toml"]
        with self.log.open("w") as log:
            super().__init__([*line, "--broker", broker, "--prefix", prefix, "--http", self.port], stderr=log)

    def metric(self, name):
        """Summed over its labels; 0 until the worker listens."""
        if self.poll() is not None:
            sys.exit(f"The worker ended:\n{self.log.read_text()[-2000:]}")
        with suppress(OSError), urllib.request.urlopen(f"http://127.0.0.1:{self.port}/metrics") as page:
            lines = page.read().decode().splitlines()
            return sum(float(line.split()[-1]) for line in lines if line.startswith((f"{name} ", f"{name}{{")))
        return 0

    def wait_for(self, name, value, seconds=300):
        deadline = time.monotonic() + seconds
        while self.metric(name) < value:
            if time.monotonic() > deadline:
                sys.exit(f"{name} did not reach {value}:\n{self.log.read_text()[-2000:]}")
            time.sleep(0.05)

    def peak_megabytes(self):
        [line] = (line for line in Path(f"/proc/{self.pid}/status").read_text().splitlines() if "VmHWM" in line)
        return round(int(line.split()[1]) * 1024 / 1e6)


@contextmanager
def running(*processes):
    try:
        yield processes
    finally:
        for process in processes:
            process.end(10)
