"""The page neither damages the record nor claims what did not happen. Chromium, a real broker and two workers."""

import re
import time
import uuid
from contextlib import closing

import pytest
from playwright.sync_api import expect

from schemas.times import iso_text
from stream_app.kafka.cluster import Cluster
from tests.faults.conftest import kafka_behind_proxy
from tests.faults.network import DROP
from tests.faults.plant import stop
from tests.stream_app.dashboard.samples import eventually, start_dashboard
from tests.stream_app.dashboard.test_page import CONFIG, DAY, Plant, names


@pytest.fixture(scope="module")
def plant(module_wearcast, tmp_path_factory):
    """Its `other` dashboard reaches Kafka through `network`."""
    (config := tmp_path_factory.mktemp("plant") / "wearcast.toml").write_text(CONFIG)
    with kafka_behind_proxy({}) as (kafka, network):
        plant = Plant(module_wearcast, Cluster(kafka.address(), f"book-{uuid.uuid4().hex}"), config)
        plant.where = "--broker", kafka.address(), "--prefix", plant.cluster.prefix
        plant.second = module_wearcast.start("worker", "-c", config, *plant.where)
        module_wearcast.shorten("stream_app.dashboard.writes.RECORD_SECONDS", 3)
        plant.network, plant.other = (
            network,
            start_dashboard(module_wearcast, Cluster(network.address, plant.cluster.prefix)),
        )
        plant.second.wait_for("Now serving")
        yield plant


@pytest.fixture
def worn(plant, request):
    """Parts at a level of 48, in a group of their own. Gives the address of its plan."""

    def send(*components):
        about = {"type": "filament", "group": request.node.name}
        days = [(time.time() - day * DAY, 48 - 12 * (day - 1)) for day in (3, 2, 1)]
        plant.send(
            *({"component": one, "time": when, "level": level} | about for one in components for when, level in days)
        )
        for dashboard in (plant.dashboard, plant.other):
            eventually(
                lambda own=dashboard: own.get(f"/page/plan?group={about['group']}").get("total") == len(components)
            )
        return f"#/?group={about['group']}"

    return send


def book(plant, component):
    return [(one["event"], one["fate"]) for one in plant.dashboard.get(f"/api/events?component={component}")["events"]]


def press(page, name, **options):
    page.get_by_role("button", name=name, **options).first.click()


def log_work(page, event, **fields):
    press(page, "Log work")
    page.get_by_label("What happened").select_option(label=event)
    for label, value in fields.items():
        page.locator("dialog").get_by_label(label).fill(value)
    press(page, "Log it", exact=True)


def test_two_presses_and_two_people_make_one_replacement_and_one_undo_brings_the_part_back(plant, worn, page, browser):
    address = worn("twice")
    with closing(browser.new_page()) as other:
        other.goto(f"{plant.other.url}/{address}")
        expect(other.locator(".row.due")).to_have_count(1)
        other.route(re.compile("/page/"), lambda route: route.abort())  # so it still shows the old part
        page.goto(f"{plant.dashboard.url}/{address}")
        press(page, "Mark replaced")
        expect(page.locator("#toast")).to_contain_text("Logged twice as replaced.")
        expect(page.locator(".row .pill")).to_have_text("Keep running")
        for one in (page, other):
            press(one, "Mark replaced")
            expect(one.locator("#toast")).to_contain_text("Already logged: twice replaced on")
    assert book(plant, "twice") == [("replaced", "counted")]
    page.get_by_role("link", name="twice").click()
    press(page, "Undo latest event")
    press(page, "Undo it")
    expect(page.locator(".figure strong").first).to_have_text("48 of 50")


def test_an_old_event_is_named_before_it_is_undone_and_can_be_put_back_and_corrected(plant, worn, page, tmp_path):
    worn("old")
    then = time.time() // 60 * 60 - 90 * DAY
    plant.send({"component": "old", "time": then, "event": "replaced", "by": "<b>Kim", "ref": "WO-7"})
    page.goto(f"{plant.dashboard.url}/#/component?id=old")
    expect(page.locator(".logbook li")).to_contain_text(["by <b>Kim · order WO-7"])
    press(page, "Undo latest event")
    expect(page.locator("dialog")).to_contain_text(re.compile(r"old replaced on \d+ \w+ \d{4}.*logged by <b>Kim"))
    press(page, "Cancel")
    assert book(plant, "old") == [("replaced", "counted")]
    press(page, "Undo: old")
    press(page, "Undo it")
    press(page, "Put back")
    press(page, "Put it back")
    press(page, "Correct: old")
    page.get_by_label("What happened").select_option(label="Failed")
    press(page, "Correct it")
    press(page, "Log it anyway")
    eventually(lambda: book(plant, "old") == [("replaced", "undone")] * 2 + [("failed", "counted")])
    assert {one["time"] for one in plant.dashboard.get("/api/events?component=old")["events"]} == {iso_text(then)}
    expect(page.locator(".logbook .pill")).to_have_text(["Undone"] * 2)
    page.screenshot(path=tmp_path / "logbook.png", full_page=True)


