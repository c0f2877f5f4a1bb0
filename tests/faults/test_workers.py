"""Workers that die, freeze, are fenced or get nowhere."""

import signal
import time

import pytest

from tests.faults.chaos import freeze_in_transaction, under_load
from tests.faults.outside import PATIENCE_SECONDS, eventually
from tests.faults.plant import SERVING, get, metric, stop


def test_a_worker_killed_in_a_transaction_and_restarted_loses_and_repeats_nothing(plant):
    worker = plant.start()
    with under_load(plant):
        assert freeze_in_transaction(plant, [worker], plant.advisories, PATIENCE_SECONDS)
        worker.end()
        plant.start()
    plant.check()
    assert len(plant.kafka.read(plant.advisories, "read_uncommitted")) > len(plant.output()[0])


def test_a_frozen_worker_that_wakes_after_its_partitions_have_moved_commits_nothing_stale(plant):
    workers = [plant.launch(), plant.launch()]
    eventually(lambda: all(metric(worker, "wearcast_partitions") for worker in workers), "both to have a share")
    plant.wear()
    with under_load(plant):
        workers.remove(frozen := freeze_in_transaction(plant, workers, plant.readings, PATIENCE_SECONDS))
        eventually(lambda: metric(workers[0], "wearcast_partitions") == 3, "the other to take over")
        frozen.send_signal(signal.SIGCONT)
    plant.check()
    stop(workers[0])
    plant.wear()
    plant.check()


def test_a_worker_killed_halfway_through_a_large_tick_is_followed_from_where_it_was(plant):
    fleet = 80_000
    worker = plant.start(partitions=1)
    for first in range(0, fleet, 10_000):
        plant.send(plant.readings, [plant.ledger.shock(f"part-{n}", 1 + n % 7) for n in range(first, first + 10_000)])
    plant.tick()
    eventually(lambda: plant.kafka.ends(plant.advisories)[0] > fleet // 4, "the tick to get under way", pause=0)
    worker.end()
    with plant.kafka.subscriber(plant.advisories) as subscriber:
        assert not subscriber.poll(PATIENCE_SECONDS).error(), "no part of the tick was committed"
    assert plant.kafka.ends(plant.advisories)[0] < fleet

    plant.start(partitions=1)
    plant.answers("tick-0")

    assert plant.ledger.faults(*plant.output()) == []


def test_a_fenced_worker_takes_its_partitions_again(plant):
    worker = plant.start()
    plant.wear()
    plant.check()
    for source in (f"{plant.ticks}-0", *(f"{plant.readings}-{number}" for number in range(3))):
        plant.transactional(source)
    plant.wear()
    plant.check()
    assert "has fenced this worker" in worker.err
    eventually(lambda: metric(worker, "wearcast_readings_total") == 120, "work done twice to count once")


def test_a_worker_that_cannot_write_exits_with_the_reason_and_loses_nothing(plant):
    worker = plant.start("--stall-timeout", 8)
    plant.kafka.configure(plant.advisories, {"max.message.bytes": "100"})
    plant.wear()
    while worker.poll() is None:  # the broker applies the setting in its own time
        plant.tick()
        time.sleep(1)
    assert worker.returncode == 1
    assert "has made no progress for 8 s" in (last := worker.err.splitlines()[-1])
    assert "max.message.bytes" in last and plant.advisories in last

    plant.kafka.configure(plant.advisories, {"max.message.bytes": "1048588"})
    plant.start()
    plant.check()


def test_an_outage_logs_a_few_lines_and_ends_by_itself(far_plant, node):
    plant = far_plant
    worker = plant.start(partitions=12)
    plant.wear()
    plant.check()
    before = len(worker.err.splitlines())

    node.kill()
    eventually(lambda: get(worker, "/readyz")[0] == 503, "the worker to say that it is not ready")
    assert get(worker, "/healthz")[0] == 200
    time.sleep(5)
    node.start()
    plant.wear()
    plant.check()

    eventually(lambda: get(worker, "/readyz")[0] == 200, "the worker to be ready")
    lines = worker.err.splitlines()[before:]
    assert "Trying again" in lines[0] and len(lines) <= 10
    eventually(lambda: SERVING in worker.err.rpartition("Trying again")[2], "word of the recovery")


@pytest.mark.parametrize("listener", ["none", "a proxy"])
def test_a_worker_started_before_kafka_waits_for_it_alive_but_not_ready(far_plant, node, listener):
    plant = far_plant
    plant.broker = plant.broker if listener == "a proxy" else node.address()
    node.kill()

    worker, impatient = plant.launch(), plant.launch("--stall-timeout", 2)

    worker.wait_for("Waiting for it")
    assert (get(worker, "/healthz")[0], get(worker, "/readyz")[0]) == (200, 503)
    assert impatient.wait(PATIENCE_SECONDS) == 1 and "Cannot reach Kafka" in impatient.err.splitlines()[-1]
    node.start()
    worker.wait_for(SERVING)
    plant.wear()
    plant.check()
    assert worker.err.count("Waiting for it") == 1


def test_following_the_advisories_says_when_the_broker_is_lost_and_when_it_is_back(far_plant, node, wearcast):
    plant = far_plant
    plant.start()
    wearcast.shorten("stream_app.kafka.connection.PROBE_SECONDS", 1)
    follower = wearcast.start("advisories", "--follow", "--broker", plant.broker, "--prefix", plant.prefix)
    plant.wear(5)
    follower.wait_for(plant.tick())

    node.kill()
    follower.wait_for("Lost the broker")
    node.start()
    follower.wait_for("The broker is back")

    follower.wait_for(plant.tick())
    assert len(follower.err.splitlines()) == 2


def test_in_a_long_outage_a_worker_stops_when_asked_or_else_exits_with_the_reason(far_plant, node):
    plant = far_plant
    asked, left = plant.start(), plant.start("--stall-timeout", 10)
    node.kill()
    asked.wait_for("Trying again")
    stop(asked)
    assert left.wait(PATIENCE_SECONDS) == 1
    assert "has made no progress for 10 s" in left.err.splitlines()[-1]
    assert "Traceback" not in left.err


def altered(folder, code):
    """The environment of a worker that runs this code first."""
    (folder / "sitecustomize.py").write_text(f"import time\nfrom stream_app.worker import announce, launch\n{code}")
    return {"PYTHONPATH": str(folder)}


def test_a_bug_is_logged_once_with_its_traceback_and_not_as_an_outage(plant, tmp_path):
    worker = plant.start("--stall-timeout", 5, env=altered(tmp_path, "announce._place = lambda *_: 1 / 0"))
    plant.wear()
    plant.tick()

    assert worker.wait(PATIENCE_SECONDS) == 1
    assert worker.err.count("Traceback") == 1 and "in announce" in worker.err and "Trying again" not in worker.err
    assert "a bug in wearcast, ZeroDivisionError" in worker.err.splitlines()[-1]
    plant.workers.remove(worker)
    plant.start()
    plant.check()


def test_compiling_is_no_stall_whether_at_the_start_or_later(plant, tmp_path):
    slow = """
def slow_at_first(work, pauses):
    return lambda *arguments: (time.sleep(pauses.pop() if pauses else 0), work(*arguments))
launch.warm_up, announce._place = slow_at_first(launch.warm_up, [7]), slow_at_first(announce._place, [7])
"""
    worker = plant.start("--stall-timeout", 6, env=altered(tmp_path, slow))
    plant.wear()
    plant.check()
    assert worker.poll() is None
