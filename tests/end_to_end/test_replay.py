"""`replay` through a real broker and worker against `advise`, field for field."""

from random import Random

import orjson
import pytest
import tomlkit

from schemas.choices import POLICIES
from tests.driver import PART, event, level, shock, tick
from tests.faults.outside import eventually
from tests.measured_fleets import history as pump_history
from tests.stream_app.topic_tools import records_of

TYPES = {
    policy: PART | {"threshold": 20, "policy": policy, "age_limit": 8} for policy in POLICIES if policy != "learned"
}
TYPES |= {"noisy": TYPES["bayes"] | {"noise": 0.5}, "inspected": TYPES["bayes"] | {"signal": "intermittent"}}


def messages():
    random = Random(0)
    for number in range(48):
        name = list(TYPES)[number % len(TYPES)]
        about = {"component": f"Düse {number}", "type": name, "group": f"hall {number % 3}"}
        day, worn = random.random(), random.choice([0, 0, 4])
        while (day := day + random.expovariate(1.4)) < 30:
            worn += (damage := round(random.expovariate(1), 2))
            by_level = number % 2 or name == "noisy"
            yield level(day, round(worn, 2), **about) if by_level else shock(day, damage, **about)
            if worn > 15 and random.random() < 0.2:
                day, worn = day + 0.01, 0
                yield event(day, "replaced", **about)


def replayed_twice(wearcast, cluster, history, config):
    on_kafka = "-c", config, "--broker", cluster.broker, "--prefix", cluster.prefix
    wearcast.start("worker", *on_kafka).wait_for("serving")
    for _ in range(2):
        wearcast.run("replay", history, *on_kafka)
    assert records_of(cluster, cluster.rejected) == []
    return sorted(wearcast.run("advisories", *on_kafka).out.splitlines())


@pytest.mark.parametrize("own_ticks", [False, True])
def test_replay_equals_advise_under_every_policy(wearcast, cluster, tmp_path, own_ticks):
    ticks = [tick(day, group="hall 1" if day % 5 == 0 else None) for day in range(1, 31)] if own_ticks else []
    history, config = tmp_path / "history.jsonl", tmp_path / "wearcast.toml"
    history.write_bytes(b"\n".join(map(orjson.dumps, [*messages(), *ticks])))
    config.write_text(tomlkit.dumps({"types": TYPES}))
    advised = sorted(wearcast.run("advise", history, "-c", config).out.splitlines())
    seen = {(one["type"], one["action"]) for one in map(orjson.loads, advised)}
    assert seen >= {(name, action) for name in TYPES for action in ("continue", "replace")}
    assert replayed_twice(wearcast, cluster, history, config) == advised


def test_replay_announces_the_schedules_stops_and_equals_advise(wearcast, cluster, tmp_path):
    stops = {None: (10, 20, 31), "hall 0": (5, 10, 25), "hall 1": (5, 17)}
    dated = [
        {"dates": [f"2026-01-{day:02}T06:00" for day in days]} | ({"group": group} if group else {})
        for group, days in stops.items()
    ]
    history, config = tmp_path / "history.jsonl", tmp_path / "wearcast.toml"
    history.write_bytes(b"\n".join(map(orjson.dumps, messages())))
    config.write_text(tomlkit.dumps({"types": TYPES, "schedule": {"stops": dated}}))
    advised = sorted(wearcast.run("advise", history, "-c", config).out.splitlines())
    assert replayed_twice(wearcast, cluster, history, config) == advised
    eventually(lambda: len(records_of(cluster, cluster.downtimes)) >= 7, "a record of each stop")
    records = [orjson.loads(record.value) for record in records_of(cluster, cluster.downtimes)]
    assert [(int(one["time"][8:10]), one["group"]) for one in records] == [
        *((5, "hall 0"), (5, "hall 1"), (10, None), (17, "hall 1"), (20, None), (25, "hall 0"), (31, None))
    ]


def test_the_drives_go_from_their_file_through_kafka_to_advisories(wearcast, cluster, tmp_path, data_folder):
    history, config = data_folder / "drives.csv", tmp_path / "drives.toml"
    columns = "--component", "serial_number", "--time", "power_on_hours", "--level", "smart_5"
    wearcast.run(
        "calibrate", history, *columns, "--threshold", 50, "--interval", 168, "--cost-failure", 5, "-o", config
    )
    advised = sorted(wearcast.run("advise", history, "-c", config).out.splitlines())
    assert len({orjson.loads(line)["component"] for line in advised}) == 597
    assert replayed_twice(wearcast, cluster, history, config) == advised


@pytest.mark.parametrize("fleet", ["pumps", "engines_2"])
def test_measures_replayed_past_a_killed_worker_equal_advise_and_export_again(
    wearcast, cluster, tmp_path, request, fleet
):
    history, config, exported = tmp_path / "pumps.csv", tmp_path / "wearcast.toml", tmp_path / "exported.jsonl"
    if fleet == "pumps":
        pump_history(30).write_csv(history)
    else:
        history = request.getfixturevalue("data_folder") / "failures" / f"{fleet}.csv.gz"
    wearcast.run("calibrate", history, "--interval", 10, "--cost-failure", 10, "-o", config)
    advised = sorted(wearcast.run("advise", history, "-c", config).out.splitlines())
    on_kafka = "-c", config, "--broker", cluster.broker, "--prefix", cluster.prefix
    (first := wearcast.start("worker", *on_kafka, "--session-timeout", 3)).wait_for("serving")
    replay = wearcast.start("replay", history, *on_kafka, "--speed", 25)
    while not (early := len(records_of(cluster, cluster.advisories))):
        assert replay.poll() is None
    first.kill()
    assert early < len(advised) / 2
    wearcast.start("worker", *on_kafka)
    assert replay.wait(300) == 0
    assert sorted(wearcast.run("advisories", *on_kafka).out.splitlines()) == advised
    assert records_of(cluster, cluster.rejected) == []
    if fleet == "pumps":
        wearcast.run("export", *on_kafka, "-o", exported)
        assert sorted(wearcast.run("advise", exported, "-c", config).out.splitlines()) == advised
