"""Workers that die, freeze, are fenced or get nowhere."""

import signal
import time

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


def test_an_outage_logs_a_few_lines_and_ends_by_itself(own_kafka):
    plant, [node] = own_kafka()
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


def test_in_a_long_outage_a_worker_stops_when_asked_or_else_exits_with_the_reason(own_kafka):
    plant, [node] = own_kafka()
    asked, left = plant.start(), plant.start("--stall-timeout", 10)
    node.kill()
    asked.wait_for("Trying again")
    stop(asked)
    assert left.wait(PATIENCE_SECONDS) == 1
    assert "has made no progress for 10 s" in left.err.splitlines()[-1]
    assert "Traceback" not in left.err
