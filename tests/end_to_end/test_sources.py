"""Somebody else's topic through a real worker: mapped, rejected, mended, resent and exported."""

import time

import orjson

from tests.stream_app.topic_tools import create_topic, records_of, send

CONFIG = """
[types.nozzle]
threshold = 20
interval = "1d"
cost_failure = 5
arrivals = {{ shape = 6, rate = 4 }}
damage = {{ a = 12, b = 5 }}

[[sources]]
topic = "{topic}"
where = {{ "$header.kind" = "shocks" }}
each = "parts"
component = "{{$key}}-{{no}}"
time = "$.at"
damage = "um"
scale = 0.001
"""
MENDED = 'time_format = "%d.%m.%Y %H:%M"\n'


def damages(cluster, tick):
    def of_tick(records):
        return [advisory for record in records if (advisory := orjson.loads(record.value))["tick"] == tick]

    found = of_tick(records_of(cluster, cluster.advisories, until=lambda records: len(of_tick(records)) >= 2))
    return {advisory["component"]: advisory["damage"] for advisory in found}


def test_a_foreign_topic_is_counted_once_from_its_records_to_an_export(wearcast, cluster, tmp_path):
    topic, config, now = f"{cluster.prefix}-plant", tmp_path / "w.toml", int(time.time())
    config.write_text(CONFIG.format(topic=topic))
    kafka = ["-c", config, "--broker", cluster.broker, "--prefix", cluster.prefix]

    def shocks(at, *sizes):
        value = {"at": at, "parts": [{"no": number, "um": size} for number, size in enumerate(sizes, 1)]}
        return {"key": b"m1", "headers": [("kind", b"shocks")], "value": orjson.dumps(value)}

    create_topic(cluster, topic)
    foreign = [
        shocks(now - 7200, 1000, "2000"),
        shocks(now - 3600, 500, "Bad Data"),
        shocks(time.strftime("%d.%m.%Y %H:%M", time.gmtime(now - 600)), 4000, 4000),
        {"headers": [("kind", b"picture")], "value": b"\x89PNG"},
    ]
    send(cluster, topic, *foreign)
    wearcast.start("worker", *kafka, "--partitions", 2).wait_for("serving")
    wearcast.run("tick", "--id", "first", *kafka)
    assert damages(cluster, "first") == {"m1-1": 1.5, "m1-2": 2}
    summary = orjson.loads(wearcast.run("rejected", "--json", *kafka).out)
    assert {each["reason"]: each["count"] for each in summary} == {"bad_value": 1, "bad_time": 1}

    config.write_text(config.read_text() + MENDED)
    for _ in range(2):
        wearcast.run("rejected", "--resend", *kafka)
    send(cluster, cluster.readings, *({"partition": n, "value": b'{"component": "m1-1", "damage": 1}'} for n in (0, 1)))
    wearcast.run("tick", "--id", "second", *kafka)
    assert damages(cluster, "second") == {"m1-1": 7.5, "m1-2": 6}
    assert len(records_of(cluster, topic)) == len(foreign)

    wearcast.run("export", "-o", tmp_path / "export.jsonl", *kafka)
    advised = map(orjson.loads, wearcast.run("advise", tmp_path / "export.jsonl", "-c", config).out.splitlines())
    published = [orjson.loads(record.value) for record in records_of(cluster, cluster.advisories)]
    assert {each["id"]: each for each in advised if each["tick"] == "second"} == {
        each["id"]: each for each in published if each["tick"] == "second"
    }
