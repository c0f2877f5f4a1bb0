"""The core runs as plain Python, where a debugger can step through it."""

import os
import subprocess
import sys
from pathlib import Path

import orjson
import pytest

from tests.driver import CRASH, Driver, event, level, part, shock, tick


def outputs():
    """Of a little of everything: both decoders, each kind of input, routing, a filter, buckets, and a restore."""
    types = {"plain": part(), "noisy": part(noise=0.2, policy="offline")}
    driver = Driver(types, partitions=2).send(
        *(shock(0, 1.5, name, type="plain", seq=1, group="g") for name in ("a", "b", "c", "düse", "a")),
        b'{"component": "a", "time": "2026-01-02T06:00:00.5+01:00", "damage": 1.0000000000000002e-1, "x": [{}]}',
        [level(day, day / 2, "e", type="noisy") for day in range(4)],
        tick(4),
        CRASH,
        *(event(5, "replaced", name) for name in "ab"),
        *(shock(6, 90, name, seq=2000) for name in "ab"),
        *(event(6.5, "reverted", name) for name in "ab"),
        {"junk": 1},
        [shock(6.75 - number / 50, 0, "a") for number in range(90)],
        tick(7, group="g"),
    )
    forwards = [(home, value.decode()) for home, (_, value) in driver.forwards]
    return [driver.advisories, driver.reasons, driver.repeats, forwards]


@pytest.mark.slow
def test_the_core_gives_the_same_answers_uncompiled():
    code = (
        f"import inspect, orjson, runpy; from stream_app.core.apply import apply; assert inspect.isfunction(apply);"
        f"print(orjson.dumps(runpy.run_path({__file__!r})['outputs']()).decode())"
    )
    plain = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    printed = subprocess.check_output(
        [sys.executable, "-W", "error", "-c", code], cwd=Path(__file__).parents[3], env=plain
    )
    advisories, reasons, repeats, forwards = expected = orjson.loads(orjson.dumps(outputs()))
    assert {one["type"] for one in advisories} == {"plain", "noisy"} and reasons and repeats and forwards
    assert orjson.loads(printed) == expected
