import asyncio

import orjson
import pytest
from aiokafka.admin import NewTopic

from stream_app.kafka.connection import admin_client
from stream_app.kafka.retention import Retention, history_warnings
from stream_app.kafka.topic_settings import DAY_MS
from stream_app.kafka.topics import ensure_topics, wait_for_topics

DAY = 86_400
SLOW_TYPE = """
[types.liner]
threshold = 100
interval = "1w"
cost_failure = 5
arrivals = { shape = 4, rate = 4 }
damage = { a = 4, b = 5 }
"""


@pytest.mark.parametrize(
    ("kept_days", "lives", "advised_days"),
    [
        (7, {"pin": DAY, "liner": 30 * DAY}, 400),
        (7, {"pin": DAY}, None),
        (7, {}, 400),
        (400, {}, None),
        (400, {"liner": 500 * DAY}, 1000),
        (None, {"liner": 500 * DAY}, None),
    ],
)
def test_the_readings_should_be_kept_for_two_lives(kept_days, lives, advised_days):
    warnings = history_warnings("readings", Retention(kept_days and kept_days * DAY_MS, None), lives)
    assert len(warnings) == bool(advised_days)
    assert all(f"retention.ms={advised_days * DAY_MS}`" in warning for warning in warnings)
    assert all("If the service allows no more" in warning for warning in warnings)


def test_an_existing_topic_keeps_its_retention_and_status_names_the_remedy(wearcast, cluster, tmp_path):
    async def create():
        async with admin_client(cluster) as admin:
            await admin.create_topics([NewTopic(cluster.readings, 1, 1, topic_configs={"retention.bytes": "9000000"})])
        await wait_for_topics(cluster)
        await ensure_topics(cluster)

    asyncio.run(create())
    (tmp_path / "w.toml").write_text(SLOW_TYPE)
    where = "--broker", cluster.broker, "--prefix", cluster.prefix
    found = orjson.loads(wearcast.run("status", "--json", "-c", tmp_path / "w.toml", *where, status=1).out)
    assert found["retention"] == {"ms": 7 * DAY_MS, "bytes": 9_000_000}
    by_time, by_size = found["warnings"]
    assert 'keeps 7 days, and a life of the type "liner" lasts about 875 days' in by_time
    assert "retention.bytes=-1" in by_size
    assert ["No worker" in problem for problem in found["problems"]] == [True]
