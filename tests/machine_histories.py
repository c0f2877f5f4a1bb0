"""Made-up mixers with three parts each. `python -m tests.machine_histories docs` writes the tutorial's files."""

import sys
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl

FIRST_DAY = date(2025, 1, 6)
# The sensor that shows a part's wear: its usual value, its rise by the failure, its noise; and the days of a life.
PARTS = {
    "seal": ("leak", 4.0, 6.0, 0.3, 110),
    "belt": ("slip", 1.5, 3.0, 0.15, 130),
    "bearing": ("vibration", 2.2, 3.0, 0.2, 170),
}


def mixers(count=16, days=540, seed=0):
    """The register, readings of each machine every third day, and work orders. A few parts are changed in time."""
    random, register, readings, orders = np.random.default_rng(seed), [], [], []
    for number in range(1, count + 1):
        name, is_large = f"M{number:02}", number % 4 == 0
        register.append({"machine": name, "group": f"line {1 + number % 2}", "setup_cost": 1500 if is_large else 900})
        register += [{"machine": name, "part": part, "hours": 3 if part == "bearing" else 1} for part in PARTS]
        values = {}
        for part, (sensor, usual, rise, noise, scale) in PARTS.items():
            worn, day = np.zeros(days), 0
            while day < days:
                life = 20 + int(scale * random.weibull(4))
                served = life if random.random() < 0.85 else int(life * random.uniform(0.5, 0.95))
                orders.append(
                    {"day": day, "machine": name, "part": part} | {"code": "CM" if worn[day - 1] == 1 else "PM"}
                )
                worn[day : day + served] = (np.arange(1, served + 1) / life)[: days - day]
                day += served
            values[sensor] = (usual + rise * worn**3 + noise * random.normal(size=days)).round(2)
        readings += [
            {"day": day, "machine": name} | {one: values[one][day] for one in values} for day in range(1, days, 3)
        ]
    columns = ("machine", "part", "group", "setup_cost", "hours")
    return pl.DataFrame(register).select(columns), _dated(readings), _dated(orders)


def _dated(rows):
    day = pl.col("day").map_elements(lambda days: FIRST_DAY + timedelta(days), pl.Date)
    return pl.DataFrame(rows).sort("day", maintain_order=True).select(day.alias("date"), pl.exclude("day"))


def write_tutorial(folder):
    for name, table in zip(("mixers", "mixer_sensors", "mixer_orders"), mixers(), strict=True):
        table.write_csv(folder / f"{name}.csv")


if __name__ == "__main__":
    write_tutorial(Path(sys.argv[1]))
