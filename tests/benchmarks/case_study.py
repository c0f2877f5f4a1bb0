"""`calibrate` and `advise` on a fleet like the paper's case study, at a quarter of its size and whole."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

HISTORIES, FEWEST, MOST = 52, 20_000, 300_000


def write_fleet(path, share):
    """Each tube goes from 0 to 50 in a few years, at its own pace. Gives the count of rows."""
    random = np.random.default_rng(0)
    counts = (random.integers(FEWEST, MOST, HISTORIES) * share).astype(int)
    with path.open("wb") as file:
        for number, count in enumerate(counts):
            days, wear = random.exponential(1, count).cumsum(), random.exponential(1, count).cumsum()
            rows = {"component": f"tube-{number}", "time": days * random.uniform(700, 1800) / count}
            pl.DataFrame(rows | {"level": wear * 50.01 / wear[-1]}).write_csv(
                file, include_header=number == 0, float_precision=7
            )
    return counts.sum()


def cost(*arguments):
    """CPU seconds and peak megabytes of one command."""
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen([Path(sys.executable).with_name("wearcast"), *arguments], **quiet)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"wearcast {arguments[0]} failed.")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6


def main():
    with tempfile.TemporaryDirectory() as scratch:
        history, config = Path(scratch, "fleet.csv"), Path(scratch, "fleet.toml")
        commands = {
            "calibrate": (history, "--threshold", "50", "--interval", "30", "--cost-failure", "5", "-o", config),
            "advise": (history, "-c", config),
        }
        for share in (0.001, 0.25, 1):  # the first compiles
            rows = write_fleet(history, share)
            for name, arguments in commands.items():
                seconds, megabytes = cost(name, *arguments)
                print(f"{name:10} {rows:>10,} rows  {seconds:5.1f} s of CPU  {megabytes:5.0f} MB", flush=True)


if __name__ == "__main__":
    main()
