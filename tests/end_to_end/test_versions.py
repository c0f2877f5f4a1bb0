"""A plant that is reconfigured, refitted and audited while it runs."""

import time
import tomllib
import zlib

import numpy as np
import orjson
import pytest
from playwright.sync_api import expect

from schemas.config import Config
from schemas.times import iso_text
from stream_app.kafka.cluster import Cluster
from tests.faults.plant import metric, part_type, plant, stop  # noqa: F401
from tests.stream_app.dashboard.samples import eventually, start_dashboard

DAY = 86_400
SECRETS = """
# The mail server's password is hunter2.
[[notify]]
url = "mailtos://planner:hunter2@example.com"
"""


@pytest.fixture
def run(plant, wearcast):  # noqa: F811
    return lambda *words, **options: wearcast.run(*words, "--broker", plant.broker, "--prefix", plant.prefix, **options)


def models(plant):  # noqa: F811
    return {one["model"] for one in plant.answers(plant.tick()).values()}


def test_a_version_is_used_without_a_restart_and_outlasts_workers_with_old_files(plant, run, tmp_path):  # noqa: F811
    plant.config += SECRETS
    workers, file = [plant.start(), plant.start()], tmp_path / "new.toml"
    plant.wear()
    [first] = models(plant)

    for text, words in (("cost_failure = -1", "cost_failure"), ("[", "line")):
        file.write_text(part_type().replace("cost_failure = 5", text))
        assert words in run("apply", "-c", file, status=1).err
    file.write_text(part_type().replace('"1d"', "24"))
    assert "stored by the old clock" in run("apply", "-c", file, status=1).err
    file.write_text(part_type(cost_failure=20) + SECRETS)
    assert "cost_failure 5 to 20" in run("apply", "-c", file, "--dry-run").out
    assert models(plant) == {first}

    assert "Version 2 is in use" in run("apply", "-c", file).out
    assert "Nothing changes" in run("apply", "-c", file).out
    plant.wear()
    [second] = models(plant)
    assert second != first and max(metric(one, "wearcast_config_version") for one in workers) == 2
    assert [one.poll() for one in workers] == [None, None]

    for worker in workers:
        stop(worker)
    worker = plant.start()
    assert models(plant) == {second} and "Going by version 2" in worker.err
    assert "Version 3 is in use" in run("apply", "--version", 1).out
    assert models(plant) == {first}

    plant.config = part_type(cost_failure=9)
    plant.add_source()
    plant.start()
    assert models(plant).isdisjoint({first, second})
    status = orjson.loads(run("status", "--json", status=1).out)
    assert status["version"] == 4 and "[[sources]] of" in status["problems"][0] and "process" in status["problems"][0]
    stop(worker)
    plant.check()

    listed = orjson.loads(run("versions", "--json").out)
    assert [one["how"] for one in listed] == ["start", "apply", "apply", "start"]
    assert [one["models"]["part"] for one in listed[:3]] == [first, second, first]
    shown = Config.model_validate(tomllib.loads(run("versions", "--show", 2).out))
    assert shown.types["part"].fingerprint == second
    assert "The newest is 4" in run("apply", "--version", 9, status=1).err
    for record in plant.kafka.read(f"{plant.prefix}.config"):
        text = zlib.decompress(record.value()) if record.key().startswith(b"content") else record.value()
        assert b"hunter2" not in text and b"example.com" not in text


def worn_fleet(now, parts=30, days=70):
    """As the model has it for 40 days, and then with twice as many shocks. Parts are changed at a damage of 40."""
    rng, messages = np.random.default_rng(1), []
    for name in (f"c{number}" for number in range(parts)):
        damage = 40
        for day in range(days):
            start, about = now - (days - day) * DAY, {"component": name}
            if damage >= 40:
                messages.append(about | {"time": start + 1, "event": "replaced", "by": "day shift", "ref": f"WO-{day}"})
                damage, rate, share = 0, rng.gamma(44.88, 1 / 32.43), rng.beta(4.29, 4.76)
            for moment in np.sort(rng.uniform(2, DAY - 1, rng.poisson(rate * (1 + (day >= 40))))).tolist():
                damage += (size := int(rng.geometric(share)) - 1)
                messages.append(about | {"time": start + moment, "damage": size})
    return sorted(messages, key=lambda one: one["time"])


