"""One test runs real workers. The others write a state of their own, since its components' records are opaque."""

import asyncio
import time
from dataclasses import replace

import numpy as np
import orjson
import pytest
from aiokafka import TopicPartition
from aiokafka.admin import NewPartitions, RecordsToDelete

from schemas.errors import WearcastError
from schemas.state import BOOKMARK_PREFIX, JOURNAL_PREFIX, MEASURES_PREFIX, PROGRESS, PROGRESS_KEY, UNDO_PREFIX
from stream_app.kafka.connection import admin_client
from stream_app.kafka.partitioning import home
from stream_app.kafka.topics import ensure_births_topic, ensure_jobs_topic, ensure_topics, partition_counts
from stream_app.worker.repartition import moving, target
from stream_app.worker.repartition.keys import component_of
from tests.stream_app.topic_tools import create_topic, records_of, send

CONFIG = """
[types.nozzle]
threshold = 40
interval = "1d"
cost_failure = 5
arrivals = { shape = 6, rate = 4 }
damage = { a = 12, b = 5 }

[[sources]]
topic = "SOURCE"
component = "id"
time = "at"
damage = "wear"
"""
NAMES = [f"part-{number}" for number in range(8)]
KEY_FORMS = b"", UNDO_PREFIX, MEASURES_PREFIX, MEASURES_PREFIX + UNDO_PREFIX, JOURNAL_PREFIX
FIRST_DAY = int(time.time()) - 30 * 86_400


def day(number):
    return FIRST_DAY + number * 86_400


def publish(cluster, topic, *messages, **options):
    send(cluster, topic, *({"value": orjson.dumps(message), **options} for message in messages))


def values(cluster, topic, count=0):
    return [orjson.loads(one.value) for one in records_of(cluster, topic, until=lambda found: len(found) >= count)]


def latest(cluster):
    return {(one.partition, one.key): one.value for one in records_of(cluster, cluster.state)}


def move(old, new, partitions=3, with_history=True):
    return asyncio.run(moving.repartition(old, new, partitions, with_history, lambda share: None))


def write_progress(cluster, partition, offset, serial=0):
    progress = np.zeros(1, PROGRESS)
    progress["partitions"], progress["offset"], progress["serial"] = 2, offset, serial
    send(cluster, cluster.state, {"key": PROGRESS_KEY, "value": b"\1" + progress.tobytes(), "partition": partition})


def bookmark(name, number):
    return {"key": BOOKMARK_PREFIX + name, "value": b"\3" + number.to_bytes(8, "little"), "partition": 0}


def as_admin(cluster, work):
    async def run():
        async with admin_client(cluster) as admin:
            return await work(admin)

    return asyncio.run(run())


@pytest.fixture
def new(cluster):
    return replace(cluster, prefix=f"{cluster.prefix}-new")


@pytest.mark.parametrize("form", KEY_FORMS)
def test_each_form_of_key_names_its_component(form):
    assert component_of(form + "undo ü\n".encode()) == "undo ü\n".encode()
    assert component_of(BOOKMARK_PREFIX + b"schedule") is component_of(PROGRESS_KEY) is None


