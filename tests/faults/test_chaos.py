"""Exactly once under seeded faults. WEARCAST_SOAK=1 runs long, and WEARCAST_SEED chooses other faults."""

import os
import signal
import time
from functools import partial
from itertools import product

import pytest

from tests.faults.chaos import Chaos, under_load
from tests.faults.network import CUT, HARMS, IN_A_TRANSACTION, RESET
from tests.faults.outside import eventually
from tests.faults.plant import metric

SOAK = int(os.environ.get("WEARCAST_SOAK") or 0)  # how often to go through every fault at every moment
SEED = int(os.environ.get("WEARCAST_SEED") or 1)

READS = ("Fetch", "Metadata", "ListOffsets", "OffsetFetch", "Heartbeat")

pytestmark = pytest.mark.timeout(900 + 3600 * SOAK)


def endure(chaos, faults, capsys):
    plant = chaos.plant
    chaos.random.shuffle(faults)
    with under_load(plant):
        for fault in faults:
            fault()
            if chaos.random.random() < 0.6:  # or the next strikes while the workers are recovering
                chaos.recover()
        chaos.recover()
    plant.check()
    assert any(one["parts"] > 1 for one in plant.work_lists()), "no list took several records"
    versions = {number: config.types["part"].fingerprint for number, config in plant.versions().values()}
    assert len(set(versions.values())) > 1, "every tick had the same model"
    topics = {"advisories": plant.advisories, "state": plant.state, "forwarded": plant.readings, "work": plant.work}
    read = plant.kafka.read
    aborted = {name: len(read(topic, "read_uncommitted")) - len(read(topic)) for name, topic in topics.items()}
    if SOAK:
        readings = sum(shocks for _, shocks in plant.ledger.totals.values())
        with capsys.disabled():
            print(f"\nSeed {SEED}: {len(faults)} faults, {sorted(chaos.counts.items())}. Aborted records: {aborted}.")
            print(f"{readings} readings, {len(plant.ledger.ticks)} ticks, {len(read(plant.advisories))} advisories,")
            print(f"{len(plant.ledger.garbage)} rejections, {len(versions)} versions: none missing, repeated or wrong.")
    return aborted


def test_nothing_is_lost_or_repeated_while_workers_their_network_and_their_broker_fail(own_kafka, capsys):
    plant, nodes = own_kafka(seed=SEED)
    plant.add_source()
    plant.plan_work()
    chaos = Chaos(plant, nodes, SEED)
    harms = (chaos.kill, chaos.freeze, chaos.stop)
    short = [(chaos.kill, "tick"), (chaos.kill, "restore"), (chaos.freeze, "forwarding"), (chaos.stop, "commit")]
    short += [(chaos.freeze, "restore"), (chaos.kill, "commit"), (chaos.kill, "list")]
    aimed = list(product(harms, Chaos.MOMENTS)) * SOAK or short
    faults = [partial(*pair) for pair in aimed] + [chaos.kill_broker] * (2 * SOAK or 1)
    strikes = [*product(HARMS, IN_A_TRANSACTION, plant.producers()), *product(HARMS, READS)] * SOAK
    faults += [partial(chaos.strike, *aim) for aim in strikes or [(CUT, "EndTxn", "learn"), (RESET, "Fetch")]]
    faults += [chaos.silence] * (6 * SOAK or 1)

    aborted = endure(chaos, faults, capsys)

    assert any(aborted.values()), "no fault struck a transaction"


@pytest.mark.skipif(not SOAK, reason="three brokers take minutes on two cores, so this is for `make soak`")
def test_nothing_is_lost_or_repeated_when_a_cluster_of_three_loses_a_leader(own_kafka, capsys):
    plant, nodes = own_kafka(nodes=3, seed=SEED)
    plant.add_source()
    plant.plan_work()
    chaos = Chaos(plant, nodes, SEED)
    faults = [chaos.kill_broker, chaos.kill_broker, partial(chaos.kill, "tick")] * SOAK

    endure(chaos, faults, capsys)

    topics = plant.kafka.admin.list_topics(timeout=60).topics
    ours = (plant.readings, plant.ticks, plant.state, plant.advisories, plant.work, plant.rejected)
    assert {len(one.replicas) for topic in ours for one in topics[topic].partitions.values()} == {3}


@pytest.mark.skipif(not SOAK, reason="a measurement, for `make soak`")
def test_a_killed_worker_is_taken_over_with_default_settings(plant, capsys):
    def seconds_to_take_over(how):
        survivor = plant.start(session=None)
        eventually(lambda: metric(survivor, "wearcast_partitions") and metric(victim, "wearcast_partitions"), "shares")
        plant.wear(10_000)
        plant.answers(plant.tick())
        began = time.monotonic()
        victim.send_signal(how)
        victim.wait()
        plant.answers(plant.tick())
        return survivor, f"{how.name} {time.monotonic() - began:.1f} s"

    victim, times = plant.start(session=None), []
    for how in (signal.SIGKILL, signal.SIGKILL, signal.SIGTERM):
        victim, taken = seconds_to_take_over(how)
        times.append(taken)
    plant.check()
    with capsys.disabled():
        print(f"\nFrom the signal until a fleet tick is answered: {', '.join(times)}.")
