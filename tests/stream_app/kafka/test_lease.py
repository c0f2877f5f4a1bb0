"""One holder at a time, on real Kafka."""

import asyncio

import pytest
from aiokafka import TopicPartition
from aiokafka.errors import UnknownMemberIdError

from stream_app.kafka.client.offsets import GroupOffsets
from stream_app.kafka.connection import admin_client
from stream_app.kafka.lease import leasing
from tests.faults.outside import Outside
from tests.stream_app.topic_tools import create_topic


@pytest.mark.slow
def test_a_holder_that_falls_silent_stops_acting_before_the_next_begins(cluster):
    async def story():
        async with admin_client(cluster) as admin, leasing(cluster, name, [topic], 2) as silent:
            group = GroupOffsets(admin, name)
            async with leasing(cluster, name, [topic], 30) as following:
                assert following.is_held and silent.is_ours and not silent.is_held
                await following.commit(group, lambda: {partition: 2})
                for act in (silent.held(), silent.commit(group, lambda: {partition: 1})):
                    with pytest.raises(TimeoutError):
                        await asyncio.wait_for(act, 0.2)
                await silent.beat()
                assert not silent.is_ours and await group.positions() == {partition: 2}
                with pytest.raises(UnknownMemberIdError):
                    await group.commit({partition: 1})
                assert len(outside.admin.describe_consumer_groups([name])[name].result().members) == 1
            await group.commit({partition: 3})  # as an older release does, once all have left

    name, topic, outside = f"{cluster.prefix}.lease", cluster.advisories, Outside(cluster.broker)
    create_topic(cluster, topic)
    partition = TopicPartition(topic, 0)
    asyncio.run(story())
