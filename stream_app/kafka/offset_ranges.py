"""Reading chosen stretches of a topic."""

from collections.abc import AsyncIterator

from aiokafka import ConsumerRecord, TopicPartition

from stream_app.kafka.cluster import Cluster
from stream_app.kafka.subscribing import Subscription, subscribing

OffsetRanges = dict[TopicPartition, range]


async def held_offsets(subscription: Subscription) -> OffsetRanges:
    """The offsets that each partition holds now."""
    consumer = subscription.consumer
    partitions = list(consumer.assignment())
    starts, ends = await consumer.beginning_offsets(partitions), await consumer.end_offsets(partitions)
    return {partition: range(starts[partition], ends[partition]) for partition in partitions}


async def read_offsets(subscription: Subscription, ranges: OffsetRanges) -> AsyncIterator[list[ConsumerRecord]]:
    """Batches of the committed records at these offsets, a partition at a time."""
    consumer = subscription.consumer
    consumer.pause(*consumer.assignment())
    for partition, offsets in ranges.items():
        if offsets:
            consumer.seek(partition, offsets.start)
            consumer.resume(partition)
            while await consumer.position(partition) < offsets.stop:
                yield [record for record in await subscription.poll() if record.offset < offsets.stop]
            consumer.pause(partition)


async def read_backwards(
    subscription: Subscription, ranges: OffsetRanges, step: int
) -> AsyncIterator[list[ConsumerRecord]]:
    """Batches that go through each partition from its newest record to its oldest, taking turns."""
    while any(ranges.values()):
        for partition, offsets in ranges.items():
            batches = [batch async for batch in read_offsets(subscription, {partition: offsets[-step:]})]
            for batch in reversed(batches):
                yield batch[::-1]
        ranges = {partition: offsets[:-step] for partition, offsets in ranges.items()}


async def latest_records(cluster: Cluster, topic: str, count: int) -> list[ConsumerRecord]:
    """Oldest first. Looks ever further back, since markers, aborts and compaction leave offsets without a record."""
    async with subscribing(cluster, topic, from_end=True) as subscription:
        held = await held_offsets(subscription)
        for reach in (10 * count, 1000 * count, 100_000 * count):
            ends = {partition: offsets[-reach:] for partition, offsets in held.items()}
            records = [record async for batch in read_offsets(subscription, ends) for record in batch]
            if len(records) >= count or ends == held:
                break
    return sorted(records, key=lambda record: (record.timestamp, record.offset))[-count:]
