"""Numbers that must outlast the group's offsets, which Kafka expires: how far inputs and schedule have come."""

import asyncio
from collections.abc import Iterator, Mapping

from aiokafka import TopicPartition

from schemas.state import ANSWER_PREFIX, BOOKMARK_PREFIX, FORMAT_VERSION
from stream_app.core.records import Records
from stream_app.core.state.migration import by_version
from stream_app.kafka.client.fetcher import Fetcher
from stream_app.kafka.log_reader import LogReader

Bookmarks = dict[str, int | None]


def as_records(bookmarks: Mapping[str, int]) -> Records:
    """What a transaction writes to set them."""
    values = [bytes([FORMAT_VERSION]) + number.to_bytes(8, "little", signed=True) for number in bookmarks.values()]
    return Records.of([BOOKMARK_PREFIX + name.encode() for name in bookmarks], values)


def bookmarks_in(records: Records) -> Bookmarks:
    return {
        key.removeprefix(BOOKMARK_PREFIX).decode(): int.from_bytes(value[1:], "little", signed=True) if value else None
        for key, value in _under(BOOKMARK_PREFIX, records)
    }


def _under(prefix: bytes, records: Records) -> Iterator[tuple[bytes, bytes | None]]:
    return ((key or b"", value) for _, run in by_version(records[records.keyed_under(prefix)]) for key, value in run)


class SharedBookmarks:
    """Those of ticks, sources and schedule lie among the components of partition 0. A worker reads that once.

    So do the partitions' `answers` to unfinished ticks.
    """

    def __init__(self, state_topic: str) -> None:
        self._changelog = LogReader(TopicPartition(state_topic, 0))
        self._found: Bookmarks = {}
        self._lock = asyncio.Lock()
        self.answers: dict[bytes, bytes] = {}

    async def read(self, fetcher: Fetcher, wait: bool = True) -> Bookmarks:
        async with self._lock:
            async for records in self._changelog.catch_up(fetcher, wait):
                self._found |= bookmarks_in(records)
                for key, value in _under(ANSWER_PREFIX, records):
                    if value:
                        self.answers[key] = value
                    else:
                        self.answers.pop(key, None)
        return dict(self._found)
