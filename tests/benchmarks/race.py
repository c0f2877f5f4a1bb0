"""The worker's speed, on one local broker: against its peers, on other forms of input, at scale, and at a tick.

In the race each runner is one process on the same topic, and its rate is the slope of its group's committed offsets.
The race is run on our own form of message, and on a plant's, which each runner must also filter.
The peers only sum damage and shocks; they check nothing and decide nothing. Kafka Streams needs a JDK and Maven.
"""

import argparse
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

from confluent_kafka import Consumer, KafkaException, TopicPartition
from confluent_kafka.admin import AdminClient

from stream_app.kafka.local.child_process import ChildProcess
from stream_app.kafka.local.server import local_kafka
from tests.benchmarks import measures, scale
from tests.benchmarks.rig import PARTITIONS, Worker, fill, keyed, new_topic, readings, running, slope

PEERS = Path(__file__).with_name("peers")
SECONDS = 30
COMPONENTS = 10_000
SOURCE = """
[[sources]]
topic = "%s"
where = { kind = "wear" }
component = "device"
time = "ts"
damage = "values.chip"
"""


def as_a_plant_sends(messages):
    for one in messages:
        values = {"temperature": 41.5, "chip": one["damage"]}
        yield one["component"], {"device": one["component"], "kind": "wear", "ts": one["time"], "values": values}


def start_peer(runner, broker, topic, group, scratch, form):
    line = [sys.executable, PEERS / f"{runner}_peer.py"]
    if runner == "streams":
        if not shutil.which("mvn"):
            sys.exit("Kafka Streams needs a JDK and Maven. Install them, or pass --runners wearcast,quix.")
        folders = f"-DoutputDirectory={scratch / 'jars'}", f"-DmarkersDirectory={scratch / 'markers'}"
        subprocess.run(
            ["mvn", "-q", "-f", PEERS / "pom.xml", "dependency:copy-dependencies", *folders],
            check=True,
            capture_output=True,
        )
        line = ["java", "-cp", f"{scratch / 'jars'}/*", PEERS / "StreamsPeer.java"]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    return ChildProcess([*line, broker, topic, group, scratch / group, form], **quiet)


def rate_by_offsets(runner, broker, prefix, total, scratch, form):
    """With a source, ours counts what it has applied: its offsets there would show only what it has converted."""
    if runner == "wearcast" and form == "plant":
        progress = readings_applied(broker, new_topic(broker), total, scratch, SOURCE % f"{prefix}.readings")
        return slope(progress, total)
    group = prefix if runner == "wearcast" else f"{prefix}-{runner}-{time.time_ns()}"
    watcher = Consumer({"bootstrap.servers": broker, "group.id": group, "isolation.level": "read_uncommitted"})
    partitions = [TopicPartition(f"{prefix}.readings", number) for number in range(PARTITIONS)]
    progress, done, deadline = [], 0, time.monotonic() + 120
    if runner == "wearcast":
        process = Worker(broker, prefix, scratch)
    else:
        process = start_peer(runner, broker, f"{prefix}.readings", group, scratch, form)
    with running(process):
        while done < total and time.monotonic() < deadline and process.poll() is None:
            time.sleep(0.05)
            with suppress(KafkaException):
                if (now_done := sum(max(one.offset, 0) for one in watcher.committed(partitions, timeout=10))) > done:
                    deadline = deadline if progress else time.monotonic() + SECONDS
                    progress.append((time.monotonic(), done := now_done))
    watcher.close()
    if runner == "wearcast":
        forget(broker, prefix)
    return slope(progress or [(0, 0)], total)


def forget(broker, prefix):
    """Delete what a worker has stored, so that the next one reads the same topic from its start."""
    admin = AdminClient({"bootstrap.servers": broker, "log_level": 3})
    for deleted in (
        *admin.delete_topics([f"{prefix}.state"]).values(),
        *admin.delete_consumer_groups([prefix]).values(),
    ):
        deleted.result()


