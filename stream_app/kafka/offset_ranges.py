"""Reading chosen stretches of a topic."""

from collections.abc import AsyncIterator

from aiokafka import ConsumerRecord, TopicPartition

from stream_app.kafka.subscribing import Subscription

Spans = dict[TopicPartition, range]


async def whole_spans(subscription: Subscription) -> Spans:
    """The offsets that each partition holds now."""
    consumer = subscription.consumer
    partitions = list(consumer.assignment())
    starts, ends = await consumer.beginning_offsets(partitions), await consumer.end_offsets(partitions)
    return {partition: range(starts[partition], ends[partition]) for partition in partitions}


async def read_spans(subscription: Subscription, spans: Spans) -> AsyncIterator[list[ConsumerRecord]]:
    """Batches of the committed records at these offsets, a partition at a time."""
    consumer = subscription.consumer
    consumer.pause(*consumer.assignment())
    for partition, span in spans.items():
        if span:
            consumer.seek(partition, span.start)
            consumer.resume(partition)
            while await consumer.position(partition) < span.stop:
                yield [record for record in await subscription.poll() if record.offset < span.stop]
            consumer.pause(partition)


async def read_backwards(subscription: Subscription, spans: Spans, step: int) -> AsyncIterator[list[ConsumerRecord]]:
    """Batches that go through each partition from its newest record to its oldest, taking turns."""
    while any(spans.values()):
        for partition, span in spans.items():
            batches = [batch async for batch in read_spans(subscription, {partition: span[-step:]})]
            for batch in reversed(batches):
                yield batch[::-1]
        spans = {partition: span[:-step] for partition, span in spans.items()}
