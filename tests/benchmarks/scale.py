"""Large fleets, and the time from a tick to its last advisory. Run through `race`."""

import itertools
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import orjson
from confluent_kafka import Consumer, TopicPartition

from tests.benchmarks.rig import PARTITIONS, Worker, fill, keyed, producer, readings, running

TICKS, STEADY_RATE = 100, 20_000


def announce(broker, prefix, name):
    sender = producer(broker)
    sender.produce(f"{prefix}.ticks", orjson.dumps({"tick": name}))
    sender.flush()


def seconds_to_plan(broker, prefix, scratch):
    began, line = time.monotonic(), [Path(sys.executable).with_name("wearcast"), "plan", "--json"]
    kafka = ["-c", scratch / "wearcast.toml", "--broker", broker, "--prefix", prefix]
    subprocess.run([*line, *kafka], check=True, stdout=subprocess.DEVNULL)
    return time.monotonic() - began


def large_fleets(broker, scratch, options):
    for components, total in (
        (10_000, options.readings // 6),
        (10_000, options.readings),
        (100_000, options.readings),
        (1_000_000, options.readings),
    ):
        prefix = fill(broker, keyed(readings(total, components)))
        with running(Worker(broker, prefix, scratch)) as [worker]:
            worker.wait_for("wearcast_readings_total", 1)
            began = time.monotonic()
            worker.wait_for("wearcast_readings_total", total)
            read = time.monotonic()
            announce(broker, prefix, "downtime")
            worker.wait_for("wearcast_advisories_total", components)
            tick_seconds, peak = time.monotonic() - read, worker.peak_megabytes()
        restarted = time.monotonic()
        with running(Worker(broker, prefix, scratch)) as [worker]:
            worker.wait_for("wearcast_restore_seconds_count", PARTITIONS)
            restart_seconds, plan_seconds = time.monotonic() - restarted, seconds_to_plan(broker, prefix, scratch)
            assert worker.metric("wearcast_components") == components
            restore_seconds = worker.metric("wearcast_restore_seconds_sum") / PARTITIONS  # they restore side by side
            peak = max(peak, worker.peak_megabytes())
        print(
            f"{components:>9,} components, backlog of {total:,}: read in {read - began:.1f} s, "
            f"tick {tick_seconds:.2f} s, restore {restore_seconds:.2f} s, peak {peak} MB; "
            f"from a process's start, restored in {restart_seconds:.1f} s and planned in {plan_seconds:.1f} s"
        )


def keep_sending(broker, prefix, components, stop):
    sender, names = producer(broker), itertools.cycle(f"c{number:07d}" for number in range(components))
    began = time.monotonic()
    for round_number in itertools.count(1):
        for name in itertools.islice(names, STEADY_RATE // 20):
            sender.produce(f"{prefix}.readings", orjson.dumps({"component": name, "damage": 1}), name)
        sender.poll(0)
        if stop.wait(max(began + round_number / 20 - time.monotonic(), 0)):
            sender.flush()
            return


def latency(broker, scratch, options, components=10_000):
    """From sending a tick until a read_committed subscriber has its last advisory."""
    prefix, stop, seconds = fill(broker, keyed(readings(components, components))), threading.Event(), []
    with running(Worker(broker, prefix, scratch)) as [worker]:
        worker.wait_for("wearcast_readings_total", components)
        subscriber = Consumer({"bootstrap.servers": broker, "group.id": "bench", "fetch.wait.max.ms": 20})
        subscriber.assign([TopicPartition(f"{prefix}.advisories", number, 0) for number in range(PARTITIONS)])
        load = threading.Thread(target=keep_sending, args=(broker, prefix, components, stop), daemon=True)
        load.start()
        for number in range(TICKS):
            began, seen = time.monotonic(), 0
            announce(broker, prefix, f"tick-{number}")
            while seen < components and time.monotonic() < began + 60:
                seen += len(subscriber.consume(components - seen, 0.02))
            seconds.append(time.monotonic() - began)
            time.sleep(0.1)
        stop.set()
        load.join()
        subscriber.close()
    median, slowest = np.percentile(seconds, [50, 99])
    print(f"{components:,} components, {STEADY_RATE:,} readings/s: median {median:.2f} s, p99 {slowest:.2f} s")
