"""Time and memory of reading and checking a history, at two sizes ten times apart. Linear time shows as a ratio near 1.

python -m tests.benchmarks.files [--rows 10000000] [FORM ...]
"""

import argparse
import gzip
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import polars as pl

from schemas.columns import Columns
from stream_app.history.checks.checking import checked
from stream_app.history.files.reading import read_history
from tests.driver import part

COMPONENTS = 20_000
ROWS_AT_ONCE = 500_000
NOZZLE = part(threshold=600, resolution=5)


def fleet(start, stop):
    row = pl.int_range(start, stop, dtype=pl.Int64)
    step = row // COMPONENTS
    return pl.select(
        component=pl.format("nozzle-{}", row % COMPONENTS),
        time=pl.from_epoch(1_767_225_600 + step * 86_400 + row % COMPONENTS),
        level=((step * 100 + row.hash() % 100) / 100).round(2),
    )


def write_csv(rows, file, is_first):
    rows.write_csv(file, include_header=is_first, datetime_format="%Y-%m-%dT%H:%M:%SZ")


def write_gzip(rows, file, is_first):
    file.write(gzip.compress(rows.write_csv(include_header=is_first, datetime_format="%Y-%m-%dT%H:%M:%SZ").encode(), 1))


def write_german(rows, file, is_first):
    rows.columns = ["Bauteil", "Zeitstempel", "Verschleiß"]
    text = rows.write_csv(
        include_header=is_first, separator=";", decimal_comma=True, datetime_format="%d.%m.%Y %H:%M:%S"
    )
    file.write(text.encode("cp1252"))


def write_json_lines(rows, file, is_first):
    rows.with_columns(pl.col("time").dt.epoch("ms")).write_ndjson(file)


FORMS = {"csv": write_csv, "gzip": write_gzip, "german": write_german, "jsonl": write_json_lines}


def read_here(path):
    started, cpu = time.perf_counter(), time.process_time()
    history, account = read_history([path], Columns(), on_calendar=True)
    unchecked = time.perf_counter() - started
    checked(history, account, {"nozzle": NOZZLE})
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1 << (20 if sys.platform == "darwin" else 10))
    print(json.dumps([history.rows.height, time.perf_counter() - started, time.process_time() - cpu, peak, unchecked]))


def measure(form, count):
    """Seconds, CPU seconds, peak MiB, and the seconds without the checks, in a process of its own."""
    with tempfile.NamedTemporaryFile() as file:
        for start in range(0, count, ROWS_AT_ONCE):
            FORMS[form](fleet(start, min(count, start + ROWS_AT_ONCE)), file, start == 0)
            file.flush()
        read, *figures = json.loads(subprocess.check_output([sys.executable, "-m", __spec__.name, "--read", file.name]))
    assert read == count, f"read {read} of {count} rows"
    return figures


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("forms", nargs="*", default=list(FORMS), help=", ".join(FORMS))
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--read", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.read:
        return read_here(arguments.read)
    print(f"{'form':8}{'rows':>12}{'seconds':>9}{'CPU s':>8}{'peak MiB':>10}{'checks':>8}  CPU a row, over a tenth's")
    for form in arguments.forms:
        small_cpu = measure(form, arguments.rows // 10)[1]
        seconds, cpu, peak, unchecked = measure(form, arguments.rows)
        print(
            f"{form:8}{arguments.rows:>12,}{seconds:>9.1f}{cpu:>8.1f}{peak:>10.0f}{seconds / unchecked - 1:>+8.0%}"
            f"  {cpu / small_cpu / 10:.2f}",
            flush=True,
        )
    return None


if __name__ == "__main__":
    main()
