import io
import re
import signal
import urllib.request

import orjson
import psutil
import pytest
from rich.console import Console

from stream_app.simulator.demo.screen import Screen
from stream_app.simulator.demo.show import COMPONENTS, WEEKS, demo_fleet


def cost_of(rule, text):
    return int(re.search(rf"{rule}.*?  +[\d,]+ +[\d,]+ +[\d,]+ +([\d,]+)", text)[1].replace(",", ""))


@pytest.mark.slow
def test_the_demo_ends_by_itself_with_the_four_bills_and_leaves_nothing(wearcast, tmp_path):
    demo = wearcast.start("demo", env={"TMPDIR": str(tmp_path)}, cwd=tmp_path)
    demo.wait_for("week-1 ", 300)
    # The test's own tether is among them, and lasts until the fixture ends.
    children = [
        child for child in psutil.Process(demo.pid).children(recursive=True) if child.cmdline()[-1:] != ["demo"]
    ]
    assert children
    assert demo.wait(300) == 0, demo.err
    assert len(re.findall(r"^week-\d+ ", demo.out, re.MULTILINE)) == WEEKS
    assert cost_of("Following", demo.out) < cost_of("Best fixed", demo.out) < cost_of("Run to failure", demo.out)
    assert cost_of("Following", demo.out) < 0.95 * cost_of("Part by part", demo.out)
    left = [child.as_dict(["status", "cmdline"]) for child in psutil.wait_procs(children, 10)[1]]
    assert [child for child in left if child["status"] != psutil.STATUS_ZOMBIE] == []
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
def test_a_served_demo_shows_the_fleet_until_it_is_stopped(wearcast, tmp_path):
    demo = wearcast.start("demo", "--serve", "--http", "127.0.0.1:0", env={"TMPDIR": str(tmp_path)})
    url = demo.wait_for("ready http", 300).split()[1].rstrip("/")
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(f"{url}/api/components/bearing-007") as page:
        assert orjson.loads(page.read())["group"] == "line-1"
    demo.send_signal(signal.SIGINT)
    assert demo.wait(60) == 0, demo.err
    assert list(tmp_path.iterdir()) == []


def test_a_frame_shows_every_component_within_80_columns_and_24_lines():
    fleet = demo_fleet(0)
    screen = Screen(fleet, WEEKS)
    told = {"action": "replace", "damage": 15, "threshold": 20, "limit": 14, "failure_risk": 0.1, "tick": "week-1"}
    fleet.jobs[:] = True
    screen.show([told | {"component": name} for name in fleet.groups])
    console = Console(file=io.StringIO(), width=80)
    console.print(screen.frame())
    picture = console.file.getvalue()
    assert picture.count("▀") * 2 == COMPONENTS
    assert len(picture.splitlines()) <= 20
    assert "1000 to replace" in picture
