"""An address means one view, and the list, a part's page, its chart, the print and the terminal agree."""

import re
import time
import uuid

import orjson
import pytest
from playwright.sync_api import expect

from schemas.times import iso_text
from stream_app.core.work.work_list import job_id
from stream_app.kafka.cluster import Cluster
from tests.stream_app.dashboard.samples import eventually
from tests.stream_app.dashboard.test_page import CONFIG, DAY, Plant, names

LEVELS = {"N-1": 48, "N-2": 47, "N-3": 46, "N-4": 45, "N-5": 27}
LATER = iso_text(time.time() // 60 * 60 + 5 * DAY)


@pytest.fixture(scope="module")
def plant(module_wearcast, broker, tmp_path_factory):
    (config := tmp_path_factory.mktemp("plant") / "wearcast.toml").write_text(CONFIG)
    plant, now = Plant(module_wearcast, Cluster(broker, f"view-{uuid.uuid4().hex}"), config), time.time()
    for name, level in LEVELS.items():
        about = {"component": name, "type": "filament", "group": "north"}
        plant.send(*(about | {"time": now - (11 - day) * DAY, "level": level * day / 10} for day in range(11)))
    for day, heat in ((0, 40), (10, 40), (20, 42)):
        plant.send({"component": "P", "type": "pump", "group": "pumps", "time": day, "measures": {"<i>heat": heat}})
        plant.send({"component": "P", "tick": str(day), "time": day + 9})
    plant.send({"component": "P", "time": 25, "measures": {"<i>heat": 57}})
    plant.downtime("north")
    eventually(lambda: len(plant.dashboard.listed()) == 6 and plant.dashboard.get("/page/plan").get("total") == 6)
    return plant


def test_the_date_group_and_capacity_go_with_every_link_and_the_terminal_agrees(plant, page, wearcast):
    page.goto(f"{plant.dashboard.url}/#/?at={LATER}&group=north&capacity=4&q=N-")
    row = page.locator("li.row", has_text="N-5")
    expect(row.locator(".pill")).to_have_text("Deferred")
    risk, why = row.locator(".risk").text_content(), row.locator(".why").text_content()
    flags = "--at", LATER, "--group", "north", "--capacity", 4, "--broker", plant.cluster.broker
    entry = orjson.loads(wearcast.run("plan", "--json", *flags, "--prefix", plant.cluster.prefix).out)["components"][-1]
    assert (entry["component"], entry["action"], f"{entry['failure_risk']:.0%}") == ("N-5", "deferred", risk)

    row.get_by_role("link").click()
    for _ in range(2):
        expect(page.locator(".reason > .pill")).to_have_text("Deferred")
        expect(page.locator(".reason p")).to_have_text(why)
        expect(page.locator(".figure", has_text="Failure risk").locator("strong")).to_have_text(risk)
        page.reload()
    for tab in ("← Fleet", "Review", "Last downtime", "Plan"):
        page.get_by_role("link", name=tab).click()
    expect(page.get_by_label("Search")).to_have_value("N-")
    expect(page.get_by_label("Jobs we can do")).to_have_value("4")
    expect(row.locator(".risk")).to_have_text(risk)


def test_a_page_from_the_last_downtime_is_the_same_after_a_reload_and_its_chart_holds_every_point(plant, page):
    def is_all_drawn():
        plot = page.locator(".chart", has_text="Risk over time").locator("svg")
        box, points = plot.bounding_box(), [one.bounding_box() for one in plot.locator("circle").all()]
        return all(box["y"] - 9 <= one["y"] and one["x"] <= box["x"] + box["width"] for one in points)

    risk, seen = page.locator(".figure", has_text="Failure risk").locator("strong"), []
    for address, count in (("#/downtime?group=pumps", 3), ("#/?group=pumps", 4)):
        page.goto(f"{plant.dashboard.url}/{address}")
        expect(names(page)).to_have_text(["P"])
        seen.append(page.locator("li.row .risk").text_content())
        names(page).click()
        page.reload()
        expect(risk).to_have_text(seen[-1])
        expect(page.locator("circle.damage")).to_have_count(count)
        assert is_all_drawn()
    assert seen[0] != seen[1]


def test_the_print_is_the_list_in_its_words_at_any_width(plant, page):
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto(f"{plant.dashboard.url}/#/?capacity=1&q=N-2")
    expect(names(page)).to_have_text(["N-2"])
    expect(page.get_by_role("button", name="Print checklist")).to_be_visible()
    why = page.locator(".row .why").text_content()
    page.emulate_media(media="print")
    expect(page.locator(".paper tbody tr")).to_have_count(1)
    expect(page.locator(".paper tbody")).to_contain_text(why)
    expect(page.locator(".paper .lead")).to_have_text("This lists only: “N-2”.")
    heights = [
        one.evaluate(
            "cell => { const all = new Range(); all.selectNodeContents(cell); return all.getClientRects().length }"
        )
        for one in page.locator(".paper th").all()
    ]
    assert why.startswith("Leave N-2") and heights[0] == 1


def test_no_capacity_counts_what_is_deferred_and_a_mistake_gets_a_message(plant, page):
    page.goto(f"{plant.dashboard.url}/#/?group=north")
    page.get_by_label("Jobs we can do").fill("0")
    expect(page.locator("h1")).to_have_text("4 jobs deferred")
    for mistake in ("1.5", "-1"):
        page.get_by_label("Jobs we can do").fill(mistake)
        expect(page.locator(".controls")).to_contain_text("Give a whole number")
        expect(page.locator("h1")).to_have_text("Replace 4 components")
    page.get_by_label("Plan for another time").press_sequentially("01012027")
    page.locator("h1").click()
    expect(page.locator(".controls")).to_contain_text("Give a time of day")


def test_an_orders_number_shows_beside_its_job(plant, page):
    order = orjson.dumps({"job": job_id("N-4", 1), "order": "<i>WO-9"})
    assert plant.dashboard.ask("/api/orders", order, {"Content-Type": "application/json"}).status == 200
    for address in ("#/", "#/downtime", "#/component?id=N-4"):
        page.goto(f"{plant.dashboard.url}/{address}")
        expect(page.locator(".order:visible")).to_have_text("Order <i>WO-9")


def test_the_last_downtime_shows_what_has_happened_since(plant, page, tmp_path):
    now, about = time.time(), {"type": "filament", "group": "since"}
    for name, levels in {"repaired": (30, 48), "false": (9, 49), "undone": (30, 48), "left": (30, 48)}.items():
        plant.send(
            *(about | {"component": name, "time": now - (2 - day) * DAY, "level": levels[day]} for day in (0, 1))
        )
    plant.send({"component": "undone", "event": "replaced"})
    plant.downtime("since")
    eventually(lambda: len(plant.dashboard.listed("group=since")) == 4)
    plant.send({"component": "repaired", "event": "corrected", "to": 5}, {"component": "undone", "event": "reverted"})
    plant.send({"component": "false", "level": 12})
    page.goto(f"{plant.dashboard.url}/#/downtime?group=since")
    for name, mark in {"repaired": "Repaired since", "false": "Reading withdrawn", "undone": "Event undone"}.items():
        expect(page.locator("li.row", has=page.get_by_role("link", name=name)).locator(".pill")).to_have_text(mark)
    expect(page.locator(".row.due .name a")).to_have_text(["left"])
    expect(page.locator(".hero")).to_contain_text(re.compile("Replace 5 components.*For 3, the figures no longer hold"))
    page.screenshot(path=tmp_path / "since.png", full_page=True)
