"""Made-up pumps with sensors and a list of failures. `python -m tests.measured_fleets docs` writes the tutorial's."""

import sys
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl

FIRST_DAY = date(2025, 10, 6)


def pumps(count=24, days=300, seed=0, *, telling=True, shape=3.5, changed_at=np.inf):
    """Daily readings, and events. High duty swamps the wear, unless nothing is `telling`. Make B fails sooner.

    Lives are Weibull with this `shape`, and every pump is first seen in mid-life. A part is replaced `changed_at` days.
    """
    random, readings, events = np.random.default_rng(seed), [], []
    for number in range(1, count + 1):
        name, make, age, life = f"P-{number:02}", "AB"[number % 3 == 0], None, 0
        for day in range(days):
            if age is None or age > min(life, changed_at):
                life = 15 + random.weibull(shape) * (90 if make == "B" and telling else 120)
                age, own = (random.uniform(0, 0.5 * life) if age is None else 1), random.normal(0, 0.15)
            worn, high = telling * np.exp(6 * (age / life - 1)), random.random() < 0.4
            noise = random.normal(size=3)
            readings.append(
                {"component": name, "time": day, "duty": "high" if high else "low", "make": make}
                | {"vibration": round(2.2 + own + 3 * high + 2.5 * worn + 0.25 * noise[0], 2)}
                | {"temperature": round(52 + 14 * high + 8 * worn + 1.5 * noise[1], 1)}
                | {"current": round(11 + 6 * high + 0.4 * noise[2], 1)}
            )
            if (age := age + 1) > min(life, changed_at):
                events.append({"component": name, "time": day, "event": "failed" if age > life else "replaced"})
    return pl.DataFrame(readings), pl.DataFrame(events, schema={"component": str, "time": int, "event": str})


def history(*arguments, **options):
    """In one table, each event beside the last reading of its life."""
    readings, events = pumps(*arguments, **options)
    return readings.join(events, ["component", "time"], "left", maintain_order="left")


def write_tutorial(folder):
    readings, events = pumps()
    day = pl.col("time").map_elements(lambda days: FIRST_DAY + timedelta(days), pl.Date)
    readings.sort("time", maintain_order=True).select(
        day.alias("date"), pl.col("component").alias("pump"), pl.exclude("component", "time")
    ).write_csv(folder / "pumps.csv")
    events.sort("time", maintain_order=True).select(pump="component", date=day).write_csv(folder / "pump_failures.csv")


if __name__ == "__main__":
    write_tutorial(Path(sys.argv[1]))
