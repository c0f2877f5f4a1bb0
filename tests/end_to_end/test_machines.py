"""A machine's readings through real workers and the dashboard, against `advise`."""

import signal
import time
from functools import partial
from random import Random

import orjson
from playwright.sync_api import expect

from stream_app.kafka.cluster import Cluster
from tests.faults.outside import eventually
from tests.faults.plant import plant  # noqa: F401
from tests.stream_app.dashboard.samples import start_dashboard

DAY = 86_400
START = int(time.time()) // DAY * DAY - 31 * DAY
PARTS = ("seal", "belt")
TYPE = """
[types.{}]
interval = "3d"
cost_failure = 5
policy = "learned"

[types.{}.learned]
memory = 0.5
usual_life = 20
longest_silence = 2
patience = 0.4
measures = [{{ name = "heat", usual = 50, range = [30, 70], scatter = 2 }}, {{ name = "alarm=E1", is_count = true }}]
soon = ["11:-1:0 0 0.1", "11:0:0 0 0.1", "11:1:0 0 0.2", "20:0.5:0 0 0.3"]
risk = [-6, 0, 0, 0, 0, 8]
"""
TYPES = "".join(TYPE.format(name, name) for name in PARTS)


def days_of(random, machines):
    """For each day, the machines' readings and the work on their parts."""
    for day in range(30):
        facts = []
        for machine in machines:
            when = START + day * DAY
            facts.append({"machine": machine, "time": when + 7200, "measures": {"heat": random.randint(45, 55)}})
            facts += [{"machine": machine, "time": when + 9000, "measures": {"alarm": "E1"}}] * (random.random() < 0.2)
            facts += [
                {"component": f"{machine}/{name}", "machine": machine, "type": name, "time": when + 3600}
                | {"event": random.choice(["replaced", "failed"]) if day else "installed"}
                for name in PARTS
                if not day or random.random() < 0.05
            ]
        yield facts


def test_machine_readings_through_two_workers_with_one_killed_give_the_advice_of_advise(plant, wearcast, tmp_path):  # noqa: F811
    plant.kafka.create(plant.source, 2)
    plant.config = TYPES + f'[[sources]]\ntopic = "{plant.source}"\nmachine = "$key"\ntime = "ts"\n'
    plant.config += 'measures = { heat = "heat", alarm = "alarm" }\n'
    victim, _ = plant.launch(), plant.start()
    victim.wait_for("Now serving")
    machines, sent = [f"M{number}" for number in range(12)], []

    def answers(name):
        found = [one for one in plant.output()[0] if one["tick"] == name]
        return found if len(found) >= len(machines) * len(PARTS) else None

    for day, facts in enumerate(days_of(Random(0), machines), 1):
        for fact in facts:
            if "component" not in fact and fact["machine"] < "M3":
                plant.send(plant.source, fact["measures"] | {"ts": fact["time"]}, fact["machine"])
            else:
                plant.send(plant.readings, fact, fact.get("component", fact["machine"]))
        plant.flush()
        sent += facts
        if day == 16:
            victim.send_signal(signal.SIGKILL)
        if day % 6 == 0:
            sent.append({"tick": f"day-{day}", "time": START + day * DAY})
            plant.send(plant.ticks, sent[-1])
            plant.flush()
            eventually(partial(answers, sent[-1]["tick"]), "the advisories")

    history, config = tmp_path / "history.jsonl", tmp_path / "types.toml"
    config.write_text(TYPES)
    advisories, rejected = plant.output()
    assert rejected == []
    assert len({one["failure_risk"] for one in advisories}) > 3
    exported = wearcast.run("export", "-c", config, "--broker", plant.broker, "--prefix", plant.prefix).out
    assert len(exported.splitlines()) == len(sent)
    for lines in ("\n".join(orjson.dumps(one).decode() for one in sent), exported):
        history.write_text(lines)
        advised = map(orjson.loads, wearcast.run("advise", history, "-c", config, "--json").out.splitlines())
        assert sorted(advisories, key=lambda one: one["id"]) == sorted(advised, key=lambda one: one["id"])


def test_the_dashboard_shows_a_machine_with_its_parts_and_what_the_register_lacks(plant, page, wearcast, tmp_path):  # noqa: F811
    machine = "<b>M 1"
    rows = [f"{machine},,line 1,", f"{machine},seal,,50", f"{machine},belt,,", "M2,seal,line 2,"]
    (tmp_path / "assets.csv").write_text("\n".join(["machine,part,group,cost_failure", *rows]))
    plant.config = 'assets = "assets.csv"\n' + TYPES
    plant.start()
    now = time.time()
    for day, heat in enumerate([50, 51, 99999, 53, 54]):
        plant.send(plant.readings, {"machine": machine, "time": now - (5 - day) * DAY, "measures": {"heat": heat}})
    plant.send(plant.readings, {"component": "M2/Seal", "type": "seal", "event": "installed"})
    plant.flush()
    (config := tmp_path / "wearcast.toml").write_text(plant.config)
    dashboard = start_dashboard(wearcast, Cluster(plant.broker, plant.prefix), "-c", config)

    page.goto(dashboard.url)
    expect(page.locator(".mismatch")).to_contain_text(
        ["no advice: M2/seal", "M2/Seal (did you mean M2/seal"], timeout=60_000
    )
    page.get_by_role("link", name=machine, exact=True).first.click()
    expect(page.locator("h1")).to_have_text(machine)
    expect(page.locator(".name > a")).to_have_text([f"{machine}/seal", f"{machine}/belt"], timeout=60_000)
    expect(page.locator("circle.reading")).to_have_count(4, timeout=60_000)
    expect(page.locator("circle.withdrawn")).to_have_count(1)
