"""Late messages and faulty sensors through a real broker and worker, against the right answers and `advise`."""

import asyncio
from pathlib import Path
from random import Random

import orjson
import polars as pl

from schemas.notes import MeasureNote
from stream_app.kafka.publishing import publishing
from tests.stream_app.topic_tools import records_of

CASES = Path(__file__).parents[1] / "fixtures/cases"


def through_a_worker(wearcast, cluster, config, messages):
    """The advisories of the tick "end", by component. The last message is such a tick."""

    async def send():
        async with publishing(cluster) as publisher:
            for message in messages:
                topic = cluster.readings if "component" in message else cluster.ticks
                delivery = await publisher.send(topic, orjson.dumps(message), message.get("component", "").encode())
                if message is messages[-2]:
                    await asyncio.gather(*deliveries, delivery)
                deliveries.append(delivery)

    deliveries, ours = [], {message["component"] for message in messages if "component" in message}
    wearcast.start("worker", "-c", config, "--broker", cluster.broker, "--prefix", cluster.prefix).wait_for("serving")
    asyncio.run(send())
    records = records_of(
        cluster, cluster.advisories, lambda found: sum(b'"end"' in one.value for one in found) == len(ours)
    )
    assert records_of(cluster, cluster.rejected) == []
    return at_the_end(record.value for record in records)


def at_the_end(lines):
    return {one["component"]: one for one in map(orjson.loads, lines) if one["tick"] == "end"}


def messages_of(case):
    return [*map(orjson.loads, (CASES / case / "messages.jsonl").read_bytes().splitlines())]


def test_late_paperwork_gives_the_right_advice(wearcast, cluster):
    folder = CASES / "arrival-order"
    found = through_a_worker(wearcast, cluster, folder / "wearcast.toml", messages_of("arrival-order"))
    right = orjson.loads((folder / "right.json").read_bytes())
    assert {name: {field: found[name][field] for field in fields} for name, fields in right.items()} == right


def test_a_dying_pump_with_faulty_sensors_is_replaced_or_noted_alike_from_a_file_and_a_topic(wearcast, cluster):
    folder = CASES / "dead-sensors"
    found = through_a_worker(wearcast, cluster, folder / "wearcast.toml", messages_of("dead-sensors"))
    stopped = MeasureNote.STOPPED.format("duty, make, vibration, temperature, current")
    assert (found["healthy"]["action"], found["healthy"]["notes"], found["dying"]["notes"]) == ("continue", [], [])
    assert [found[name]["action"] for name in ("dying", "word-Low", "minus9999")] == ["replace"] * 3
    assert {
        name: found[name]["notes"][-1] for name in ("two-sensors-die", "renamed", "all-null", "unit-inch", "minus9999")
    } == {
        "two-sensors-die": MeasureNote.STOPPED.format("vibration, temperature"),
        "renamed": stopped,
        "all-null": stopped,
        "unit-inch": MeasureNote.OFF_SCALE.format("vibration"),
        "minus9999": MeasureNote.WITHDRAWN.format("vibration, temperature"),
    }
    advised = wearcast.run("advise", folder / "messages.jsonl", "-c", folder / "wearcast.toml", "--json")
    assert at_the_end(advised.out.splitlines()) == found


def test_an_error_code_counts_as_a_missing_value_and_is_named(wearcast, cluster):
    folder = CASES / "sensor-error-code"
    given = (
        folder / "sensors.csv",
        folder / "this_week.csv",
        "--events",
        folder / "failures.csv",
        "-c",
        folder / "wearcast.toml",
    )
    on_kafka = "--broker", cluster.broker, "--prefix", cluster.prefix
    wearcast.start("worker", *given[-2:], *on_kafka).wait_for("serving")
    wearcast.run("replay", *given, *on_kafka)
    missing = wearcast.run("advise", *given, "--missing", 99999, "--json").out.splitlines()
    found, expected = (
        [one for one in map(orjson.loads, lines) if one["component"] == "F04"][-1]
        for lines in ((record.value for record in records_of(cluster, cluster.advisories)), missing)
    )
    assert (found["action"], found["failure_risk"]) == ("continue", expected["failure_risk"])
    assert MeasureNote.WITHDRAWN.format("vibration") in found["notes"]


def test_the_drives_sent_up_to_three_intervals_late_end_with_the_advice_of_advise(
    wearcast, cluster, tmp_path, data_folder
):
    drives = pl.read_csv(data_folder / "drives.csv").select(
        component="serial_number", time="power_on_hours", level="smart_5"
    )
    ends = [
        {"tick": "end", "component": name, "time": time}
        for name, time in drives.group_by("component").agg(pl.max("time")).iter_rows()
    ]
    history, config, random = tmp_path / "drives.jsonl", tmp_path / "drives.toml", Random(0)
    history.write_bytes(b"\n".join(map(orjson.dumps, [*drives.to_dicts(), *ends])))
    wearcast.run(
        "calibrate",
        history,
        "--threshold",
        50,
        "--interval",
        168,
        "--cost-failure",
        5,
        "--policy",
        "adaptive",
        "-o",
        config,
    )
    late = sorted(drives.to_dicts(), key=lambda one: one["time"] + random.uniform(0, 3 * 168))
    advised = at_the_end(wearcast.run("advise", history, "-c", config, "--json").out.splitlines())
    assert len(advised) == 597
    assert through_a_worker(wearcast, cluster, config, [*late, *ends]) == advised