@pytest.mark.slow
def test_workers_on_the_new_prefix_advise_as_those_on_the_old_would_have(wearcast, cluster, new, tmp_path):
    def run(one, *command, **options):
        return wearcast.run(*command, "--broker", one.broker, "--prefix", one.prefix, **options)

    def start(one):
        return wearcast.start("worker", "-c", tmp_path / "w.toml", "--broker", one.broker, "--prefix", one.prefix)

    def shocks(number):
        own = enumerate(NAMES)
        return [
            {"component": name, "group": "ab"[n % 2], "time": day(number), "damage": n, "seq": number}
            for n, name in own
        ]

    def exported(one):
        """The lines between each two ticks, whose order only matters within a component."""
        stretches = [[]]
        for message in map(orjson.loads, run(one, "export").out.splitlines()):
            stretches += [[message], []] if "tick" in message else [[*stretches.pop(), message]]
        return [sorted(stretch, key=lambda message: message.get("component", "")) for stretch in stretches]

    create_topic(cluster, source := f"{cluster.prefix}-plant")
    (tmp_path / "w.toml").write_text(CONFIG.replace("SOURCE", source))
    asyncio.run(ensure_topics(cluster, 2))
    worker, command = start(cluster), ("repartition", "--to-prefix", new.prefix, "--partitions", 3)
    ticks = {"tick": "fleet", "time": day(2)}, {"tick": "group", "time": day(4), "group": "a"}
    publish(cluster, source, *({"id": name, "at": day(0), "wear": 2} for name in NAMES[:4]))
    publish(cluster, cluster.readings, shocks(1), "garbage")
    publish(cluster, cluster.ticks, ticks[0])
    values(cluster, cluster.downtimes, 1)
    publish(cluster, cluster.readings, [*shocks(3), {"component": NAMES[5], "event": "replaced", "time": day(3) + 60}])
    publish(cluster, cluster.ticks, ticks[1])
    values(cluster, cluster.downtimes, 2)
    assert "are running" in run(cluster, *command, status=1).err
    worker.terminate()
    assert worker.wait(60) == 0

    publish(cluster, source, {"id": NAMES[0], "at": day(5), "wear": 7})  # a source may go on meanwhile
    before = latest(cluster), len(values(cluster, cluster.advisories))
    run(cluster, *command)
    assert latest(cluster) == before[0]
    assert exported(new) == exported(cluster)
    assert run(new, "versions").out == run(cluster, "versions").out != ""

    workers = [start(one) for one in (cluster, new)]
    for one in (cluster, new):
        publish(one, one.readings, [*shocks(3), {"component": NAMES[5], "event": "reverted"}, *shocks(6)])
        publish(one, one.ticks, *ticks, {"tick": "next", "time": day(7)})
    assert values(new, new.downtimes, 1) == values(cluster, cluster.downtimes, 3)[2:]
    expected = {one.key: one.value for one in records_of(cluster, cluster.advisories) if b'"next"' in one.value}
    assert len(expected) == len(NAMES)
    assert sorted((one.key, one.value) for one in records_of(new, new.advisories)) == sorted(expected.items())
    assert "WARNING" not in workers[1].err and "ERROR" not in workers[1].err


