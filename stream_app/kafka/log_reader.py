"""Reading a partition or a topic from its start, a fetch at a time."""

from collections.abc import AsyncIterator, Callable

from aiokafka import TopicPartition
from aiokafka.errors import OffsetOutOfRangeError

from stream_app.core.records import Records
from stream_app.kafka.client.fetcher import Fetcher


class LogReader:
    def __init__(self, partition: TopicPartition, position: int = 0) -> None:
        self._partition, self.position = partition, position

    async def catch_up(self, fetcher: Fetcher, wait: bool = True) -> AsyncIterator[Records]:
        """What is committed beyond the last call. For a transaction that is open at the call, it can `wait`."""
        end = (await fetcher.ends([self._partition]))[self._partition]
        while self.position < end:
            try:
                fetched = await fetcher.fetch(self._partition, self.position, 0.1 * wait)
            except OffsetOutOfRangeError:
                # Retention and compaction move the start of the log.
                self.position = (await fetcher.starts([self._partition]))[self._partition]
                continue
            if len(fetched.records):
                yield fetched.records
            self.position, end = fetched.following, end if wait else min(end, fetched.stable)


async def read_topic(
    fetcher: Fetcher, topic: str, progress: Callable[[float], None]
) -> AsyncIterator[tuple[int, Records]]:
    """All that is committed, a partition at a time, with that partition's number."""
    partitions, done = await fetcher.partitions(topic), 0
    held = sum((await fetcher.ends(partitions)).values()) - sum((await fetcher.starts(partitions)).values())
    for partition in partitions:
        async for records in LogReader(partition).catch_up(fetcher, wait=False):
            yield partition.partition, records
            done += len(records)
            progress(done / max(done, held))
