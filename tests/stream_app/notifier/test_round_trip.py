"""Jobs from a real worker to a maintenance system, and closed orders back."""

import asyncio
import time
from collections import Counter
from contextlib import ExitStack
from itertools import cycle
from random import Random

import orjson
import pytest

from schemas.times import iso_text
from stream_app.core.work.work_list import job_id
from stream_app.kafka.client.fetcher import fetching
from stream_app.kafka.jobs import Orders
from tests.faults.outside import Outside
from tests.faults.plant import part_type
from tests.stream_app.dashboard.samples import eventually, publish, read
from tests.stream_app.notifier.servers import SECRET
from tests.stream_app.topic_tools import create_topic, records_of
from tests.work_plant import CONFIG, MARKUP, readings

pytestmark = pytest.mark.slow
DAY = 86_400
CLOSED_ORDERS = """
[[sources]]
topic = "{topic}"
component = "asset"
time = "finished"
event = "=replaced"
event_id = "key"
ref = "number"
"""


@pytest.fixture
def start(wearcast, cluster, tmp_path):
    """A command on `plant.toml`."""
    wearcast.shorten("stream_app.notifier.feed.POLL_SECONDS", 0.1)
    wearcast.shorten("stream_app.notifier.courier.LONGEST_RETRY_SECONDS", 0.5)
    arguments = "-c", tmp_path / "plant.toml", "--broker", cluster.broker, "--prefix", cluster.prefix
    return lambda *command: wearcast.start(*command, *arguments, env={"HOOK_SECRET": SECRET})


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


def numbers(cluster, jobs):
    async def look():
        async with fetching(cluster) as fetcher:
            await (orders := Orders(cluster)).read(fetcher)
        return [*map(orders.number_of, jobs)]

    return asyncio.run(look())


class Month:
    """The plant as it truly is, and what its crew does with each order."""

    def __init__(self, cluster, maintenance, subscriber):
        self._producer, self._subscriber = Outside(cluster.broker).producer(partitioner="murmur2_random"), subscriber
        self._cluster, self._maintenance, self._random = cluster, maintenance, Random(0)
        self._began, self._day = int(time.time()) - 32 * DAY, 0
        self._ways = cycle(["source", "later", "unordered", "source", "page"])
        self.lives, self.ways, self.exported = {f"pump-{n}": 1 for n in range(8)}, Counter(), []

    def run_a_day(self):
        """Gives the jobs of its downtime."""
        cluster, self._day = self._cluster, self._day + 1
        shocks = [
            {"component": name, "time": self._at(-hours), "damage": self._random.choice([1, 2, 3, 4, 12])}
            for hours in (12, 6)
            for name in self.lives
        ]
        self._publish(cluster.readings, shocks)
        self._publish(cluster.ticks, [{"tick": f"day-{self._day}", "time": self._at(0)}])
        advisories = []

        def has_all_advice():
            records = (record for record in self._subscriber.consume(100, 0) if not record.error())
            advisories.extend(one for record in records if (one := orjson.loads(record.value()))["tick"])
            return len(advisories) >= len(self.lives)

        eventually(has_all_advice)
        return {job_id(one["component"], one["life"]) for one in advisories if one["action"] != "continue"}

    def work(self, way=None):
        for order in self._maintenance.open_orders():
            if order["life"] == self.lives[order["component"]]:
                self.change(order, way or next(self._ways))

    def change(self, order, way):
        if way == "later":
            return
        cluster, component, when = self._cluster, order["component"], self._at(1)
        self.lives[component] += 1
        self.ways[way] += 1
        logged = {"component": component, "time": when, "event": "replaced"}
        if way in ("source", "file"):
            order["state"] = "closed"
        if way == "source":
            closed = {"asset": component, "finished": when, "key": order["event_id"], "number": order["number"]}
            self._publish(f"{cluster.prefix}-orders", [closed])
        elif way == "file":
            self.exported.append(f"{order['number']},{component},{iso_text(when)},{order['event_id']}\n")
        else:
            self._publish(cluster.readings, [logged | ({"event_id": order["job"]} if way == "page" else {})])

    def _publish(self, topic, messages):
        for message in messages:
            self._producer.produce(topic, orjson.dumps(message), message.get("component"))
        assert self._producer.flush(120) == 0

    def _at(self, hours):
        return self._began + self._day * DAY + hours * 3600