@pytest.mark.slow
def test_a_move_that_is_cut_short_keeps_workers_away_and_can_be_run_again(wearcast, cluster, new, monkeypatch):
    asyncio.run(ensure_topics(cluster, 2))
    asyncio.run(ensure_births_topic(cluster))
    send(cluster, cluster.births, {"key": b"node", "value": b"aliases"})
    asyncio.run(ensure_jobs_topic(cluster))
    send(cluster, cluster.jobs, {"key": b"order 9f", "value": b"{}"})
    history = [{"component": name, "time": day(0), "damage": 1} for name in NAMES]
    for partition in (0, 1):
        own = [message for message in history if home(message["component"], 2) == partition]
        publish(cluster, cluster.readings, "expired", own, {"tick": "t", "placed": True}, partition=partition)
        write_progress(cluster, partition, offset=3, serial=5 + partition)
    as_admin(cluster, lambda admin: admin.delete_records({TopicPartition(cluster.readings, 1): RecordsToDelete(1)}))
    rows = [
        (form + NAMES[n].encode(), value) for value in (b"\4old", b"\4new", None) for n, form in enumerate(KEY_FORMS)
    ]
    records = [{"key": key, "value": value, "partition": home(component_of(key).decode(), 2)} for key, value in rows]
    send(cluster, cluster.state, *records[:-2], bookmark(b"schedule", 99))

    def stop_at(step):
        async def run_or_stop(self, *arguments):
            await commit(self, *arguments)
            if step(self):
                raise InterruptedError

        with monkeypatch.context() as patch, pytest.raises(InterruptedError):
            patch.setattr(target, "BYTES_A_COMMIT", 1)
            patch.setattr(target.Target, "commit", run_or_stop)
            move(cluster, new)

    commit = target.Target.commit
    stop_at(lambda copy: copy.tallies["records"] > 1)
    stop_at(lambda copy: "history" in copy.tallies)
    send(new, new.state, {"key": b"copied, and since deleted", "value": b"\4old"})
    with pytest.raises(WearcastError, match="has not finished"):
        asyncio.run(ensure_topics(new))
    move(cluster, new)

    assert asyncio.run(ensure_topics(new)) == 3
    state = {place: value for place, value in latest(new).items() if value}
    progress = [np.frombuffer(state.pop((number, PROGRESS_KEY))[1:], PROGRESS)[0] for number in range(3)]
    assert [(one["partitions"], one["serial"]) for one in progress] == [(3, 6)] * 3
    assert all(one.offset < progress[one.partition]["offset"] for one in records_of(new, new.readings))
    assert state.pop((0, BOOKMARK_PREFIX + b"schedule"))[1:] == bookmark(b"schedule", 99)["value"][1:]
    assert state == {(home(NAMES[n], 3), KEY_FORMS[n] + NAMES[n].encode()): b"\4new" for n in (3, 4)}
    assert [(one.key, one.value) for one in records_of(new, new.births)] == [(b"node", b"aliases")]
    assert [(one.key, one.value) for one in records_of(new, new.jobs)] == [(b"order 9f", b"{}")]
    done = wearcast.run("export", "--broker", new.broker, "--prefix", new.prefix)
    *readings, tick = map(orjson.loads, done.out.splitlines())
    assert sorted(readings, key=lambda message: message["component"]) == history and tick["tick"] == "t"
    assert "has deleted older records" in done.err and "left out" not in done.err
    with pytest.raises(WearcastError, match="already holds state"):
        move(cluster, new)

    move(cluster, bare := replace(cluster, prefix=f"{cluster.prefix}-bare"), partitions=1, with_history=False)
    [mark] = records_of(bare, bare.readings)
    assert cluster.readings.encode() in mark.value
    assert np.frombuffer(latest(bare)[0, PROGRESS_KEY][1:], PROGRESS)["offset"] == mark.offset + 1


@pytest.mark.slow
def test_unread_input_and_half_a_tick_are_refused_unless_added_partitions_keep_the_workers_out(cluster, new):
    async def grow(admin):
        await admin.create_partitions({cluster.readings: NewPartitions(3)})
        while (await partition_counts(admin))[cluster.readings] != 3:
            await asyncio.sleep(0.05)

    asyncio.run(ensure_topics(cluster, 2))
    publish(cluster, cluster.ticks, tick := {"tick": "unread"})
    with pytest.raises(WearcastError, match="ticks has input that no worker has read"):
        move(cluster, new)
    send(cluster, cluster.state, bookmark(b"tick replace", 1))
    with pytest.raises(WearcastError, match="half answered"):
        move(cluster, new)
    assert new.state not in as_admin(cluster, partition_counts)

    send(cluster, cluster.state, bookmark(b"tick replace", 0))
    as_admin(cluster, grow)
    applied, unread = ({"component": NAMES[0], "damage": damage} for damage in (1, 2))
    publish(cluster, cluster.readings, applied, partition=home(NAMES[0], 2))
    write_progress(cluster, home(NAMES[0], 2), offset=1)
    publish(cluster, cluster.readings, unread, partition=2)
    assert move(cluster, new, partitions=1).has_unread
    begin = np.frombuffer(latest(new)[0, PROGRESS_KEY][1:], PROGRESS)["offset"][0]
    copies = [(orjson.loads(one.value), one.offset < begin) for one in records_of(new, new.readings)]
    assert copies == [(applied, True), (unread, False)]
    assert values(new, new.ticks) == [tick]
