"""The plant's work list, from a real worker to mail and webhooks."""

import asyncio
import time

import orjson
import pytest
from aiokafka import TopicPartition
from aiokafka.admin import RecordsToDelete

from schemas.messages import Advisory
from stream_app.kafka.connection import admin_client
from stream_app.notifier.messages import DowntimeMessage, WorkSummary
from stream_app.notifier.wording import body, subject
from tests.faults.work import joined
from tests.stream_app.dashboard.samples import eventually, publish, read
from tests.stream_app.notifier.servers import SECRET
from tests.work_plant import CONFIG, MARKUP, readings


@pytest.fixture
def notify(wearcast, cluster, tmp_path, config):
    """After one downtime of the plant. The notifier's own configuration says nothing of work."""
    (tmp_path / "plant.toml").write_text(CONFIG)
    kafka = "--broker", cluster.broker, "--prefix", cluster.prefix
    wearcast.shorten("stream_app.worker.work_records.PART_BYTES", 2500)
    wearcast.start("worker", "-c", tmp_path / "plant.toml", *kafka).wait_for("serving")
    publish(cluster, cluster.readings, readings())
    publish(cluster, cluster.ticks, [{"tick": "today", "time": int(time.time())}])
    eventually(lambda: read(cluster, cluster.downtimes))
    return lambda *sections: wearcast.start("notify", "-c", config(*sections), *kafka, env={"HOOK_SECRET": SECRET})


def downtime_of(hook):
    while (message := hook.next().verified())["type"] != "downtime":
        pass
    return message["data"]


@pytest.mark.slow
def test_receivers_get_the_plants_list_for_their_groups(notify, cluster, mailbox, hook, other_hook):
    notify(f'url = "{mailbox.url()}"', hook.section(), other_hook.section() + 'groups = ["south"]')
    [listed] = joined(orjson.loads(record.value) for record in read(cluster, cluster.work))
    whole, south = downtime_of(hook), downtime_of(other_hook)

    assert listed["parts"] > 1 and listed["orders"]
    assert [(one["component"], one["reason"]) for one in whole["components"]] == [
        *(("M1/seal", "failed"), (f"{MARKUP}/seal", "due"), ("M1/belt", "opportunity"))
    ]
    for sent, entry in zip(whole["components"] + whole["waiting"], listed["components"], strict=True):
        assert sent.items() >= entry.items() and sent.keys() >= Advisory.model_fields.keys()
    for name in ("tick", "time", "group", "counts", "machines", "hours", "cost", "saving", "orders", "shortages"):
        assert whole[name] == listed[name]
    assert south["counts"] == {"continue": 3, "replace": 0, "failed": 0, "deferred": 1}
    assert (south["components"], south["machines"], south["hours"], south["saving"]) == ([], [], 0, None)
    assert [one["component"] for one in south["waiting"]] == ["M3/rotor"]

    while not (mail := mailbox.next())["Subject"].startswith("Downtime"):
        pass
    text = mail.get_content().replace("\r\n", "\n")
    assert mail["Subject"].endswith("1 failed, 2 to replace, 1 waiting")
    landmarks = "1. M1 (group north): 3 hours, set-up 4", "Change the belt too: M1 is open", f"2. {MARKUP} "
    places = [text.index(one) for one in (*landmarks, "Waits: M3/rotor", "Order ")]
    assert places == sorted(places)


@pytest.mark.slow
def test_a_downtime_whose_list_is_gone_is_told_part_by_part_and_says_so(notify, cluster, hook):
    async def delete_first_part():
        async with admin_client(cluster) as admin:
            await admin.delete_records({TopicPartition(cluster.work, 0): RecordsToDelete(1)})

    asyncio.run(delete_first_part())
    running = notify(hook.section())
    told = downtime_of(hook)
    assert told["part_by_part"] and "M3/rotor" in [one["component"] for one in told["components"]]
    running.wait_for("no longer holds it")


@pytest.mark.parametrize("room", [500, 1500, 4000, 100_000])
def test_a_list_fits_its_room_and_counts_what_it_leaves_out(room):
    def entry(number):
        return {"component": f"p{number}\n", "type": "t", "hours": 1, "why": "Change it." * 3, "notes": []}

    machine = {"group": None, "hours": 2, "setup_cost": 0}
    machines = [machine | {"machine": f"m{n}", "components": [f"p{n}\n", f"p{n + 20}\n"]} for n in range(20)]
    orders = [{"type": "t", "count": 2, "order_by": 5, "needed_by": "2026-03-09T06:00:00Z"}] * 30
    totals = {"hours": 40, "cost": 1234.5, "saving": 0, "orders": orders, "shortages": [{"type": "t", "risk": 0.5}]}
    record = {"tick": "a", "counts": {"replace": 70, "deferred": 5}}
    downtime = DowntimeMessage("id", record, [*map(entry, range(40))], work=WorkSummary(machines, [entry(40)], totals))
    text = body(downtime, room)
    assert len(subject(downtime)) + len(text) <= room
    assert f"\n{75 - text.count('(type t')} " in text
    assert "takes 40 hours and costs 1,234.5." in text and "\n (type" not in text
