"""The page in real Chromium, on a real broker and worker."""

import re
import time
import uuid

import orjson
import pytest
from playwright.sync_api import expect

from stream_app.dashboard.guard import TOKEN_VARIABLE
from stream_app.kafka.cluster import Cluster
from tests.stream_app.dashboard.samples import AWKWARD_IDS, eventually, publish, start_dashboard

HTML = AWKWARD_IDS[0]
DAY = 86_400
MODEL = """
threshold = 50
cost_failure = 5
arrivals = { shape = 44.88, rate = 32.43 }
damage = { family = "geometric", a = 4.29, b = 4.76 }
"""
CONFIG = f'[types.filament]\ninterval = "1d"\nsilent_after = "5d"\n{MODEL}\n[types."<b>seal"]\ninterval = 100\n{MODEL}'
CONFIG += """
[types.pump]
interval = 10
cost_failure = 5
policy = "learned"

[types.pump.learned]
memory = 0.5
usual_life = 20
longest_silence = 2
patience = 0.4
measures = [{ name = "<i>heat", usual = 40 }]
soon = ["3:10:0.1 0 0.9"]
risk = [-6, 0, 0, 0, 0, 6]
"""

expect.set_options(timeout=120_000)


class Plant:
    def __init__(self, wearcast, cluster, config):
        self.cluster, self.config = cluster, config
        self.worker = wearcast.start("worker", "-c", config, "--broker", cluster.broker, "--prefix", cluster.prefix)
        self.dashboard = start_dashboard(wearcast, cluster, "-c", config)

    def send(self, *messages):
        publish(self.cluster, self.cluster.readings, messages)

    def wear(self, group, damages, days_ago=0):
        """Each component takes its damage in one shock, and then its group has a downtime."""
        when = time.time() - days_ago * DAY
        shock = {"type": "filament", "group": group, "time": when}
        self.send(*({"component": name, "damage": damage, **shock} for name, damage in damages.items()))
        self.downtime(group, time=time.time())

    def downtime(self, group, **fields):
        publish(self.cluster, self.cluster.ticks, [{"tick": uuid.uuid4().hex[:6], "group": group, **fields}])


@pytest.fixture(scope="module")
def plant(module_wearcast, broker, tmp_path_factory):
    config = tmp_path_factory.mktemp("plant") / "wearcast.toml"
    config.write_text(CONFIG)
    return Plant(module_wearcast, Cluster(broker, f"page-{uuid.uuid4().hex}"), config)


def names(page):
    return page.locator(".name a")


def test_the_list_follows_the_worker_and_a_replacement_leaves_it_for_good(plant, page, wearcast):
    group = "<script>alert(1)</script>"
    plant.wear(group, {"fine": 3, HTML: 49, "broken": 55})
    page.goto(f"{plant.dashboard.url}/#/downtime")
    page.get_by_label("group").select_option(group)
    expect(names(page)).to_have_text(["broken", HTML, "fine"])
    expect(page.locator("main img, main script")).to_have_count(0)

    page.get_by_role("button", name=re.compile(r"^Replace \d")).click()
    expect(names(page)).to_have_text([HTML])
    page.get_by_role("button", name="Mark replaced").dblclick()
    expect(page.get_by_text("No component matches")).to_be_visible()

    # Once this later reading has failed its part, the worker has applied the event too.
    plant.wear("later", {"witness": 60})
    eventually(lambda: plant.dashboard.listed("group=later"))
    restarted = start_dashboard(wearcast, plant.cluster)
    assert HTML in restarted.listed("action=replaced")

    plant.downtime(group)
    page.get_by_role("button", name=re.compile(r"^Keep running \d")).click()
    page.get_by_role("link", name=HTML).click()
    expect(page.locator("h1")).to_have_text(HTML)
    expect(page.locator(".title .lead")).to_have_text(f"{group} · filament · life 2")
    expect(page.locator(".figure strong").first).to_have_text("0 of 50")


def test_a_double_click_does_not_replace_the_row_that_slides_up(plant, page):
    plant.wear("pair", {"first": 60, "second": 55})
    page.goto(f"{plant.dashboard.url}/#/downtime?group=pair")
    expect(names(page)).to_have_text(["first", "second"])
    page.get_by_role("button", name="Mark replaced: first").click()
    expect(names(page)).to_have_text(["second", "first"])
    page.mouse.down(click_count=2)
    page.mouse.up(click_count=2)
    expect(page.get_by_role("button", name="Mark replaced: second")).to_be_enabled()
    assert plant.dashboard.listed("group=pair&action=replaced") == ["first"]


