"""Readings of 20 measures beside plain ones: how fast they are read, and a tick. Run through `race`."""

import time
from itertools import chain

import numpy as np
import polars as pl
from confluent_kafka import Consumer, TopicPartition

import wearcast
from tests.benchmarks.rig import CONFIG, PARTITIONS, Worker, fill, keyed, readings, running
from tests.benchmarks.scale import announce

NAMES = [f"sensor_{number}" for number in range(20)]
MACHINES, PARTS = 25_000, 4


def measured(random, worn):
    """Half of the sensors drift with the wear."""
    drift = np.outer(np.exp(5 * (worn - 1)), np.arange(len(NAMES)) % 2 * 5)
    return (500 + drift + random.normal(size=drift.shape)).round(2)


def fitted_type():
    random, lives = np.random.default_rng(0), []
    for number, days in enumerate(random.integers(40, 120, 150)):
        life = pl.DataFrame(measured(random, np.arange(days) / days), NAMES, orient="row")
        day = pl.int_range(days)
        event = pl.when(day == days - 1).then(pl.lit("failed"))
        lives.append(life.with_columns(component=pl.lit(f"c{number}"), time=1.7e9 + 86_400 * day, event=event))
    return wearcast.fit(pl.concat(lives), interval="1d", cost_failure=5, policy="learned").toml


def measured_readings(count, components):
    random = np.random.default_rng(1)
    rows = [dict(zip(NAMES, row, strict=True)) for row in measured(random, random.random(9973)).tolist()]
    for number, reading in enumerate(readings(count, components)):
        yield {"component": reading["component"], "time": reading["time"], "measures": rows[number % len(rows)]}


def timed(broker, scratch, types, messages, total, components):
    """Readings a second from the first commit to the last, the quicker of two ticks, and the peak memory."""
    prefix, ticks = fill(broker, keyed(messages(total, components))), []
    with running(Worker(broker, prefix, scratch, types=types)) as [worker]:
        worker.wait_for("wearcast_readings_total", 1)
        began, first = time.monotonic(), worker.metric("wearcast_readings_total")
        worker.wait_for("wearcast_readings_total", total)
        rate = (total - first) / (time.monotonic() - began)
        for number in (1, 2):
            began = time.monotonic()
            announce(broker, prefix, f"downtime-{number}")
            worker.wait_for("wearcast_advisories_total", number * components)
            ticks.append(time.monotonic() - began)
        return rate, min(ticks), worker.peak_megabytes()


def wait_until_read(broker, prefix):
    """All that the readings topic holds now."""
    watcher = Consumer({"bootstrap.servers": broker, "group.id": prefix, "isolation.level": "read_uncommitted"})
    partitions = [TopicPartition(f"{prefix}.readings", number) for number in range(PARTITIONS)]
    ends, deadline = [watcher.get_watermark_offsets(one, 10)[1] for one in partitions], time.monotonic() + 300
    while any(one.offset < end for one, end in zip(watcher.committed(partitions, 10), ends, strict=True)):
        if time.monotonic() > deadline:
            raise TimeoutError("The worker did not get through the copies of the machines' readings.")
        time.sleep(0.05)
    watcher.close()


def timed_machines(broker, scratch, types, total, by_register):
    """Parts' readings a second, from the first commit until every partition has applied its copies, and the peak."""
    parts = {f"p{number}-{part}": f"c{number:07d}" for number in range(MACHINES) for part in range(PARTS)}
    fitted = {"event": "installed", "time": time.time() - 86_400}
    events = [] if by_register else [fitted | {"component": part, "machine": whole} for part, whole in parts.items()]
    if by_register:
        pl.DataFrame({"component": [*parts], "machine": [*parts.values()]}).write_csv(scratch / "assets.csv")
        types = f'assets = "assets.csv"\n{types}'
    sent = ((name := one.pop("component"), {"machine": name, **one}) for one in measured_readings(total, MACHINES))
    prefix = fill(broker, chain(keyed(events), sent))
    with running(Worker(broker, prefix, scratch, types=types)) as [worker]:
        worker.wait_for("wearcast_readings_total", 1)
        began, first = time.monotonic(), worker.metric("wearcast_readings_total")
        worker.wait_for("wearcast_readings_total", total)
        wait_until_read(broker, prefix)
        return PARTS * (total - first) / (time.monotonic() - began), worker.peak_megabytes()


def beside_plain(broker, scratch, options):
    types = fitted_type()
    for components in (10_000, 100_000):
        plain = timed(broker, scratch, CONFIG, readings, options.readings, components)
        ours = timed(broker, scratch, types, measured_readings, options.readings // 4, components)
        for name, (rate, tick, peak) in (("plain", plain), ("20 measures", ours)):
            print(
                f"{components:>7,} components, {name:11}: {rate:>9,.0f} readings/s ({rate / plain[0]:.2f}), "
                f"tick {tick:.2f} s ({tick / plain[1]:.1f}), peak {peak} MB"
            )
    for by_register, name in ((True, "a register"), (False, "events")):
        rate, peak = timed_machines(broker, scratch, types, options.readings // 4 // PARTS, by_register)
        print(
            f"{MACHINES:>7,} machines of {PARTS} parts from {name:10}: {rate:>9,.0f} parts' readings/s "
            f"({rate / plain[0]:.2f}), peak {peak} MB"
        )
