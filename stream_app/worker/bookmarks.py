"""Places that must outlast the group's offsets, which Kafka expires: how far ticks, sources and schedule have come."""

import asyncio

from aiokafka import TopicPartition

from schemas.state import BOOKMARK_PREFIX, FORMAT_VERSION
from stream_app.core.records import Records
from stream_app.core.table import check_versions
from stream_app.internals.logs import Logs
from stream_app.worker.changelog import Changelog


class Bookmarks:
    """They lie among the components of partition 0, so a worker reads through that once for all of them."""

    def __init__(self, state_topic: str) -> None:
        self._partition = TopicPartition(state_topic, 0)
        self._changelog = Changelog(self._partition)
        self._values: dict[bytes | None, bytes | None] = {}
        self._lock = asyncio.Lock()

    async def read(self, logs: Logs, name: str) -> int | None:
        async with self._lock:
            async for records in self._changelog.catch_up(logs):
                keyed = records[records.index["key_size"] > 0]
                special = keyed[keyed.data[keyed.index["key_at"]] == BOOKMARK_PREFIX[0]]
                check_versions(special)
                self._values.update(iter(special))
        value = self._values.get(BOOKMARK_PREFIX + name.encode())
        return int.from_bytes(value[1:], "little", signed=True) if value else None

    def entry(self, name: str, place: int) -> tuple[TopicPartition, Records]:
        """What a transaction writes to set a bookmark."""
        value = bytes([FORMAT_VERSION]) + place.to_bytes(8, "little", signed=True)
        return self._partition, Records.of([BOOKMARK_PREFIX + name.encode()], [value])