def test_events_from_elsewhere_take_components_off_the_list(plant, page):
    plant.wear("crew", {"swapped": 49, "scrapped": 49, "left": 49})
    page.goto(f"{plant.dashboard.url}/#/downtime?group=crew&action=replace")
    expect(names(page)).to_have_count(3)
    plant.send({"component": "swapped", "event": "replaced"}, {"component": "scrapped", "event": "retired"})
    expect(names(page)).to_have_text(["left"])
    assert sorted(plant.dashboard.listed("group=crew")) == ["left", "swapped"]


def test_a_component_on_plain_numbers_is_drawn_and_replaced_after_its_newest_reading(plant, page):
    about = {"component": "press", "type": "<b>seal", "group": "presses"}
    for cycles in (100, 200, 300):
        plant.send(about | {"time": cycles, "damage": 10}, {"component": "press", "tick": f"t{cycles}", "time": cycles})
    plant.send(about | {"time": 350, "damage": 5})
    page.goto(f"{plant.dashboard.url}/#/downtime?group=presses")
    page.get_by_role("link", name="press").click()
    expect(page.locator(".reason p")).to_contain_text("damage 30 of 50")
    expect(page.locator(".plot circle.damage")).to_have_text([re.compile(f"^{n}00: damage {n}0, ") for n in (1, 2, 3)])
    expect(page.locator(".plot polyline.limit, .plot polyline.threshold, .plot .range")).to_have_count(3)

    page.get_by_role("button", name="Mark replaced").click()
    expect(page.locator(".reason .pill")).to_have_text("Replaced")
    plant.downtime("presses", time=400)
    expect(page.locator(".title .lead")).to_contain_text("life 2")
    renewed = plant.dashboard.get("/api/components/press")
    assert (renewed["damage"], renewed["age"]) == (0, 0.5)


def test_a_part_without_readings_is_replaced_and_then_advised_again(plant):
    def latest():
        return plant.dashboard.get("/api/components?group=bare")["components"]

    plant.send({"component": "bare", "type": "<b>seal", "group": "bare", "time": 0, "event": "installed"})
    plant.downtime("bare", time=300)
    assert eventually(latest)[0]["age"] == 3
    plant.dashboard.replace("bare")
    assert latest()[0]["replaced"]
    plant.downtime("bare", time=400)
    eventually(lambda: [(each["age"], "replaced" in each) for each in latest()] == [(1, False)])


def test_every_id_opens_its_page_and_fits_a_phone(plant, page):
    def fits():
        return page.evaluate("document.documentElement.scrollWidth") <= 360

    page.set_viewport_size({"width": 360, "height": 740})
    ids = AWKWARD_IDS[1:]
    plant.wear("odd", {component: 30 - place for place, component in enumerate(ids)})
    page.goto(f"{plant.dashboard.url}/#/downtime?group=odd")
    for place, component in enumerate(ids):
        expect(names(page)).to_have_count(len(ids))
        assert fits()
        names(page).nth(place).click()
        expect(page.locator(".plot").last).to_be_visible()
        assert (page.locator("h1").text_content(), fits()) == (component, True)
        page.get_by_role("link", name="← Fleet").click()


def test_search_and_paging_reach_every_component(plant, page):
    plant.wear("many", {f"many-{number}": 30 - number / 4 for number in range(60)})
    page.goto(f"{plant.dashboard.url}/#/downtime")
    page.get_by_label("Search").fill("MANY-")
    expect(page.locator(".pager span")).to_have_text(re.compile("^1.50 of 60$"))
    first = names(page).all_text_contents()
    page.get_by_role("button", name="Next").click()
    expect(names(page)).to_have_count(10)
    assert len({*first, *names(page).all_text_contents()}) == 60


def test_silent_sensors_and_rejections_are_shown(plant, page):
    plant.wear("quiet", {"mute": 5}, days_ago=9)
    plant.send({"component": "<i>bad</i>", "damage": -1})
    page.goto(f"{plant.dashboard.url}/#/downtime")
    page.get_by_role("button", name="Silent sensors").click()
    expect(names(page)).to_have_text(["mute"])
    page.get_by_role("link", name="Rejections").click()
    expect(page.locator(".rejected h2")).to_have_text(["bad_value"])
    expect(page.locator(".rejected code")).to_have_text('{"component":"<i>bad</i>","damage":-1}')


