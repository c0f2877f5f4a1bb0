import os
import re
import shutil
import sys
from collections import Counter
from pathlib import Path

import orjson
import pytest

from stream_app.kafka.local.child_process import ChildProcess
from stream_app.kafka.local.ports import free_port

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def printed_by(page, tmp_path):
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)
    for table in (ROOT / "docs").glob("*.csv"):
        shutil.copy(table, tmp_path)
    environment = {name: value for name, value in os.environ.items() if not name.startswith("WEARCAST_")}
    environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    script = "".join(blocks).replace("9092", str(free_port()))
    with (tmp_path / "printed").open("w") as printed:
        shell = ChildProcess(["bash", "-e", "-c", script], cwd=tmp_path, env=environment, stdout=printed)
    try:
        assert shell.wait(360) == 0
    finally:
        shell.end()
    return (tmp_path / "printed").read_text()


def followed(page, tmp_path):
    """The advisory that the page's commands print last."""
    return orjson.loads(re.findall(r'^{"id".*', printed_by(page, tmp_path), re.MULTILINE)[-1])


@pytest.mark.slow
def test_the_tutorial_on_machines_does_what_it_says(tmp_path):
    printed = " ".join(printed_by("tutorial-machines.md", tmp_path).split())
    page = (ROOT / "docs/tutorial-machines.md").read_text()
    for line in re.findall(r"^    +([A-Z].*)", page, re.MULTILINE):
        assert line in printed + (tmp_path / "plant.toml").read_text()
    assert "M14 is open for its seal" in (tmp_path / "checklist.html").read_text()
    assert "Leave the belt for now" in printed
    assert 25 < float(re.findall(r"([\d.]+)% less than deciding part by part", printed)[0]) < 35
    free, limited = Counter(), Counter()
    for hours, plan in zip((free, limited), printed.split("At the downtime of")[1:3], strict=True):
        for line, count in re.findall(r"· (line \d): (\d+) hour", plan):
            hours[line] += int(count)
    assert 0 < max(limited.values()) <= 6 < max(free.values())
    assert "16 machines, under the work list" in printed


def test_the_tutorial_on_failures_does_what_it_says(tmp_path, java_program):
    advisory = followed("tutorial-failures.md", tmp_path)
    assert [advisory[name] for name in ("component", "action", "policy")] == ["P-25", "replace", "learned"]
    assert "vibration is 7.3, where 5.34 is usual" in advisory["summary"]


def test_the_tutorials_commands_do_what_it_says(tmp_path, java_program):
    advisory = followed("tutorial.md", tmp_path)
    assert f'"{advisory["summary"]}"' in " ".join((ROOT / "docs/tutorial.md").read_text().split())
    assert (
        "replace 2 of 40" in (tmp_path / "printed").read_text() and "N-32" in (tmp_path / "checklist.html").read_text()
    )
    assert re.search(r'"N-15".*"continue"', (tmp_path / "next-week.csv").read_text())
    assert "fixed limit" in (tmp_path / "report.html").read_text()
    assert ',"replace",' in (tmp_path / "advice.csv").read_text()


def test_every_link_in_the_manual_leads_somewhere():
    broken = []
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            path = page.parent / target if target else page
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE) if anchor and path.exists() else []
            anchors = {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}
            if not path.exists() or (anchor and anchor not in anchors):
                broken.append(f"{page.name}: {target}#{anchor}")
    assert broken == []
