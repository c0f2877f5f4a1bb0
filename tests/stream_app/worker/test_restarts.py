"""A worker started on state that was written under other circumstances."""

from confluent_kafka.admin import NewPartitions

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
