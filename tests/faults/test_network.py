"""Requests that arrive late, lose their reply or lose their connection."""

import time

import orjson
import pytest

from stream_app.kafka.client.transactions import REQUEST_SECONDS
from tests.faults.chaos import under_load
from tests.faults.network import CUT, DELAY, DROP, IN_A_TRANSACTION, RESET
from tests.faults.outside import PATIENCE_SECONDS, eventually
from tests.faults.plant import get


@pytest.fixture
def impatient(wearcast):
    wearcast.shorten("stream_app.kafka.client.transactions.REQUEST_SECONDS", 4)


def test_a_commit_that_arrives_during_a_later_transaction_commits_none_of_it(far_plant, impatient):
    plant = far_plant
    plant.start(partitions=1)
    plant.send(plant.readings, plant.ledger.shock("pump", 10))
    plant.check()
    late = plant.network.aim(DELAY, "EndTxn", plant.producers()["learn"])
    plant.send(plant.readings, plant.ledger.shock("pump", 10))
    assert late.struck.wait(PATIENCE_SECONDS)
    eventually(lambda: late.later, "the worker to give up on the commit")
    plant.send(plant.readings, plant.ledger.shock("pump", 10))
    assert late.over.wait(PATIENCE_SECONDS)

    assert plant.check()["pump"]["damage"] == 30


def test_no_agent_goes_on_under_the_same_epoch_after_a_request_is_left_unanswered(far_plant, impatient):
    plant = far_plant
    plant.add_source()
    plant.start()
    strikes = [*((CUT, request) for request in IN_A_TRANSACTION), (RESET, "EndTxn"), (DROP, "Produce")]
    with under_load(plant):
        for harm, request in strikes:
            faults = [plant.network.aim(harm, request, producer) for producer in plant.producers().values()]
            for fault in faults:
                assert fault.over.wait(PATIENCE_SECONDS)
                eventually(lambda fault=fault: "InitProducerId" in fault.later, f"a new epoch after {request}")
                plant.network.disarm(fault)
                assert "EndTxn" not in fault.later[: fault.later.index("InitProducerId")]
    plant.check()


def test_a_worker_outlasts_a_network_that_goes_silent(far_plant):
    plant = far_plant
    plant.add_source()
    worker = plant.start()
    with under_load(plant):
        time.sleep(1)
        plant.network.go_silent()
        eventually(lambda: get(worker, "/readyz")[0] == 503, "the worker to say that it is not ready")
        time.sleep(REQUEST_SECONDS / 5)
        plant.network.speak()
    plant.check()


@pytest.mark.parametrize("request_", ["Produce", "EndTxn"])
def test_a_resend_that_is_cut_off_says_so_and_the_next_sends_each_record_once(far_plant, wearcast, request_):
    plant = far_plant
    for topic in (plant.readings, plant.rejected):
        plant.kafka.create(topic, 1)
    values = [orjson.dumps({"component": f"part-{number}", "damage": 1}) for number in range(12)]
    for number, value in enumerate(values):
        reason = ("unknown_type", "retired", "bad_time", "stale_seq")[number % 4]
        plant.send(plant.rejected, value, headers={"reason": reason, "origin": f"{plant.readings}/0/{number}"})
    plant.flush()
    resend = ("rejected", "--resend", "--broker", plant.broker, "--prefix", plant.prefix)

    fault = plant.network.aim(CUT, request_, f"{plant.prefix}-resend")
    assert "Cannot reach Kafka" in wearcast.run(*resend, status=1).err
    assert "12 sent again" in wearcast.run(*resend).out
    assert fault.over.wait(PATIENCE_SECONDS)
    assert "Nothing waits" in wearcast.run(*resend).out

    assert [record.value() for record in plant.kafka.read(plant.readings)] == values
