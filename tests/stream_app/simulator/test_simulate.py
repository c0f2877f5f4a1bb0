"""`wearcast simulate` against a real worker."""

import asyncio
import uuid

import orjson
import pytest

from stream_app.kafka.cluster import Cluster
from stream_app.kafka.subscribing import subscribing

TYPES = """
[types.filament]
threshold = 12
interval = "2s"
cost_failure = 5
arrivals = { shape = 6, rate = 4 }
damage = { family = "geometric", a = 6, b = 6 }

[types.pad]
threshold = 10
interval = 500
cost_failure = 8
signal = "intermittent"
arrivals = { shape = 6, rate = 4 }
damage = { family = "poisson", a = 12, b = 8 }
"""


@pytest.fixture(scope="module")
def cluster(broker):
    return Cluster(broker, f"simulate-{uuid.uuid4().hex[:8]}")


@pytest.fixture(scope="module")
def options(module_wearcast, cluster, tmp_path_factory):
    config = tmp_path_factory.mktemp("simulate") / "types.toml"
    config.write_text(TYPES)
    options = ["-c", config, "--broker", cluster.broker, "--prefix", cluster.prefix]
    module_wearcast.start("worker", "--partitions", 3, *options).wait_for("serving")
    return [*options, "--components", 20, "--downtimes", 12]


def test_a_second_run_with_repeated_and_unkeyed_readings_pays_the_same(wearcast, options):
    first = orjson.loads(wearcast.run("simulate", "--json", *options).out)
    second = orjson.loads(wearcast.run("simulate", "--json", "--repeated", 0.3, "--unkeyed", 0.5, *options).out)
    assert first == second
    assert list(first) == ["filament", "pad"]
    assert all(0 < result["paid"]["cost"] < result["run_to_failure"]["cost"] for result in first.values())


def test_a_signal_that_the_worker_does_not_expect_runs_with_a_warning(wearcast, options):
    result = wearcast.run("simulate", "--signal", "imperfect", "--noise", 1, "--late", 0.1, "--lost", 0.1, *options)
    assert 'signal = "shocks" and noise = 1' in result.err
    assert "Following wearcast" in result.out


def test_with_a_set_up_cost_the_bills_are_those_of_machines(wearcast, options, tmp_path):
    assert "[work]" in wearcast.run("simulate", *options, "--machines", 5, status=1).err
    (tmp_path / "work.toml").write_text(TYPES + "[work]\nsetup_cost = 3\n")
    result = orjson.loads(
        wearcast.run("simulate", "--json", *options, "--machines", 5, "-c", tmp_path / "work.toml").out
    )
    for own in result.values():  # their intervals differ, so each type has machines of its own
        paid = own["plant"]["paid"]
        assert own["plant"]["machines"] == 5
        assert paid["cost"] == own["paid"]["cost"] + 3 * paid["openings"]
        assert paid["openings"] < own["plant"]["part_by_part"]["openings"]


def test_without_a_size_the_machines_are_the_registers(wearcast, options, tmp_path):
    (tmp_path / "assets.csv").write_text("machine,setup_cost\nA,2\nB,2\nC,2\n")
    (tmp_path / "work.toml").write_text('assets = "assets.csv"\n' + TYPES)
    printed = wearcast.run("simulate", *options[:-4], "--downtimes", 8, "-c", tmp_path / "work.toml").out
    assert "pad: 3 components in 3 machines" in printed
    assert "Part by part" in printed


def test_a_type_that_the_worker_lacks_is_reported(wearcast, options, tmp_path):
    (tmp_path / "other.toml").write_text(TYPES.replace("types.pad", "types.other"))
    assert "worker's configuration" in wearcast.run("simulate", *options, "-c", tmp_path / "other.toml", status=1).err


def test_a_live_fleet_runs_until_stopped_and_then_retires(wearcast, cluster, options):
    async def watch():
        async with subscribing(cluster, cluster.readings, from_end=True) as subscription, asyncio.timeout(180):
            live, values = wearcast.start("simulate", "--live", "--json", *options), []
            while sum(b'"installed"' in value for value in values) < 40:
                values += [record.value for record in await subscription.poll()]
            live.terminate()
            assert live.wait(60) == 0, live.err
            return live, values + [record.value async for batch in subscription.to_end() for record in batch]

    live, values = asyncio.run(watch())
    assert sum(b'"retired"' in value for value in values) == 40
    assert orjson.loads(live.out)["pad"]["components"] == 20
