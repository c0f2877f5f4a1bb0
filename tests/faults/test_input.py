"""Input that has broken other stream processors. One worker serves every test, so each also shows that it goes on."""

import time
from contextlib import closing

import orjson
import pytest

from tests.faults.outside import PATIENCE_SECONDS, eventually
from tests.faults.plant import Plant, metric


@pytest.fixture(scope="module")
def plant(broker, module_wearcast, tmp_path_factory):
    with closing(Plant(broker, "input", module_wearcast, tmp_path_factory.mktemp("input"))) as plant:
        plant.add_source()
        plant.start()
        plant.wear()
        yield plant


def reason_for(plant, value):
    [record] = [record for record in plant.kafka.read(plant.rejected) if record.value() == value]
    return dict(record.headers())["reason"].decode()


def test_aborted_input_does_not_count_and_markers_hold_nothing_up(plant):
    kept, undone = plant.transactional("kept"), plant.transactional("undone")
    for turn in range(4):
        committing, aborting = (kept, undone) if turn % 2 else (undone, kept)
        committing.begin_transaction()
        aborting.begin_transaction()
        for number in range(12):
            name = f"part-{number}"
            plant.send(plant.readings, {"component": name, "damage": 7}, name, aborting)
            plant.send(plant.source, {"values": {"wear": 7}}, name, aborting)
            plant.send(plant.readings, plant.ledger.shock(name, 1), name, committing)
            plant.flush(committing, aborting)
        plant.send(plant.ticks, {"tick": "undone"}, None, aborting)
        plant.flush(aborting)
        committing.commit_transaction(PATIENCE_SECONDS)
        aborting.abort_transaction(PATIENCE_SECONDS)
    plant.check()


@pytest.mark.parametrize("topic", ["readings", "source"])
def test_a_tick_waits_for_readings_that_lie_behind_an_open_transaction(plant, topic):
    def send(reading, **options):
        value = reading if topic == "readings" else {"values": {"wear": reading["damage"]}}
        plant.send(getattr(plant, topic), value, reading["component"], partition=1, **options)

    (holder := plant.transactional("holder")).begin_transaction()
    send({"component": "part-0", "damage": 7}, producer=holder)
    plant.flush(holder)
    for number in range(12):
        send(plant.ledger.shock(f"part-{number}", 1))
    tick = plant.tick()
    eventually(lambda: metric(plant.workers[0], "wearcast_tick_waiting_seconds") > 1, "the tick to be held up")
    assert tick not in {advisory["tick"] for advisory in plant.output()[0]}
    holder.abort_transaction(PATIENCE_SECONDS)
    plant.check()


@pytest.mark.parametrize("codec", ["gzip", "snappy", "lz4", "zstd"])
def test_compressed_batches_are_read(plant, codec):
    producer = plant.kafka.producer(compression_type=codec, linger_ms=100)
    for number in range(100):
        plant.send(plant.readings, plant.ledger.shock(f"{codec}-{number % 20}", 1), None, producer)
        plant.send(plant.source, {"values": {"wear": plant.ledger.shock(codec, 1)["damage"]}}, codec, producer)
    plant.flush(producer)
    plant.check()


def test_null_values_and_registry_framing_are_rejected_with_their_reasons(plant):
    framed = b"\0\0\0\0\1" + orjson.dumps({"component": "part-0", "damage": 7})
    plant.send_garbage(None, b"part-0")
    plant.send_garbage(framed)
    plant.check()
    assert (reason_for(plant, None), reason_for(plant, framed)) == ("empty", "unsupported_format")


def test_one_time_far_in_the_future_ages_no_part_and_makes_no_reading_late(plant):
    far_ms = int(time.time() + 40 * 365 * 86_400) * 1000
    for topic in (plant.readings, plant.source):
        plant.kafka.configure(topic, {"message.timestamp.after.max.ms": str(2**63 - 1)})
    producer, errors = plant.kafka.producer(enable_idempotence=False), []

    def is_taken():  # the broker applies the setting in its own time
        reading = orjson.dumps({"component": "part-1", "damage": 1})
        producer.produce(plant.readings, reading, timestamp=far_ms, on_delivery=lambda error, _: errors.append(error))
        return producer.flush(PATIENCE_SECONDS) == 0 and errors[-1] is None

    eventually(is_taken, "Kafka to take a timestamp in the future")
    plant.ledger.shock("part-1", 1)
    dated = orjson.dumps({"component": "part-2", "damage": 1, "time": far_ms})
    plant.send_garbage(dated, timestamp=far_ms)
    plant.wear()

    assert max(advisory["age"] for advisory in plant.check().values()) < 0.1
    assert reason_for(plant, dated) == "future_time"
