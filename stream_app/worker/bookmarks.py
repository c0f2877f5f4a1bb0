"""Numbers that must outlast the group's offsets, which Kafka expires: how far inputs and schedule have come."""

import asyncio

from aiokafka import TopicPartition

from schemas.state import BOOKMARK_PREFIX, FORMAT_VERSION
from stream_app.core.migration import by_version
from stream_app.core.records import Records
from stream_app.kafka.client.fetcher import Fetcher
from stream_app.worker.changelog import Changelog

Bookmarks = dict[str, int | None]


def bookmark(name: str, number: int) -> Records:
    """What a transaction writes to set one."""
    value = bytes([FORMAT_VERSION]) + number.to_bytes(8, "little", signed=True)
    return Records.of([BOOKMARK_PREFIX + name.encode()], [value])


def bookmarks_in(records: Records) -> Bookmarks:
    keyed = records[records.index["key_size"] > 0]
    special = keyed[keyed.data[keyed.index["key_at"]] == BOOKMARK_PREFIX[0]]
    return {
        key.removeprefix(BOOKMARK_PREFIX).decode(): int.from_bytes(value[1:], "little", signed=True) if value else None
        for _, run in by_version(special)
        for key, value in run
        if key and key.startswith(BOOKMARK_PREFIX)
    }


class SharedBookmarks:
    """Those of ticks, sources and schedule lie among the components of partition 0. A worker reads that once."""

    def __init__(self, state_topic: str) -> None:
        self._changelog = Changelog(TopicPartition(state_topic, 0))
        self._found: Bookmarks = {}
        self._lock = asyncio.Lock()

    async def read(self, fetcher: Fetcher) -> Bookmarks:
        async with self._lock:
            async for records in self._changelog.catch_up(fetcher):
                self._found |= bookmarks_in(records)
        return dict(self._found)
