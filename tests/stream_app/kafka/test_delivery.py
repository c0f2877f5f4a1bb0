import asyncio

import pytest
from aiokafka import AIOKafkaProducer
from aiokafka.errors import MessageSizeTooLargeError

from stream_app.kafka.partitioning import home
from stream_app.kafka.publishing import publishing
from stream_app.kafka.subscribing import subscribing
from stream_app.kafka.topics import ensure_topics


async def everything(subscription):
    return [record async for batch in subscription.to_end() for record in batch]


def test_a_record_keyed_by_its_component_goes_home_once_and_in_order(cluster):
    async def run():
        await ensure_topics(cluster, 3)
        async with publishing(cluster) as publisher:
            for number in range(3000):
                await publisher.send(cluster.readings, b"%d" % number, f"tübe-{number % 30}".encode())
        async with subscribing(cluster, cluster.readings) as subscription:
            return await everything(subscription)

    records = asyncio.run(run())
    assert all(record.partition == home(record.key.decode(), 3) for record in records)
    assert [int(record.value) for record in records if record.key.endswith(b"-7")] == list(range(7, 3000, 30))
    assert len(records) == 3000


def test_a_delivery_that_kafka_refuses_fails_the_block(cluster):
    async def run():
        await ensure_topics(cluster, 1)
        async with publishing(cluster) as publisher:
            await (await publisher.send(cluster.readings, bytes(1_500_000)))
            await publisher.send(cluster.advisories, bytes(1_500_000))

    with pytest.raises(MessageSizeTooLargeError):
        asyncio.run(run())


def test_reading_to_the_end_passes_aborted_records_and_stops_at_an_open_transaction(cluster):
    async def run():
        await ensure_topics(cluster, 2)
        async with AIOKafkaProducer(**cluster.client_options(), transactional_id=cluster.prefix) as producer:
            for value, end in [(b"kept", producer.commit_transaction), (b"aborted", producer.abort_transaction)]:
                await producer.begin_transaction()
                await producer.send_and_wait(cluster.advisories, value, partition=0)
                await end()
            await producer.begin_transaction()
            await producer.send_and_wait(cluster.advisories, b"open", partition=0)
            async with subscribing(cluster, cluster.advisories) as subscription:
                before = await everything(subscription)
                await producer.commit_transaction()
                return before, await anext(subscription.follow())

    assert [[record.value for record in records] for records in asyncio.run(run())] == [[b"kept"], [b"open"]]


def test_a_subscription_from_the_end_gets_only_what_comes_later(cluster):
    async def run():
        await ensure_topics(cluster, 1)
        async with publishing(cluster) as publisher:
            await (await publisher.send(cluster.ticks, b"earlier"))
            async with subscribing(cluster, cluster.ticks, from_end=True) as subscription:
                await (await publisher.send(cluster.ticks, b"later"))
                return await everything(subscription)

    assert [record.value for record in asyncio.run(run())] == [b"later"]