def test_a_month_gives_one_order_for_each_job_and_leaves_none_open_whoever_fails(
    start, cluster, maintenance, tmp_path, stack
):
    create_topic(cluster, topic := f"{cluster.prefix}-orders", partitions=1)
    sections = f'{CLOSED_ORDERS.format(topic=topic)}[[notify]]\n{maintenance.section()}max_age = "60d"\n'
    (tmp_path / "plant.toml").write_text(part_type() + sections)
    start("worker", "--partitions", 2).wait_for("serving")
    (notifier := start("notify", "--session-timeout", 3)).wait_for("ready")
    (standby := start("notify")).wait_for("Standing by for cmms")
    subscriber = stack.enter_context(Outside(cluster.broker).subscriber(cluster.advisories))
    month, listed, was_killed = Month(cluster, maintenance, subscriber), set(), False
    maintenance.faults = [500, 200, None]

    def has_all_orders():
        return listed <= {order["job"] for order in maintenance.orders}

    for day in range(1, 31):
        listed |= month.run_a_day()
        if 14 <= day < 16:  # the maintenance system is away, and nobody sees an order
            continue
        if day == 16:
            notifier.wait_for("Lost cmms")
            maintenance.start()
        eventually(lambda: has_all_orders() or maintenance.hangs.is_set())
        if maintenance.hangs.is_set():  # the order is made, but the notifier dies, and its part is changed meanwhile
            notifier.kill()
            notifier.wait()
            maintenance.hangs.clear()
            month.change(maintenance.orders[-1], "unordered")
            notifier, was_killed = standby, True
        elif day in (16, 25):
            month.work("file")
            (export := tmp_path / "orders.csv").write_text("Order,Asset,Finished,Key\n" + "".join(month.exported))
            for _ in range(2):
                assert "and 0 ticks" in (replay := start("replay", "--replacements", export)).wait_for("Sent")
                assert replay.wait() == 0
        elif day < 30:
            month.work()
        if day == 13:
            maintenance.stop()

    def are_all_current():
        return all(order["life"] == month.lives[order["component"]] for order in maintenance.open_orders())

    eventually(are_all_current)
    jobs, heard = [order["job"] for order in maintenance.orders], Counter(kind for kind, _ in maintenance.heard)
    assert was_killed and maintenance.repeats >= 2 and month.ways.keys() == {"source", "file", "unordered", "page"}
    assert len(jobs) == len(set(jobs)) and has_all_orders()
    last = [one for record in read(cluster, cluster.advisories) if (one := orjson.loads(record.value))["tick"]]
    assert {one["component"]: one["life"] for one in last} == month.lives
    assert heard["job.cancelled"] == month.ways["unordered"] and heard["job.moved"] and not heard["job.reopened"]
    assert len(records_of(cluster, cluster.downtimes, until=lambda records: len(records) >= 30)) == 30
    assert read(cluster, cluster.rejected) == []
    eventually(lambda: numbers(cluster, jobs) == [str(order["number"]) for order in maintenance.orders])


def test_a_plants_jobs_follow_its_list_its_groups_and_an_undo(start, wearcast, cluster, maintenance, mailbox, tmp_path):
    def downtime(name, hours, **fields):
        publish(cluster, cluster.ticks, [{"tick": name, "time": now + hours * 3600} | fields])

    def log(component, event, **fields):
        publish(cluster, cluster.readings, [{"component": component, "event": event} | fields])

    def hears(component, *story):
        eventually(lambda: len(maintenance.story(component)) >= len(story))
        assert maintenance.story(component) == [*story]

    new, moved, seal, now = ("job.new", None), ("job.moved", None), f"{MARKUP}/seal", int(time.time())
    sections = f'[[notify]]\n{maintenance.section()}[[notify]]\nurl = "{mailbox.url()}"\n'
    (tmp_path / "plant.toml").write_text(CONFIG + sections)
    wearcast.shorten("stream_app.worker.work_records.PART_BYTES", 2500)
    wearcast.shorten("stream_app.notifier.webhook.Webhook.most_planned", 1)
    wearcast.shorten("stream_app.kafka.jobs.PROBE_SECONDS", 0.2)
    start("worker", "--partitions", 2).wait_for("serving")
    start("notify")
    publish(cluster, cluster.readings, readings())
    hears("M1/seal", new)  # its failure
    downtime("first", 0)
    hears("M1/seal", new, moved)
    for component in ("M1/belt", seal, "M3/rotor"):
        hears(component, new)
    reasons = {data["component"]: data.get("reason") for _, data in maintenance.heard}
    assert (reasons["M1/belt"], reasons["M3/rotor"]) == ("opportunity", "stop")

    downtime("south", 1, group="south")  # says nothing of the north, and the rotor waits for the same overhaul
    downtime("replayed", 1, replayed=True)
    log("M1/seal", "replaced", event_id=(job := job_id("M1/seal", 1)))
    hears("M1/seal", new, moved, ("job.done", "ended"))
    downtime("second", 2)
    hears("M1/belt", new, ("job.cancelled", "unlisted"))
    hears(seal, new, moved)
    log("M1/seal", "reverted")
    hears("M1/seal", new, moved, ("job.done", "ended"), ("job.reopened", None))
    assert maintenance.heard[-1][1].items() >= {"job": job, "event_id": f"{job}-2", "order": "4700"}.items()
    downtime("third", 3)
    hears("M1/belt", new, ("job.cancelled", "unlisted"), ("job.reopened", None))
    log("M3/rotor", "retired")
    hears("M3/rotor", new, ("job.cancelled", "retired"))
    hears(seal, new, moved, moved)
    while "Downtime third" not in (text := mailbox.next().get_content()):
        pass
    assert "Its work order is 4700." in text


def test_a_jobs_topic_that_would_forget_is_refused_and_other_receivers_go_on(
    start, cluster, maintenance, hook, tmp_path
):
    for topic in (cluster.advisories, cluster.downtimes, cluster.state, cluster.jobs):
        create_topic(cluster, topic, partitions=1)
    (tmp_path / "plant.toml").write_text(f"[[notify]]\n{maintenance.section()}[[notify]]\n{hook.section()}")
    assert "cleanup.policy=compact" in start("notify").wait_for("The jobs for cmms wait")
    publish(cluster, cluster.advisories, [{"component": "a", "life": 1, "tick": None, "action": "failed", "time": 1}])
    assert hook.next().verified()["type"] == "failure"
