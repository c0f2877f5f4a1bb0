"""Kafka forgets things: offsets expire, retention deletes input, and compaction leaves gaps."""

import signal
import time

import pytest

from tests.faults.outside import done, eventually
from tests.faults.plant import metric, stop

EAGER_COMPACTION = {"cleanup.policy": "compact", "segment.ms": "100", "min.cleanable.dirty.ratio": "0"}


def test_expired_offsets_make_nothing_count_twice(plant):
    plant.add_source()
    worker = plant.start()
    for _ in range(20):  # more ticks than the fleet remembers
        plant.wear(10)
        plant.tick()
    plant.check()
    stop(worker)
    plant.wear()
    eventually(lambda: done(plant.kafka.admin.delete_consumer_groups([plant.prefix])), "the group to be deleted")

    worker = plant.start()

    plant.check()
    assert f"{plant.readings}/0 has lost its committed offset" in worker.err


def test_input_deleted_before_it_was_read_is_reported(plant):
    worker = plant.start()
    plant.wear()
    plant.check()
    stop(worker)
    first = plant.kafka.ends(plant.readings)[1]
    for _ in range(5):
        plant.send(plant.readings, {"component": "part-0", "damage": 7}, partition=1)
    plant.flush()
    plant.kafka.delete_before(plant.readings, {1: first + 5})
    plant.wear()

    worker = plant.start()

    plant.check()
    assert f"to {first + 4} were deleted before they were read" in worker.wait_for(f"error   {plant.readings}/1: ")
    eventually(lambda: metric(worker, "wearcast_lost_records_total") >= 5, "the loss to be counted")


@pytest.mark.parametrize(("rounds", "how"), [(1, "stopped"), (12, "stopped"), (12, "frozen")])
def test_inputs_that_were_created_anew_are_read_from_their_start_whatever_their_length(plant, rounds, how):
    plant.add_source()
    worker = plant.start(session=60)
    for _ in range(3):
        plant.wear()
    plant.check()
    stop(worker) if how == "stopped" else worker.send_signal(signal.SIGSTOP)
    widths = {plant.readings: 3, plant.source: 2, plant.ticks: 1}
    done(plant.kafka.admin.delete_topics(list(widths)))
    eventually(lambda: widths.keys().isdisjoint(plant.kafka.admin.list_topics(timeout=5).topics), "the topics to go")
    for topic, partitions in widths.items():
        plant.kafka.create(topic, partitions)
    plant.reconnect()
    for _ in range(rounds):
        plant.wear()
        plant.tick()

    worker = plant.start() if how == "stopped" else worker.send_signal(signal.SIGCONT) or worker

    plant.check()
    assert all(f"{topic}/0 was deleted and created again" in worker.err for topic in widths)


def test_compacted_state_and_input_that_was_once_compacted_are_read_across_their_gaps(own_kafka):
    plant, _ = own_kafka(settings={"log.cleaner.backoff.ms": 100})
    plant.kafka.create(plant.state, 1, EAGER_COMPACTION | {"delete.retention.ms": "0"})
    plant.kafka.create(plant.readings, 1, EAGER_COMPACTION)

    def send_round():
        time.sleep(0.15)  # only a segment that has been closed is compacted
        for number in range(10):
            name = f"part-{number}"
            plant.send(plant.readings, plant.ledger.shock(name, 1), f"{name}/{plant.ledger.totals[name][1]}")
            plant.send(plant.readings, {"component": "steady", "level": 0}, "steady")
        plant.flush()

    def is_compacted(topic):
        send_round()
        offsets = [record.offset() for record in plant.kafka.read(topic)]
        return offsets and len(offsets) <= offsets[-1] / (4 if topic == plant.state else 1)

    plant.ledger.totals["steady"] = 0, 0
    eventually(lambda: is_compacted(plant.readings), "gaps in the input")
    plant.kafka.configure(plant.readings, {"cleanup.policy": "delete"})
    worker = plant.start(partitions=1)
    eventually(lambda: is_compacted(plant.state), "gaps in the state")
    worker.end()
    # Compaction moves the start of a log once its first segment is empty. Ours begins with a bookmark that stays.
    plant.kafka.configure(plant.state, {"cleanup.policy": "compact,delete"})
    plant.kafka.delete_before(plant.state, {0: 1})
    plant.kafka.configure(plant.state, {"cleanup.policy": "compact"})
    plant.start(partitions=1)
    send_round()
    plant.check()
