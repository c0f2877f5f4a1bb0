"""Readings of 20 measures beside plain ones: how fast they are read, and a tick. Run through `race`."""

import time

import numpy as np
import polars as pl

import wearcast
from tests.benchmarks.rig import CONFIG, Worker, fill, keyed, readings, running
from tests.benchmarks.scale import announce

NAMES = [f"sensor_{number}" for number in range(20)]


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
