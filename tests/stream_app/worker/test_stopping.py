"""SIGTERM and Ctrl-C end a worker cleanly at any moment. Each moment here would otherwise last for minutes."""

import signal
import time

import pytest

from tests.faults.outside import PATIENCE_SECONDS, done, eventually
from tests.faults.plant import metric, stop


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGINT], ids=lambda how: how.name)
def test_it_stops_while_compiling(plant, tmp_path, how):
    worker = plant.launch(env={"NUMBA_CACHE_DIR": str(tmp_path / "cache")})
    worker.wait_for("Solving")
    time.sleep(0.5)
    stop(worker, how)
    assert not list(tmp_path.glob("cache/**/table._unpack*")), "it finished compiling first"


def test_it_stops_while_joining(plant):
    (frozen := plant.start(session=200)).send_signal(signal.SIGSTOP)  # the group waits for it
    worker = plant.launch(session=200)

    def members():
        return done(plant.kafka.admin.describe_consumer_groups([plant.prefix]))[plant.prefix].members

    eventually(lambda: len(members()) == 2, "the second worker to ask to join")
    stop(worker, signal.SIGINT)
    frozen.end()


def test_it_stops_while_restoring(plant):
    plant.kafka.create(plant.state, 3, {"cleanup.policy": "compact"})
    holder = plant.hold_up_restore()
    worker = plant.launch()
    worker.wait_for("restored")
    stop(worker)
    holder.abort_transaction(PATIENCE_SECONDS)


def test_it_stops_while_a_tick_waits_and_hands_over_without_a_time_out(plant):
    worker = plant.start(session=290)
    plant.wear()
    (holder := plant.transactional("holder")).begin_transaction()
    plant.send(plant.readings, b"undone", producer=holder)
    plant.flush(holder)
    plant.tick()
    eventually(lambda: metric(worker, "wearcast_tick_waiting_seconds"), "the tick to be held up")
    stop(worker, signal.SIGINT)
    holder.abort_transaction(PATIENCE_SECONDS)
    plant.start()
    plant.check()
