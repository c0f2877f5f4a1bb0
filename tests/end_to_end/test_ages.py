"""Parts with no sensor, through the commands, a real worker and the dashboard."""

import time
from pathlib import Path

import orjson
import pytest
from playwright.sync_api import expect

from stream_app.kafka.cluster import Cluster
from tests.end_to_end.test_tutorial import printed_by
from tests.faults.outside import eventually
from tests.faults.plant import plant  # noqa: F401
from tests.stream_app.dashboard.samples import start_dashboard

pytestmark = pytest.mark.slow
DAY = 86_400
DOCS = Path(__file__).parents[2] / "docs"
TYPES = """
[types.belt]
life = { mean = "100d", shape = 3 }
interval = "1w"
cost_failure = 5

[types.seal]
life = { b10 = "1000h", shape = 3 }
interval = "1w"
clock = "meter"
cost_failure = 5
"""


def test_the_page_on_lifetimes_does_what_it_says(tmp_path):
    printed = " ".join(printed_by("lifetimes.md", tmp_path).split())
    shown = (DOCS / "lifetimes.md").read_text().split("```text\n")[1].split("```")[0]
    assert " ".join(shown.split()) in " ".join((tmp_path / "belts.toml").read_text().replace("#", "").split())
    assert "less than running to failure. The 90% interval" in printed and "of 24." in printed
    assert (tmp_path / "belts.png").read_bytes().startswith(b"\x89PNG")


def test_a_registers_costs_hold_in_the_plan_the_forecast_and_the_backtest(wearcast, tmp_path):
    rows = (f"C-{number:02},M{number // 3},{500 if number == 19 else ''}" for number in range(1, 25))
    (tmp_path / "assets.csv").write_text("\n".join(["component,machine,cost_failure", *rows]))
    belt = TYPES.split("[types.seal]")[0].replace("100d", "400d").replace("1w", "1mo")
    work = '[work]\nsetup_cost = 0.2\n[schedule]\ncron = "0 6 1 1,2,3,4,6,9 *"\n'
    (config := tmp_path / "plant.toml").write_text(f'assets = "assets.csv"\n{belt}{work}')

    def run(command, *flags):
        return orjson.loads(wearcast.run(command, DOCS / "belt_orders.csv", "-c", config, "--json", *flags).out)

    parts = {one["component"]: one for one in run("plan", "--at", "2026-03-01T06:00Z")["components"]}
    dear = parts.pop("C-19")
    assert dear["cost_of_waiting"] == pytest.approx(499 * dear["failure_risk"], abs=1e-3)
    assert {one["advice"] for one in parts.values() if one["age"] < 5} == {"continue"}
    due = sum(one["advice"] == "replace" for one in parts.values())
    total = run("forecast", "--intervals", "1")["belt"]["total"]
    assert total["replacements"]["mean"] == pytest.approx(due, abs=0.5)  # a due part may fail before the stop
    tested = run("backtest")["belt"]
    assert tested["lives_with_own_costs"] > 0 and "limit" not in tested["results"]
    assert tested["results"]["age"]["saving"]["low"] > 0


def test_a_worker_advises_from_events_and_meters_as_advise_does(plant, page, wearcast, tmp_path):  # noqa: F811
    now, plant.config = int(time.time()), TYPES
    plant.start()
    for name, days in (("old", 80), ("young", 10)):
        installed = {"component": name, "type": "belt", "event": "installed", "time": now - days * DAY}
        plant.send(plant.readings, installed, name)
    seal = {"component": "seal", "type": "seal"}
    plant.send(plant.readings, seal | {"event": "installed", "time": now - 80 * DAY, "meter": 500}, "seal")
    plant.send(plant.readings, seal | {"measures": {}, "time": now - DAY, "meter": 836}, "seal")
    plant.flush()
    plant.send(plant.ticks, {"tick": "today", "time": now})
    plant.flush()
    eventually(lambda: len(plant.output()[0]) == 3, "the advisories")

    advisories, rejected = plant.output()
    said = {one["component"]: (one["action"], round(one["age"], 1), one["notes"]) for one in advisories}
    assert said == {"old": ("replace", 11.4, []), "young": ("continue", 1.4, []), "seal": ("continue", 2, [])}
    assert rejected == []
    (config := tmp_path / "types.toml").write_text(TYPES)
    kafka = "-c", config, "--broker", plant.broker, "--prefix", plant.prefix
    (history := tmp_path / "history.jsonl").write_text(wearcast.run("export", *kafka).out)
    advised = map(orjson.loads, wearcast.run("advise", history, "-c", config, "--json").out.splitlines())
    assert sorted(advisories, key=lambda one: one["id"]) == sorted(advised, key=lambda one: one["id"])

    page.goto(start_dashboard(wearcast, Cluster(plant.broker, plant.prefix), "-c", config).url)
    page.get_by_role("link", name="old", exact=True).first.click(timeout=60_000)
    expect(page.locator("main")).to_contain_text("by its rating alone", timeout=60_000)
