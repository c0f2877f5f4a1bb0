"""Writing and reading topics from a test that is not async."""

import asyncio
import time

from aiokafka.admin import NewTopic

from stream_app.kafka.connection import admin_client
from stream_app.kafka.publishing import publishing
from stream_app.kafka.subscribing import subscribing
from stream_app.kafka.topics import wait_for_topics


def create_topic(cluster, topic, partitions=2):
    async def create():
        async with admin_client(cluster) as admin:
            await admin.create_topics([NewTopic(topic, partitions, 1)])
        await wait_for_topics(cluster, topic)

    asyncio.run(create())


def send(cluster, topic, *records):
    """Each record is the keywords of a producer's `send`. Each is acknowledged before the next goes."""

    async def send_all():
        async with publishing(cluster) as publisher:
            for record in records:
                await (await publisher.send(topic, **record))

    asyncio.run(send_all())


def records_of(cluster, topic, until=lambda records: True, seconds=120):
    """All that is committed, once `until` is content with it."""

    async def read():
        deadline = time.monotonic() + seconds
        async with subscribing(cluster, topic) as subscription:
            records = [record async for batch in subscription.to_end() for record in batch]
            while not until(records):
                assert time.monotonic() < deadline, f"{topic} has only {len(records)} records"
                records += await subscription.poll()
        return records

    return asyncio.run(read())
