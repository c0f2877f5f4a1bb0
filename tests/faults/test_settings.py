"""What operators set on brokers and topics."""

import time

import orjson
import pytest

from tests.faults.outside import PATIENCE_SECONDS
from tests.faults.plant import stop

DAY_MS = 86_400_000


def test_a_restore_finishes_under_a_fetch_quota(own_kafka):
    plant, _ = own_kafka(settings={"quota.window.num": 2})
    worker = plant.start(partitions=1)
    for first in range(0, 8000, 1000):
        plant.send(plant.readings, [plant.ledger.shock(f"part-{n}", 1 + n % 7) for n in range(first, first + 1000)])
    plant.check()
    stop(worker)
    plant.kafka.limit_fetches(bytes_per_second=150_000)

    worker = plant.start(partitions=1)

    assert "restored 8000 components" in worker.err
    assert "a quota makes Kafka throttle this worker" in worker.err and "Trying again" not in worker.err
    plant.kafka.limit_fetches(bytes_per_second=1e12)  # it holds the test's own subscribers too
    plant.check()


@pytest.mark.parametrize("policy", ["compact", "compact,delete"])
@pytest.mark.parametrize("topic", ["readings", "ticks"])
def test_a_compacted_input_is_refused_by_the_worker_and_by_status(plant, wearcast, topic, policy):
    plant.kafka.create(name := getattr(plant, topic), 1, {"cleanup.policy": policy})
    worker = plant.launch(partitions=1)
    assert worker.wait(PATIENCE_SECONDS) == 1
    status = wearcast.run("status", "--broker", plant.broker, "--prefix", plant.prefix, status=1)
    for said in (worker.err, status.out):
        assert f"{name} has cleanup.policy={policy}" in said and "--add-config cleanup.policy=delete" in said


@pytest.mark.parametrize(
    "settings",
    [
        {"message.timestamp.type": "LogAppendTime"},
        {"message.timestamp.before.max.ms": "3600000"},
        {"retention.ms": str(DAY_MS), "segment.ms": "100"},
    ],
    ids=lambda settings: next(iter(settings)),
)
def test_a_converted_reading_keeps_its_time_and_its_copy_is_stamped_as_new(plant, wearcast, tmp_path, settings):
    plant.kafka.create(plant.readings, 3, settings)
    plant.add_source()
    plant.kafka.configure(plant.source, {"retention.ms": "-1"})
    now_ms = int(time.time()) * 1000
    for days in (30, 20):
        plant.ledger.shock("pump", 1)
        plant.send(plant.source, {"values": {"wear": 1}}, "pump", timestamp=now_ms - days * DAY_MS)
    plant.start()

    assert plant.check()["pump"]["age"] == pytest.approx(30, abs=0.1)
    assert min(record.timestamp()[1] for record in plant.kafka.read(plant.readings)) >= now_ms
    wearcast.run("export", "-o", path := tmp_path / "out.jsonl", "--broker", plant.broker, "--prefix", plant.prefix)
    first = orjson.loads(path.read_bytes().splitlines()[0])
    assert first["time"] == time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(now_ms / 1000 - 30 * 86_400))


def test_forwarded_readings_and_placed_ticks_keep_their_time_when_the_topic_no_longer_takes_it(plant):
    plant.kafka.create(plant.readings, 3, {"retention.ms": "-1"})
    plant.kafka.create(plant.ticks, 1, {"retention.ms": "-1"})
    now_ms = int(time.time() * 1000)
    for number in range(12):
        reading = plant.ledger.shock(f"part-{number}", 1)
        plant.send(plant.readings, reading, partition=0, timestamp=now_ms - 30 * DAY_MS)
    plant.send(plant.ticks, plant.ledger.tick(), timestamp=now_ms - 10 * DAY_MS)
    plant.flush()
    plant.kafka.configure(plant.readings, {"message.timestamp.before.max.ms": "3600000"})

    plant.start()

    assert {round(advisory["age"], 3) for advisory in plant.answers("tick-0").values()} == {20}
    plant.check()


def test_a_session_time_out_that_the_broker_refuses_gets_a_remedy(own_kafka):
    plant, _ = own_kafka(settings={"group.min.session.timeout.ms": 6000})
    worker = plant.launch(session=3)
    assert worker.wait(PATIENCE_SECONDS) == 1
    assert "--session-timeout" in (last := worker.err.splitlines()[-1]) and "group.min.session.timeout.ms" in last
    assert "Traceback" not in worker.err
