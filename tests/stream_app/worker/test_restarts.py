"""A worker started on state that was written under other circumstances."""

from pathlib import Path

import orjson
from confluent_kafka.admin import NewPartitions

from schemas.notes import Note
from tests.faults.outside import PATIENCE_SECONDS, done, eventually
from tests.faults.plant import metric, part_type, stop


def refusal(worker):
    assert worker.wait(PATIENCE_SECONDS) == 1
    assert "Traceback" not in worker.err
    return worker.err.splitlines()[-1]


def test_a_changed_configuration_applies_and_a_type_left_out_keeps_its_state(plant):
    def advice(config):
        plant.config = config
        worker = plant.start()
        plant.answers(tick := plant.tick())
        return worker, {one["component"]: one for one in plant.output()[0] if one["tick"] == tick}

    plant.kafka.create(plant.readings, 3)
    plant.kafka.create(plant.ticks, 1)
    plant.send(plant.readings, plant.ledger.shock("tube", 20) | {"type": "part"})
    plant.send(plant.readings, {"component": "pump", "type": "seal", "damage": 9})
    worker, first = advice(part_type() + part_type("seal"))
    stop(worker)

    worker, second = advice(part_type(cost_failure=500))
    assert (second.keys(), second["tube"]["damage"], second["tube"]["shocks"]) == ({"tube"}, 20, 1)
    assert second["tube"]["limit"] < first["tube"]["limit"] and second["tube"]["model"] != first["tube"]["model"]
    assert "'seal', which is not configured" in worker.err
    assert metric(worker, "wearcast_unconfigured_components") == 1
    stop(worker)

    plant.send(plant.readings, {"component": "pump", "damage": 1})
    advice(part_type("seal") + part_type())
    eventually(lambda: [one["damage"] for one in plant.output()[0] if one["type"] == "seal"] == [9, 10], "the seal")


def test_state_of_an_unknown_version_is_refused(plant):
    plant.kafka.create(plant.state, 3, {"cleanup.policy": "compact"})
    plant.send(plant.state, b"\x63 from the future", b"part-0", partition=1)
    plant.flush()
    assert "format version 99" in refusal(plant.launch())


def test_a_changed_partition_count_is_refused(plant):
    def widen(topic):
        done(plant.kafka.admin.create_partitions([NewPartitions(topic, 4)]))
        eventually(lambda: len(plant.kafka.partitions(topic)) == 4, "the new partition")

    worker = plant.start()
    plant.wear()
    plant.check()
    stop(worker)
    written = plant.kafka.ends(plant.state)

    widen(plant.readings)
    assert "has 4 partitions but" in refusal(plant.launch(partitions=None))
    widen(plant.state)
    assert "had 3 partitions, and it now has 4" in refusal(plant.launch(partitions=None))
    assert plant.kafka.ends(plant.state)[:3] == written


def test_state_that_the_first_release_stored_carries_on(plant):
    folder = Path(__file__).parents[2] / "fixtures" / "version_1"
    fixture = orjson.loads((folder / "state.json").read_bytes())
    plant.config = (folder / "wearcast.toml").read_text().partition("[columns]")[0]
    plant.kafka.create(plant.readings, 1)
    plant.kafka.create(plant.state, 1, {"cleanup.policy": "compact"})
    for key, value in fixture["records"].items():
        plant.send(plant.state, bytes.fromhex(value), bytes.fromhex(key))
    for message in [b"applied by then"] * fixture["offset"] + fixture["then"][:-1]:
        plant.send(plant.readings, message)
    plant.flush()

    first = plant.start(partitions=1)
    eventually(lambda: plant.output()[0], "the failure")
    stop(first)  # the next one meets records of both versions
    plant.send(plant.readings, fixture["then"][-1])
    plant.flush()
    plant.start(partitions=1)

    def said():
        return sorted(tuple(str(one[name]) for name in expected[0]) for one in plant.output()[0])

    expected = fixture["advisories"]
    eventually(lambda: len(said()) >= len(expected), "the advisories")
    assert said() == sorted(tuple(map(str, one.values())) for one in expected)


def test_a_kill_between_a_false_reading_and_the_next_changes_nothing(plant):
    def read(component, *levels):
        for day, level in levels:
            reading = {"component": component, "time": f"2026-01-0{day}T00:00:00Z", "level": level}
            plant.send(plant.readings, reading, component)  # only a key keeps them in order
        plant.flush()

    worker = plant.start()
    read("clean", (1, 0), (2, 5), (4, 12), (5, 14))
    read("dirty", (1, 0), (2, 5), (3, 9999))
    eventually(lambda: plant.output()[0], "the false alarm")
    worker.kill()
    read("dirty", (4, 12), (5, 14))
    plant.start()
    plant.send(plant.ticks, {"tick": "stop", "time": "2026-01-06T00:00:00Z"})
    plant.flush()

    eventually(lambda: len(plant.output()[0]) == 3, "the tick's advisories")
    clean, dirty = sorted((one for one in plant.output()[0] if one["tick"]), key=lambda one: one["component"])
    assert {name for name in clean if clean[name] != dirty[name]} == {"id", "component", "summary", "notes"}
    assert Note.WITHDRAWN in dirty["notes"]
