"""A planner's week on a real broker, by commands and then in Chromium."""

import re
import time

import orjson
import pytest
from playwright.sync_api import expect

from schemas.times import iso_text
from stream_app.dashboard.guard import READ_TOKEN_VARIABLE, TOKEN_VARIABLE
from stream_app.kafka.cluster import Cluster
from tests.faults.plant import metric
from tests.stream_app.dashboard.samples import eventually, publish, read, start_dashboard
from tests.stream_app.dashboard.test_page import MODEL
from tests.stream_app.notifier.servers import SECRET, Hook, Mailbox

DAY = 86_400
ODD = '=HYPERLINK("x") <b>@everyone'
PACES = {"broken": 5.5, "worst": 4.8, ODD: 4.6, "third": 4.3, "soon": 2.6, "fine": 0.3}


class Week:
    """Six parts have been inspected daily for ten days, until yesterday. One reading of `fine` was false."""

    def __init__(self, wearcast, cluster, folder):
        self.wearcast, self.cluster, self.folder, self.now = wearcast, cluster, folder, time.time() // 1
        self.mailbox, self.hook, self.config = Mailbox(), Hook(), folder / "wearcast.toml"
        self.mailbox.start()
        receivers = f'[[notify]]\nurl = "{self.mailbox.url()}"\n[[notify]]\n{self.hook.section()}'
        self.config.write_text(f'[types.seal]\ninterval = "1d"\n{MODEL}\n{receivers}')
        self.options = "-c", self.config, "--broker", cluster.broker, "--prefix", cluster.prefix
        self.worker = wearcast.start("worker", *self.options, "--partitions", 3, "--http", "127.0.0.1:0")
        wearcast.start("notify", *self.options, env={"HOOK_SECRET": SECRET})
        self.readings = [
            {"component": name, "group": "north" if pace > 1 else "south", "time": self.day(day - 11)}
            | {"level": 35 if (name, day) == ("fine", 6) else round(pace * day, 1)}
            for day in range(11)
            for name, pace in PACES.items()
        ]
        self.worker.wait_for("Now serving")
        publish(cluster, cluster.readings, self.readings)

    def day(self, number):
        return iso_text(self.now + number * DAY)

    def run(self, *arguments, **options):
        return self.wearcast.run(*arguments, *self.options, **options)

    def plan(self, *arguments):
        return orjson.loads(self.run("plan", "--json", "--at", self.day(0), *arguments).out)

    def told(self):
        """The downtime as the webhook and the mailbox got it, after the failure that came before."""
        hooked = {one["type"]: one["data"] for one in (self.hook.next().verified() for _ in range(2))}
        mails = {mail["subject"].startswith("Downtime"): mail for mail in (self.mailbox.next(), self.mailbox.next())}
        assert hooked["failure"]["component"] == "broken" and "broken" in mails[False]["subject"]
        return hooked["downtime"], mails[True].get_body(["plain"]).get_content()


@pytest.fixture
def week(wearcast, broker, prefix, tmp_path):
    week = Week(wearcast, Cluster(broker, prefix), tmp_path)
    yield week
    week.mailbox.stop()
    week.hook.stop()


def actions(plan):
    return [(one["component"], one["action"]) for one in plan["components"]]


def test_a_week_by_commands(week):
    history = week.folder / "history.jsonl"
    history.write_bytes(b"\n".join(map(orjson.dumps, week.readings)))
    first = week.plan()
    # The file ends yesterday, so today's wear is still to come, unless a tick shows that it was watched until now.
    assert first != week.plan(history)
    with history.open("ab") as file:
        file.write(b"\n" + orjson.dumps({"tick": "seen", "time": week.day(0)}))
    assert first == week.plan(history)
    assert actions(first) == [*zip(PACES, ["failed", *["replace"] * 3, "continue", "continue"], strict=True)]
    assert week.day(0) < first["components"][4]["due"] <= week.day(4)

    cut = week.plan("--capacity", 2)
    assert [action for _, action in actions(cut)][:4] == ["failed", "replace", "deferred", "deferred"]
    assert cut["deferred"]["failures_expected"] > 0
    assert "\n\"'=HYPERLINK" in week.run("plan", "--csv").out

    assert "Did you mean worst?" in week.run("log", "wurst", "--event", "replaced", status=1).err
    week.run("log", "broken", "worst", "third", "--event", "replaced", "--time", week.day(-0.5))
    week.run("log", ODD, "--event", "repaired", "--to", 45)
    week.run("log", "worst", "--event", "failed", "--time", week.day(-0.5))  # after the replacement, and it counts
    assert "over a day ahead" in week.run("log", "fine", "--event", "retired", "--time", week.day(9), status=1).err
    assert ("third", "continue") in actions(week.plan())
    week.run("log", "third", "--undo")
    assert "no event to undo" in week.run("log", "third", "--undo", status=1).err
    last = week.plan()
    assert first["components"][3] in last["components"]

    assert '"north", "south"' in week.run("tick", "--group", "nort", status=1).err
    week.run("tick", "--id", "week-1", "--time", week.day(0))
    [record] = eventually(lambda: read(week.cluster, week.cluster.downtimes))
    counts = {"continue": 4, "replace": 2, "failed": 0}
    assert orjson.loads(record.value) == {"tick": "week-1", "time": week.day(0), "group": None, "counts": counts}
    advised = {one["component"]: one for one in map(orjson.loads, week.run("advisories").out.splitlines())}
    for entry in last["components"]:
        assert entry | {"due": 0} == {name: advised[entry["component"]].get(name, 0) for name in entry}

    downtime, mail = week.told()
    assert downtime["components"] == [advised[ODD], advised["third"]]
    assert advised["third"]["summary"] in mail and ODD in mail

    week.run("log", "third", "--event", "replaced")
    review = orjson.loads(week.run("review", "--json").out)["seal"]
    assert (review["advice_followed"], review["failures_seen"], review["model"]) == (1, 2, "too early")

    week.run("export", "-o", history)
    assert week.plan(history, "--at", week.day(1 / 48)) == week.plan("--at", week.day(1 / 48))
    recorded, live = (week.plan(*files, "--at", week.day(1))["components"] for files in ([history], []))
    assert [one["failure_risk"] for one in recorded] == pytest.approx([one["failure_risk"] for one in live], abs=0.01)