def test_the_page_asks_for_the_token_and_remembers_it(plant, page, wearcast):
    token = uuid.uuid4().hex
    plant.wear("locked", {"secret": 49})
    guarded = start_dashboard(wearcast, plant.cluster, token=token, env={TOKEN_VARIABLE: token})
    page.goto(f"{guarded.url}/#/downtime?group=locked")
    for attempt in ("wrong", token):
        page.get_by_label("Token").fill(attempt)
        page.get_by_label("Token").press("Enter")
        expect(
            page.get_by_text("That token was refused." if attempt == "wrong" else "secret", exact=True)
        ).to_be_visible()
    page.reload()
    page.get_by_role("button", name="Mark replaced").click()
    expect(page.locator(".pill")).to_have_text("Replaced")
    page.get_by_role("button", name="Sign out").click()
    page.get_by_label("Token").fill(token)
    page.get_by_label("Token").press("Enter")
    guarded.process.end()
    expect(page.get_by_role("alert")).to_contain_text("does not answer")


def test_the_forecast_is_that_of_the_live_fleet(plant, page):
    plant.wear("planned", {"soon": 49})
    eventually(lambda: plant.dashboard.listed("group=planned"))
    page.goto(f"{plant.dashboard.url}/#/forecast")
    filament = page.locator(".type", has_text="filament")
    expect(filament.locator("tbody tr")).to_have_count(12)
    coming = plant.dashboard.get("/page/forecast")["forecast"]["filament"]["intervals"][0]["replacements"]["mean"]
    assert coming >= 1
    assert float(filament.locator("tbody b").first.text_content()) == pytest.approx(coming, abs=0.5)


def test_a_forecast_under_the_work_list_shows_the_plant_by_its_stops(plant, page):
    some, time = {"mean": 7, "p10": 5, "p90": 9}, "2027-07-15T12:00:00Z"
    row = dict.fromkeys(("replacements", "failures", "cost", "openings", "hours", "setup_cost"), some)
    sums = {"intervals": [row | {"interval": 1, "time": time}], "total": row}
    forecast = {"seal": sums | {"components": 6, "times": [time], "plant": sums | {"machines": 2}}}
    page.route(re.compile("/page/forecast"), lambda route: route.fulfill(json={"forecast": forecast, "time": time}))
    page.goto(f"{plant.dashboard.url}/#/forecast")
    whole = page.locator(".type", has_text="2 machines")
    expect(whole.locator("tbody b")).to_have_text(["7"] * 4)
    expect(whole.locator("tbody tr")).to_contain_text("Jul")


@pytest.mark.parametrize(("address", "slow"), [("component?id=left", "component"), ("forecast", "forecast")])
def test_a_page_that_is_left_before_its_answer_comes_draws_nothing(plant, page, address, slow):
    plant.wear("leaving", {"left": 1})
    eventually(lambda: plant.dashboard.listed("group=leaving"))
    eventually(lambda: plant.dashboard.get("/page/forecast").get("forecast"))
    held = []
    page.route(re.compile(f"/page/{slow}"), lambda route: held.append(route))
    page.goto(f"{plant.dashboard.url}/#/{address}")
    eventually(lambda: page.wait_for_timeout(10) or held)
    left = page.locator("main > div").element_handle()
    page.evaluate("location.hash = '#/downtime?group=leaving'")
    left.wait_for_element_state("hidden")
    held[0].continue_()
    expect(names(page)).to_have_text(["left"])
    assert left.query_selector("svg") is None


def test_a_part_without_a_threshold_shows_its_risk_over_time_and_what_drives_it(plant, page):
    for time_now, heat in ((0, 40), (10, 42), (20, 57.5)):
        plant.send(
            {"component": "P-1", "type": "pump", "group": "pumps", "time": time_now, "measures": {"<i>heat": heat}}
        )
        plant.downtime("pumps", time=time_now + 1)
        eventually(
            lambda at=time_now: orjson.loads(plant.dashboard.ask("/api/components/P-1").body).get("time") == at + 1
        )
    page.goto(f"{plant.dashboard.url}/#/downtime?group=pumps")
    expect(page.locator(".row.replace .wear")).to_have_text("<i>heat 57.540 is usual")
    page.get_by_role("link", name="P-1").click()
    expect(page.locator(".reason p")).to_contain_text("35% risk before the next downtime; <i>heat is 57.5, where 40")
    expect(page.locator(".drivers .figure")).to_have_text("<i>heat57.540 is usual")
    expect(page.locator(".chart:visible h2")).to_have_text(["Readings", "Risk over time"])
    expect(page.locator("circle.damage")).to_have_count(3)
