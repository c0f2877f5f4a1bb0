"""Beside an earlier release, in one run: a large fleet's tick, memory and state, `export`, and the first commands."""

import argparse
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

from stream_app.kafka.local.server import local_kafka
from tests.benchmarks.rig import CONFIG, Worker, fill, keyed, readings, running
from tests.benchmarks.scale import announce

ROOT = Path(__file__).parents[2]
PACKAGES = ("schemas", "solver", "stream_app", "wearcast")
TICKS = 3
CALIBRATE = ("--threshold", 60, "--interval", "1w", "--cost-preventive", 400, "--cost-failure", 3000)


def installed(release, folder):
    """A copy of the source with its bytecode, as pip leaves it. Without a release, that of this tree."""
    folder.mkdir()
    if release:
        archive = subprocess.check_output(["git", "archive", release, *PACKAGES], cwd=ROOT)
        subprocess.run(["tar", "x"], input=archive, cwd=folder, check=True)
    else:
        for name in PACKAGES:
            shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    subprocess.run([sys.executable, "-m", "compileall", "-q", folder], check=True)
    return folder


def using(tree, cache):
    """The commands started within run that tree, and keep compiled code and solved policies under that name."""
    places = {"PYTHONPATH": tree, "NUMBA_CACHE_DIR": tree / cache, "XDG_CACHE_HOME": tree / cache}
    return mock.patch.dict(os.environ, {name: str(place) for name, place in places.items()})


def cpu_seconds(*arguments):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    line = [Path(sys.executable).with_name("wearcast"), *map(str, arguments)]
    subprocess.run(line, check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def first_commands(tree, scratch):
    """The first tree's configuration serves both."""
    history, config, long = ROOT / "docs/nozzles.csv", scratch / "nozzles.toml", scratch / "long.csv"
    head, *rows = history.read_text().splitlines()
    long.write_text("\n".join([head, *(row.replace("N-", f"N{copy}-") for copy in range(50) for row in rows)]))
    commands = {
        "calibrate": ("calibrate", history, *CALIBRATE, "-o", tree / "nozzles.toml" if config.exists() else config),
        "advise": ("advise", history, "-c", config, "--json"),
        "advise, 50 times the rows": ("advise", long, "-c", config, "--json"),
    }
    for number, (name, command) in enumerate(commands.items()):
        for runs, which in ((1, "first"), (6, "later")):  # b74ae37 puts compiling off for a few small jobs
            with using(tree, f"first-{number}"):
                seconds = [cpu_seconds(*command) for _ in range(runs)]
            yield f"{which} {name}, CPU s", seconds[-1]


def state_megabytes(kafka, prefix):
    """As the broker has stored it, which is before any compaction."""
    return sum(log.stat().st_size for log in kafka.nodes[0].directory.glob(f"data/{prefix}.state-*/*.log")) / 1e6


def large_fleet(tree, scratch, kafka, options):
    broker = kafka.address()
    with using(tree, "worker"):
        began = time.monotonic()
        with running(Worker(broker, fill(broker, keyed(readings(100, 100))), scratch)) as [worker]:
            worker.wait_for("wearcast_readings_total", 100)
            yield "first worker, to its first reading, s", time.monotonic() - began
        prefix = fill(broker, keyed(readings(options.readings, options.components)))
        with running(Worker(broker, prefix, scratch)) as [worker]:
            worker.wait_for("wearcast_readings_total", options.readings)
            yield "the state topic, after the readings, MB", state_megabytes(kafka, prefix)
            began, used = time.monotonic(), worker.metric("process_cpu_seconds_total")
            for number in range(1, TICKS + 1):
                announce(broker, prefix, f"downtime-{number}")
                while worker.metric("wearcast_advisories_total") < number * options.components:
                    time.sleep(0.25)  # seldom, since a scrape counts the fleet
            yield "a tick, s", (time.monotonic() - began) / TICKS
            yield "a tick, the worker's CPU s", (worker.metric("process_cpu_seconds_total") - used) / TICKS
            yield "the state topic, after the ticks, MB", state_megabytes(kafka, prefix)
            yield "worker's peak memory, MB", worker.peak_megabytes()
        (scratch / "wearcast.toml").write_text(CONFIG)
        export = ("export", "-c", scratch / "wearcast.toml", "--broker", broker, "--prefix", prefix)
        yield "export, CPU s", cpu_seconds(*export, "-o", scratch / "export.jsonl")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", default="b74ae37", help="a commit")
    parser.add_argument("--components", type=int, default=1_000_000)
    parser.add_argument("--readings", type=int, default=6_000_000)
    parser.add_argument("--only", choices=("first", "fleet"))
    options, results = parser.parse_args(), ({}, {})
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        trees = installed(options.release, scratch / "release"), installed(None, scratch / "today")
        if options.only != "fleet":  # by turns, in case the machine's speed drifts
            for pair in zip(*(first_commands(tree, scratch) for tree in trees), strict=True):
                for found, (name, figure) in zip(results, pair, strict=True):
                    found[name] = figure
        for tree, found in zip(trees, results, strict=True) if options.only != "first" else ():
            with local_kafka() as kafka:
                found.update(large_fleet(tree, scratch, kafka, options))
    print(f"{'':42}{options.release:>10}{'this tree':>10}{'ratio':>8}")
    for name, before in results[0].items():
        print(f"{name:42}{before:10.1f}{results[1][name]:10.1f}{results[1][name] / before:8.2f}")


if __name__ == "__main__":
    main()
