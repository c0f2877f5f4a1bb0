import asyncio

import pytest
from aiokafka.admin import NewPartitions, NewTopic

from schemas.errors import WearcastError
from stream_app.kafka import topics
from stream_app.kafka.connection import admin_client
from stream_app.kafka.topics import ensure_topics, partition_counts, topic_setting, wait_for_topics


def as_admin(cluster, work):
    async def run():
        async with admin_client(cluster) as admin:
            return await work(admin)

    return asyncio.run(run())


def create(cluster, name, partitions, settings=None):
    as_admin(cluster, lambda admin: admin.create_topics([NewTopic(name, partitions, 1, topic_configs=settings)]))
    asyncio.run(wait_for_topics(cluster, name))


def counts(cluster):
    found = as_admin(cluster, partition_counts)
    return [found.get(topic) for topic in cluster.topics]


def test_missing_topics_are_created_with_the_settings_that_they_need(cluster):
    def setting(topic, key):
        return as_admin(cluster, lambda admin: topic_setting(admin, topic, key))

    assert asyncio.run(ensure_topics(cluster)) == 4
    assert counts(cluster) == [4, 1, 4, 4, 4]
    assert setting(cluster.state, "cleanup.policy") == "compact"
    assert int(setting(cluster.state, "segment.ms")) <= 86_400_000
    for topic in (cluster.readings, cluster.advisories):
        assert int(setting(topic, "retention.ms")) == 400 * 86_400_000
    for topic in (cluster.readings, cluster.ticks, cluster.rejected):
        assert int(setting(topic, "max.message.bytes")) == 2 << 20


def test_existing_topics_keep_their_partition_counts(cluster):
    create(cluster, cluster.readings, 3)
    create(cluster, cluster.advisories, 1)
    assert asyncio.run(ensure_topics(cluster)) == 3
    assert counts(cluster) == [3, 1, 3, 1, 3]


def test_deleted_readings_come_back_with_the_count_of_the_state(cluster):
    create(cluster, cluster.state, 2, {"cleanup.policy": "compact"})
    assert asyncio.run(ensure_topics(cluster)) == 2


def test_workers_that_race_with_different_counts_leave_one_count(cluster):
    async def race():
        return await asyncio.gather(*(ensure_topics(cluster, count) for count in (1, 2, 3)), return_exceptions=True)

    results = asyncio.run(race())
    [count] = [result for result in results if isinstance(result, int)]
    assert all(f"already has {count} partitions" in str(result) for result in results if result != count)
    assert counts(cluster) == [count, 1, count, count, count]


def test_partitions_added_since_the_state_was_made_are_refused(cluster):
    async def grow(admin):
        await admin.create_partitions({cluster.readings: NewPartitions(3)})
        while (await partition_counts(admin))[cluster.readings] != 3:
            await asyncio.sleep(0.05)

    asyncio.run(ensure_topics(cluster, 2))
    as_admin(cluster, grow)
    with pytest.raises(WearcastError, match=r"has 3 partitions but .* has 2.* `wearcast repartition"):
        asyncio.run(ensure_topics(cluster))


@pytest.mark.parametrize("policy", ["delete", "compact,delete"])
def test_a_state_topic_that_kafka_would_expire_is_refused(cluster, policy):
    create(cluster, cluster.state, 1, {"cleanup.policy": policy})
    with pytest.raises(WearcastError, match="--add-config cleanup"):
        asyncio.run(ensure_topics(cluster))


def test_a_command_says_that_it_waits_and_goes_on_when_the_topics_come(cluster, caplog):
    async def wait_then_create():
        waiting = asyncio.create_task(wait_for_topics(cluster))
        while f"to create {cluster.readings}" not in caplog.text:
            await asyncio.sleep(0.05)
        await ensure_topics(cluster, 2)
        return await waiting

    assert asyncio.run(wait_then_create()) == 2


def test_topics_that_never_come_end_the_wait_with_the_remedy(cluster, monkeypatch):
    monkeypatch.setattr(topics, "WAIT_SECONDS", 0)
    with pytest.raises(WearcastError, match="Start `wearcast worker`"):
        asyncio.run(wait_for_topics(cluster))
