"""Reading a partition in whole fetches, up to where it is committed now."""

from collections.abc import AsyncIterator

from aiokafka import TopicPartition
from aiokafka.errors import OffsetOutOfRangeError

from stream_app.core.records import Records
from stream_app.kafka.client.fetcher import Fetcher


async def fetch_to_end(
    fetcher: Fetcher, partition: TopicPartition, start: int = 0
) -> AsyncIterator[tuple[Records, int]]:
    """Each fetch, with the offset after it. An offset that the partition does not hold stands for its first."""
    end = None
    while end is None or start < end:
        try:
            fetched = await fetcher.fetch(partition, start, 0)
        except OffsetOutOfRangeError:
            start = (await fetcher.starts([partition]))[partition]
            continue
        start, end = fetched.following, fetched.stable if end is None else end
        yield fetched.records, start