def race(broker, scratch, options, form="own"):
    prefix = fill(broker, (keyed if form == "own" else as_a_plant_sends)(readings(options.readings, COMPONENTS)))
    rates = {runner: [] for runner in options.runners.split(",")}
    for _ in range(options.runs):
        for runner, found in rates.items():
            found.append(rate_by_offsets(runner, broker, prefix, options.readings, scratch, form))
    ours = statistics.median(next(iter(rates.values())))
    for runner, found in rates.items():
        rate = statistics.median(found)
        print(f"{runner:10} {rate:>10,.0f} readings/s  the first is {ours / rate:5.1f} times that  runs: {found}")


def readings_applied(broker, prefix, total, scratch, settings="", workers=1):
    """Pairs of a time and a count."""
    progress, done = [], 0
    with running(*(Worker(broker, prefix, scratch, settings) for _ in range(workers))) as started:
        while done < total:
            time.sleep(0.1)
            if (now_done := sum(worker.metric("wearcast_readings_total") for worker in started)) > done:
                progress.append((time.monotonic(), done := now_done))
        if max(worker.metric("wearcast_readings_total") for worker in started) > 0.9 * total and workers > 1:
            sys.exit("One worker did nearly all before the other had joined. Raise --readings.")
    forget(broker, prefix)
    return progress


def rate_by_readings(broker, prefix, total, scratch, *settings):
    """From the first commit to the last: forwarding adds offsets, and most of it comes first."""
    progress = readings_applied(broker, prefix, total, scratch, *settings)
    return round((total - progress[0][1]) / (progress[-1][0] - progress[0][0]))


def through_a_source(broker, records):
    """The prefix and the settings of a worker that maps these."""
    return new_topic(broker), SOURCE % f"{fill(broker, records)}.readings"


def forms(broker, scratch, options):
    total = options.readings
    plain = fill(broker, keyed(readings(total, COMPONENTS)))
    hundreds = zip(*[readings(total, COMPONENTS)] * 100, strict=False)
    cases = {
        "as in the race": lambda: (plain,),
        "adaptive policy": lambda: (plain, 'policy = "adaptive"'),
        "two workers": lambda: (plain, "", 2),
        "ISO times": lambda: (fill(broker, keyed(readings(total, COMPONENTS, iso=True))),),
        "level readings": lambda: (fill(broker, keyed(readings(total, COMPONENTS, levels=True))),),
        "no keys": lambda: (fill(broker, ((None, one) for one in readings(total, COMPONENTS))),),
        "arrays of 100, no keys": lambda: (fill(broker, ((None, array) for array in hundreds)),),
        "an escape in each id": lambda: (
            fill(broker, keyed(one | {"component": one["component"] + "\t"} for one in readings(total, COMPONENTS))),
        ),
        "through [[sources]]": lambda: through_a_source(broker, as_a_plant_sends(readings(total, COMPONENTS))),
    }
    headline = None
    for name, case in cases.items():
        prefix, *settings = case()
        rate = rate_by_readings(broker, prefix, total, scratch, *settings)
        headline = headline or rate
        print(f"{name:24} {rate:>10,} readings/s  {rate / headline:.2f} of the first")


def main():
    parts = {
        "race": race,
        "plant": partial(race, form="plant"),
        "forms": forms,
        "scale": scale.large_fleets,
        "latency": scale.latency,
        "measures": measures.beside_plain,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", default=",".join(parts))
    parser.add_argument("--runners", default="wearcast,streams,quix", help="also: faust")
    parser.add_argument("--readings", type=int, default=6_000_000)
    parser.add_argument("--runs", type=int, default=3)
    options = parser.parse_args()
    sys.stdout.reconfigure(line_buffering=True)
    with local_kafka() as kafka, tempfile.TemporaryDirectory() as scratch:
        for name in options.parts.split(","):
            print(f"\n{name}")
            parts[name](kafka.address(), Path(scratch), options)


if __name__ == "__main__":
    main()
