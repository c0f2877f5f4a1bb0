"""The plant's work list in real Chromium, on a real broker and worker."""

import time
import uuid

import pytest
from playwright.sync_api import expect

from stream_app.kafka.cluster import Cluster
from tests.stream_app.dashboard.samples import eventually, publish, start_dashboard
from tests.stream_app.dashboard.test_page import Plant
from tests.work_plant import CONFIG, MARKUP, readings

DECISIONS = {"M1/seal": "failed", f"{MARKUP}/seal": "replace", "M1/belt": "replace", "M3/rotor": "deferred"}


@pytest.fixture(scope="module")
def plant(module_wearcast, broker, tmp_path_factory):
    config = tmp_path_factory.mktemp("plant") / "wearcast.toml"
    config.write_text(CONFIG)
    plant = Plant(module_wearcast, Cluster(broker, f"work-{uuid.uuid4().hex}"), config)
    plant.send(*readings())
    publish(plant.cluster, plant.cluster.ticks, [{"tick": "today", "time": int(time.time())}])
    eventually(lambda: plant.dashboard.listed("action=deferred") and len(plant.dashboard.listed()) == 8)
    eventually(lambda: plant.dashboard.get("/page/plan").get("total") == 8)
    return plant


def test_the_plan_goes_by_machine_on_the_screen_and_on_paper(plant, page):
    page.goto(plant.dashboard.url)
    expect(page.locator(".screen .opening h3")).to_have_text(["M1", MARKUP])
    expect(page.locator(".screen .opening header small").first).to_have_text("north · 3 hours · set-up 4")
    expect(page.locator(".figure strong")).to_contain_text(["5", "8"])
    expect(page.locator(".screen .waiting")).to_contain_text('only at a stop of the kind "overhaul"')
    expect(page.locator(".orders td bdi").first).to_have_text("seal")

    page.emulate_media(media="print")
    expect(page.locator(".box:visible")).to_have_count(3)
    for text in ("Change the belt too: M1 is open for its seal", "What waits", "Spares to order"):
        expect(page.get_by_text(text).locator("visible=true")).to_have_count(1)


def test_a_search_shows_the_whole_machine_of_a_job(plant, page):
    page.goto(f"{plant.dashboard.url}/#/?q=m1/belt")
    expect(page.locator(".name > a")).to_have_text(["M1/belt"])
    expect(page.locator(".screen .job a")).to_have_text(["M1/seal", "M1/belt"])


@pytest.mark.parametrize("capacity", ["", "&capacity=1"])
@pytest.mark.parametrize("query", ["type=belt", "type=seal", "machine=%3Cb%3EM2", "q=belt", "q=M3"])
def test_a_filter_changes_no_decision(plant, query, capacity):
    def decisions(query):
        found = plant.dashboard.get(f"/page/plan?{query}{capacity}")["components"]
        return {one["component"]: (one["action"], one["reason"], one["due"]) for one in found}

    assert {}.items() < decisions(query).items() < decisions("limit=100").items()


def test_the_last_downtime_goes_by_the_published_list_also_after_a_restart(plant, page, wearcast):
    page.goto(f"{plant.dashboard.url}/#/downtime")
    expect(page.locator("h1")).to_have_text("Replace 3 components at this downtime")
    expect(page.locator(".row.deferred .name > a")).to_have_text(["M3/rotor"])
    expect(page.locator(".row .why")).to_have_count(4)
    found = start_dashboard(wearcast, plant.cluster).get("/api/components")["components"]
    assert {one["component"]: one["action"] for one in found if one["action"] != "continue"} == DECISIONS


def test_a_components_page_has_the_plants_decision_beside_its_own_advice(plant, page):
    page.goto(f"{plant.dashboard.url}/#/component?id=M1/belt")
    expect(page.locator(".reason .pill")).to_have_text(["Replace", "Keep running"])
    expect(page.locator(".reason p")).to_contain_text("Change the belt too")
    expect(page.locator(".reason .own")).to_contain_text("Keep M1/belt running")


def test_a_machine_that_has_stopped_is_worth_a_job_that_the_plan_leaves(plant, page):
    page.goto(f"{plant.dashboard.url}/#/machine?id=M4")
    expect(page.locator(".title .lead")).to_contain_text("none to replace")
    page.get_by_role("button", name="It has stopped: what else is worth doing?").click()
    expect(page.locator(".stopped .job a")).to_have_text(["M4/belt"])
    expect(page.locator(".stopped")).to_contain_text("M4 is open anyway")
    assert plant.dashboard.ask("/page/plan?opened=true&machine=unknown").status == 400