def test_my_undo_takes_back_my_event_and_not_what_somebody_has_logged_since(plant, worn, page, wearcast):
    page.goto(f"{plant.dashboard.url}/{worn('mine')}")
    page.clock.install()  # the toast must outlast a command's start
    press(page, "Mark replaced")
    expect(page.locator("#toast")).to_contain_text("Logged mine")
    page.clock.pause_at(time.time() + 2)
    assert "Logged: mine retired" in wearcast.run("log", "mine", "--event", "retired", "--by", "Ash", *plant.where).out
    page.locator("#toast").get_by_role("button", name="Undo").click()
    eventually(lambda: book(plant, "mine") == [("replaced", "undone"), ("retired", "counted")])
    page.clock.resume()
    page.get_by_label("Search").fill("MIN")
    page.locator(".retired").get_by_role("link", name="mine").click()
    expect(page.locator(".empty")).to_contain_text("It is retired")
    assert re.search(r"retired +Ash +counted", wearcast.run("log", "mine", *plant.where).out)


def test_a_failure_for_the_time_of_a_replacement_is_recorded_and_shown_as_one(plant, worn, page, request):
    worn("both")
    plant.downtime(request.node.name)
    page.goto(f"{plant.dashboard.url}/#/component?id=both&from=downtime")
    expect(page.locator(".reason small")).to_contain_text("At downtime")
    for event in ("Replaced", "Failed"):
        log_work(page, event, When=iso_text(time.time() // 3600 * 3600 - 3600)[:16] if event == "Replaced" else "")
        expect(page.locator("#toast")).to_contain_text(f"Logged both as {event.lower()}.")
    assert book(plant, "both") == [("replaced", "counted"), ("failed", "counted")]
    expect(page.locator(".reason .pill")).to_have_text("Failed and replaced")


def test_a_slip_gets_a_warning_first_that_says_what_will_follow(plant, worn, page):
    worn("slip")
    page.goto(f"{plant.dashboard.url}/#/component?id=slip")
    slips = {
        "20 hours ahead": ("Replaced", {"When": iso_text(time.time() + 20 * 3600)[:16]}),
        "count as the new part's": ("Replaced", {"When": iso_text(time.time() - 1.5 * DAY)[:16]}),
        "will count as failed": ("Repaired", {"Level": "500"}),
        "better than new": ("Repaired", {"Level": "-5"}),
    }
    for words, (event, fields) in slips.items():
        log_work(page, event, **fields)
        expect(page.locator(".asking")).to_contain_text(words)
        page.locator(".asking").get_by_role("button", name="Cancel").click()
        press(page, "Cancel")
    assert book(plant, "slip") == []


def test_the_form_names_what_is_ticked_out_of_sight_and_stays_on_its_page(plant, worn, page):
    page.goto(f"{plant.dashboard.url}/{worn('N-02', 'N-04')}")
    page.get_by_label("Tick N-02").check()
    page.get_by_label("Search").fill("N-04")
    expect(names(page)).to_have_text(["N-04"])
    page.get_by_label("Tick N-04").check()
    press(page, "Log work")
    expect(page.locator("dialog h2")).to_have_text("Log work on N-02, N-04")
    page.evaluate("location.hash = '#/rejections'")
    expect(page.locator("dialog")).to_have_count(0)


def test_a_write_that_loses_kafka_says_so_in_words_and_its_retry_counts_once(plant, worn, page):
    worn("lost")
    page.goto(f"{plant.other.url}/#/component?id=lost")
    fault = plant.network.aim(DROP, "Produce", "")
    log_work(page, "Repaired", Level="20")
    assert fault.struck.wait(60)
    plant.network.go_silent()
    expect(page.locator("dialog .error")).to_have_text(re.compile(r"^Kafka did not confirm this\. Try again[\w :.]+$"))
    plant.network.disarm(fault)
    plant.network.speak()
    eventually(lambda: plant.other.get("/api/components")["feed"] == "live")
    press(page, "Log it", exact=True)
    expect(page.locator(".figure strong").first).to_have_text("20 of 50")
    assert book(plant, "lost") == [("corrected", "counted")]


def test_without_a_worker_events_wait_and_can_be_undone(plant, worn, page, wearcast, tmp_path):
    address = worn("waits", "leaves")
    for worker in (plant.worker, plant.second):
        stop(worker)
    page.goto(f"{plant.dashboard.url}/{address}")
    expect(page.locator("#pulse")).to_have_attribute("data-state", "idle")
    expect(page.locator("#trouble")).to_contain_text("No worker is running")
    press(page, "Mark replaced: waits")
    expect(page.locator("#toast")).to_contain_text("Waiting for a worker")
    assert "Waiting for a worker" in wearcast.run("log", "leaves", "--event", "retired", *plant.where).out
    expect(page.locator(".waiting-events li b")).to_have_text(["Retired", "Replaced"])
    press(page, "Undo: waits")
    press(page, "Undo it")
    expect(page.locator(".waiting-events .pill")).to_have_text(["Undo waiting", "Waiting"])
    expect(names(page)).to_have_text(["waits"])
    page.screenshot(path=tmp_path / "waiting.png", full_page=True)

    wearcast.start("worker", "-c", plant.config, *plant.where)
    expect(page.locator(".waiting-events")).to_have_count(0)
    assert book(plant, "waits") + book(plant, "leaves") == [("replaced", "undone"), ("retired", "counted")]
