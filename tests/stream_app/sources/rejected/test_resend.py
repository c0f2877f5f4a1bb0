import asyncio

import orjson
import pytest

from schemas.config import Config
from schemas.errors import WearcastError
from schemas.sources import Source
from stream_app.kafka.topics import ensure_topics
from stream_app.sources.rejected.resend import ResendResult, resend
from tests.stream_app.topic_tools import records_of, send

STAMP_MS = 1773036000000
OURS = b'{"component": "a", "type": "pin", "damage": 1}'


def rejection(reason, origin, value, own_headers=(), **options):
    ours = {"reason": reason, "message": "Why.", "origin": origin, "timestamp": str(STAMP_MS)}
    headers = [*own_headers, *((name, text.encode()) for name, text in ours.items())]
    return {"value": value, "key": b"k", "headers": headers, **options}


def stamp_of(record):
    name, text = record.headers[0]
    assert name == "wearcast.timestamp"
    return int(text)


@pytest.fixture
def cluster(cluster):
    asyncio.run(ensure_topics(cluster, 2))
    return cluster


def test_rejections_are_summarised_and_resent_once(wearcast, cluster):
    ours = rejection("unknown_type", f"{cluster.readings}/1/7", OURS)
    send(cluster, cluster.rejected, ours, ours, rejection("not_json", f"{cluster.readings}/0/0", b"\xff\x1b[2J"))
    arguments = ["rejected", "--broker", cluster.broker, "--prefix", cluster.prefix]
    shown = wearcast.run(*arguments).out
    assert "unknown_type" in shown and OURS.decode() in shown and "\x1b" not in shown

    assert "2 sent again" in wearcast.run(*arguments, "--resend", "--reason", "unknown_type").out
    assert "Nothing waits" in wearcast.run(*arguments, "--resend", "--reason", "unknown_type").out

    resent = records_of(cluster, cluster.readings)
    assert [(record.partition, record.key, record.value, stamp_of(record)) for record in resent] == [
        (1, b"k", OURS, STAMP_MS)
    ] * 2
    summary = orjson.loads(wearcast.run(*arguments, "--json").out)
    assert [(each["reason"], each["count"], each["resent"], len(each["examples"])) for each in summary] == [
        ("unknown_type", 2, 2, 0),
        ("not_json", 1, 0, 1),
    ]


def test_a_foreign_record_waits_until_its_mapping_takes_it(cluster):
    send(
        cluster,
        cluster.rejected,
        rejection("missing_field", "plant/0/3", b'{"wear": 1}', [("reason", b"theirs"), ("device", b"a")]),
        rejection("missing_field", "mqtt:plant/b", b'{"wear": 2}'),
    )
    wrong = [Source(topic="plant", level="wear")]
    right = [
        Source(topic="plant", component="$header.device", level="wear"),
        Source(mqtt="plant/+", component="$topic.1", level="wear"),
    ]
    fates = [asyncio.run(resend(cluster, Config(sources=sources), (), None)) for sources in (wrong, right, right)]
    assert fates == [{ResendResult.STILL_REFUSED: 1, ResendResult.NO_SOURCE: 1}, {ResendResult.SENT: 2}, {}]
    assert sorted((record.value, stamp_of(record)) for record in records_of(cluster, cluster.readings)) == [
        (b'{"component":"a","level":1.0}', STAMP_MS),
        (b'{"component":"b","level":2.0}', STAMP_MS),
    ]


@pytest.mark.parametrize(("old", "fate"), [("send", ResendResult.SENT), ("skip", ResendResult.TOO_OLD)])
def test_a_record_older_than_kafkas_memory_of_resending_needs_a_decision(cluster, monkeypatch, old, fate):
    send(cluster, cluster.rejected, rejection("unknown_type", f"{cluster.readings}/0/0", OURS))
    monkeypatch.setattr("stream_app.sources.rejected.resend.MEMORY_DAYS", -1)
    with pytest.raises(WearcastError, match="--old send"):
        asyncio.run(resend(cluster, Config(), (), None))
    assert asyncio.run(resend(cluster, Config(), (), old)) == {fate: 1}
    assert asyncio.run(resend(cluster, Config(), (), None)) == {}