def test_doubled_wear_shows_in_the_workers_metric(week):
    assert metric(week.worker, "wearcast_model_stale", type="seal") == 0
    names, messages = [f"c{number}" for number in range(50)], []
    for day in range(12):
        messages += [{"component": name, "time": week.day(day - 12), "damage": 4} for name in names]
        messages += [{"component": name, "time": week.day(day - 12), "tick": str(day)} for name in names]
    publish(week.cluster, week.cluster.readings, messages)
    eventually(lambda: metric(week.worker, "wearcast_model_stale", type="seal") == 1)
    assert "seal: the model is stale" in week.run("review").out


def test_the_same_week_in_the_browser(week, page):
    def names():
        return page.locator(".name a")

    def shot(name):
        page.screenshot(path=week.folder / f"{name}.png", full_page=True)

    tokens = {TOKEN_VARIABLE: "w" * 16, READ_TOKEN_VARIABLE: "r" * 16}
    dashboard = start_dashboard(week.wearcast, week.cluster, "-c", week.config, token="w" * 16, env=tokens)
    page.goto(dashboard.url)
    page.get_by_label("Token").fill("w" * 16)
    page.get_by_label("Token").press("Enter")
    expect(names()).to_have_text(list(PACES))
    expect(page.locator("#pulse")).to_have_text("Last reading 24 hours ago · no downtime yet")

    page.get_by_label("Jobs we can do").fill("2")
    expect(page.locator(".row .pill")).to_have_text(["Failed", "Replace", *["Deferred"] * 2, *["Keep running"] * 2])
    expect(page.locator(".hero .lead")).to_contain_text("Deferring 2 more risks")
    shot("plan")
    page.emulate_media(media="print")
    expect(page.locator(".paper .box:visible")).to_have_count(2)
    expect(page.locator(".tiles")).to_be_hidden()
    page.pdf(path=week.folder / "plan.pdf")
    page.emulate_media(media="screen")

    page.set_viewport_size({"width": 360, "height": 740})
    for name in ("broken", "worst"):
        page.get_by_label(f"Tick {name}").check()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    shot("phone")
    page.get_by_role("button", name="Log work").click()
    page.get_by_label("When, if not just now").fill(week.day(-0.5)[:16])
    shot("form")
    page.get_by_role("button", name="Log it").click()
    expect(names().first).to_have_text(ODD)
    page.set_viewport_size({"width": 1200, "height": 800})

    page.get_by_role("button", name="Mark replaced: third").click()
    expect(page.locator(".row.due")).to_have_count(1)
    page.locator("#toast").get_by_role("button", name="Undo").click()
    expect(page.locator(".row.due .name a")).to_have_text([ODD, "third"])
    page.get_by_role("link", name="third").click()
    expect(page.locator(".plot .reading")).to_have_count(11)
    expect(page.locator(".plot .event.undone text")).to_have_text("replaced, undone")
    shot("undone")
    page.goto(f"{dashboard.url}/#/component?id=fine")
    expect(page.locator(".plot circle.withdrawn")).to_have_text(re.compile("35, withdrawn as false"))
    shot("withdrawn")

    week.run("tick")
    downtime, mail = week.told()
    assert [one["component"] for one in downtime["components"]] == [ODD, "third"] and "third" in mail
    page.get_by_role("link", name="Last downtime").click()
    expect(page.locator("h1")).to_have_text("Replace 2 components at this downtime")
    expect(page.locator("#pulse")).to_contain_text("last downtime just now")
    page.get_by_role("link", name="Review").click()
    expect(page.locator(".reason .pill")).to_have_text("Too early to say")
    shot("review")

    page.evaluate(f"localStorage.setItem('wearcast-token', '{'r' * 16}')")
    page.get_by_role("link", name="Plan").click()
    expect(page.locator("#pulse")).to_contain_text("read-only")
    expect(names()).to_have_count(6)
    expect(page.locator(".row button:visible, .row input:visible")).to_have_count(0)
    reader = {"Authorization": f"Bearer {'r' * 16}", "Content-Type": "application/json"}
    assert dashboard.replace("third", headers=reader).status == 403
    assert dashboard.ask("/api/events", b'{"components": ["third"], "event": "retired"}', reader).status == 403
