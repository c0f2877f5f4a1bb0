"""Undo and the downtimes' records while workers die. `Plant.check` holds every other test here to those records too."""

import orjson

from tests.faults.chaos import freeze_in_transaction
from tests.faults.outside import eventually


def test_an_undo_restores_the_life_though_the_worker_died_after_each_step(plant):
    def applied(*messages):
        for message in messages:
            plant.send(plant.readings, {"component": "a"} | message, "a")  # only a key keeps them in order
        plant.flush()
        plant.ledger.totals["a"] = 0, 0
        advisory = plant.answers(plant.tick())["a"]
        plant.workers[-1].end()
        plant.launch(session=1)
        return advisory["life"], advisory["damage"], advisory["shocks"]

    plant.start(session=1)
    assert applied({"damage": 30, "time": "2026-01-01T00:00Z"}) == (1, 30, 1)
    assert applied({"event": "replaced", "time": "2026-01-02T00:00Z"}, {"damage": 4}) == (2, 4, 1)
    assert applied({"damage": 5}, {"event": "reverted"}) == (1, 39, 3)


def test_a_downtime_has_its_record_only_once_a_killed_workers_share_is_out_too(plant):
    workers = [plant.launch(), plant.launch()]
    plant.workers[0].wait_for("Now serving")
    for start in range(0, 60_000, 10_000):
        plant.send(plant.readings, [plant.ledger.shock(f"part-{start + n}", 1 + n % 45) for n in range(10_000)])
    plant.answers(plant.tick())
    plant.finished()

    def caught_in_mid_tick():
        plant.tick()
        return freeze_in_transaction(plant, workers, plant.advisories, 3)

    eventually(caught_in_mid_tick, "a worker in mid-tick").end()
    records = plant.finished()
    advisories = [orjson.loads(record.value()) for record in plant.kafka.read(plant.advisories)]

    assert plant.ledger.downtime_faults(advisories, records) == []
    assert sum(records[-1]["counts"].values()) == 60_000
