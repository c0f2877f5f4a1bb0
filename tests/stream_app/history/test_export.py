import asyncio
import gzip
import time

import orjson
from aiokafka import TopicPartition
from aiokafka.admin import RecordsToDelete

from schemas.times import iso_text
from stream_app.kafka.connection import admin_client
from stream_app.kafka.partitioning import home
from stream_app.kafka.topics import ensure_topics
from tests.stream_app.topic_tools import create_topic, send

STAMP_MS = 1773036000000


def test_an_export_holds_each_valid_message_once_with_ticks_in_their_place(wearcast, cluster, tmp_path, read):
    asyncio.run(ensure_topics(cluster, 2))
    a, b = (next(name for name in "abcdefgh" if home(name, 2) == partition) for partition in (0, 1))
    shock, tick = {"component": a, "damage": 1, "type": "pin"}, {"tick": "t1", "time": STAMP_MS}
    level = {"component": b, "time": STAMP_MS, "level": 2}
    written = [
        (1, [shock, level, {"component": b, "level": "bad"}]),
        (0, shock),  # as the worker forwards it
        (0, tick),
        (0, tick | {"placed": True}),
        (0, {"component": a, "damage": 3}),
        (1, level | {"level": 4}),
        (1, tick | {"placed": True}),
        (1, level | {"time": "2099-01-01T00:00:00Z"}),
    ]
    records = [{"partition": place, "value": orjson.dumps(value), "timestamp_ms": STAMP_MS} for place, value in written]
    send(cluster, cluster.readings, *records, {"value": b"garbage"})

    path = tmp_path / "readings.jsonl.gz"
    done = wearcast.run("export", "-o", path, "--broker", cluster.broker, "--prefix", cluster.prefix)

    stamped = shock | {"time": "2026-03-09T06:00:00Z"}
    exported = list(map(orjson.loads, gzip.decompress(path.read_bytes()).splitlines()))
    assert exported == [stamped, level, level | {"level": 4}, tick, stamped | {"damage": 3}]
    assert "left out 3" in done.err
    assert "from 2026-03-09T06:00:00Z to 2026-03-09T06:00:00Z" in done.err and "deleted" not in done.err
    assert read(path, on_calendar=True).values == [1, 2, 4, None, 3]


def test_an_export_of_a_source_gives_its_span_and_says_that_older_records_are_gone(wearcast, cluster, tmp_path):
    async def expire_the_first():
        async with admin_client(cluster) as admin:
            await admin.delete_records({TopicPartition(topic, 0): RecordsToDelete(1)})

    create_topic(cluster, topic := f"{cluster.prefix}-plant", 1)
    stamps = [int(time.time()) - hours * 3600 for hours in (3, 2, 1)]
    send(cluster, topic, *({"value": b'{"wear":1}', "timestamp_ms": stamp * 1000} for stamp in stamps))
    asyncio.run(expire_the_first())
    (tmp_path / "w.toml").write_text(f'[[sources]]\ntopic = "{topic}"\ncomponent = "=a"\nlevel = "wear"\n')
    said = wearcast.run("export", "--source", topic, "-c", tmp_path / "w.toml", "--broker", cluster.broker).err
    assert f"from {iso_text(stamps[1])} to {iso_text(stamps[2])}" in said
    assert f"deleted older records of {topic}" in said and f"whole from {iso_text(stamps[1])}" in said