def test_doubled_wear_is_seen_refitted_followed_and_explained(plant, run, wearcast, page, tmp_path):  # noqa: F811
    worker, now = plant.start(), time.time() // DAY * DAY
    messages = worn_fleet(now)
    for day in range(-70, 0):
        ticks = [
            {"component": f"c{number}", "tick": f"day{day}", "time": now + (day + 1) * DAY} for number in range(30)
        ]
        for message in [*(one for one in messages if 0 <= one["time"] - (now + day * DAY) < DAY), *ticks]:
            plant.send(plant.readings, message, message["component"], plant._java)
    plant.flush()
    dashboard = start_dashboard(wearcast, Cluster(plant.broker, plant.prefix))
    page.goto(f"{dashboard.url}/#/review")
    expect(page.locator(".reason .pill")).to_have_text("Stale", timeout=120_000)
    review = orjson.loads(run("review", "--json").out)["part"]
    assert review["model"] == "stale" and page.locator(".reason code").text_content() == review["refit"]

    told = wearcast.run(*review["refit"].split()[1:]).out
    assert "clearly better" in told and "Version 2 is in use" in told
    old, new = (one["models"]["part"] for one in orjson.loads(run("versions", "--json").out))
    eventually(lambda: {one["model"] for one in dashboard.get("/page/plan").get("components", ())} == {new})
    expect(page.locator(".reason .pill")).not_to_have_text("Stale", timeout=120_000)
    assert "present model stays" in run("refit", "--apply").out

    late = {"component": "c0", "time": now - 2.5 * DAY, "event": "failed", "by": "<b>night shift", "event_id": "late"}
    plant.send(plant.readings, late, "c0", plant._java)
    plant.flush()
    run("tick", "--id", "today")
    eventually(lambda: dashboard.get("/api/components/c0")["model"] == new)
    then, today = (orjson.loads(run("why", "c0", "--json", *at).out) for at in (["--at", iso_text(now - DAY)], []))
    assert [(one["advisory"]["model"], one["version"]["version"]) for one in (then, today)] == [(old, 1), (new, 2)]
    for answer in (then, today):
        assert sum(one["values"]["damage"] for one in answer["readings"]) == answer["advisory"]["damage"]
    assert then["advisory"]["tick"] == "day-2" and then["model"]["arrivals"]["shape"] == 44.88
    assert {one["by"] for one in then["events"]} == {"day shift"}
    assert then["since"][-1]["by"] == today["events"][-1]["by"] == "<b>night shift"
    said = run("why", "c0", "--at", iso_text(now - DAY)).out
    assert "Version   1" in said and "which came later" in said
    assert "no advisory" in run("why", "nobody", status=1).err
    assert "--at must be" in run("why", "c0", "--at", "March", status=1).err
    span = "--since", iso_text(now - 3 * DAY), "--until", iso_text(now - DAY)[:10]
    chosen = map(orjson.loads, run("advisories", "--component", "c0", *span).out.splitlines())
    assert [(one["component"], one["tick"]) for one in chosen if one["tick"]] == [("c0", f"day-{n}") for n in (4, 3, 2)]

    page.goto(f"{dashboard.url}/#/component?id=c0&why=open&then={iso_text(now - DAY)}")
    expect(page.locator(".audit .said")).to_contain_text(then["advisory"]["summary"], timeout=120_000)
    expect(page.locator(".audit .lead")).to_contain_text(f"model {old} · version 1")
    expect(page.locator(".audit table").last).to_contain_text("<b>night shift")
    page.screenshot(path=tmp_path / "why.png", full_page=True)

    run("apply", "--version", 1)
    eventually(lambda: {one["model"] for one in dashboard.get("/page/plan").get("components", ())} == {old})
    assert worker.poll() is None and dashboard.process.poll() is None
