"""Following the workers' state, which tells at once of every life that ends, whichever way its event came."""

import numpy as np
from aiokafka import TopicPartition

from schemas.messages import Kind
from stream_app.core.journal.layout import JOURNAL
from stream_app.core.journal.packing import entries_of
from stream_app.core.outcomes import Fate
from stream_app.core.state.table import StateTable
from stream_app.kafka.client.fetcher import Fetcher
from stream_app.kafka.log_reader import LogReader
from stream_app.notifier.jobs.changes import Part


class LiveParts:
    def __init__(self, topic: str, fetcher: Fetcher) -> None:
        self._topic, self._fetcher = topic, fetcher
        self._table, self._journal = StateTable(), np.zeros(1, JOURNAL)
        self._readers: dict[TopicPartition, LogReader] = {}

    async def catch_up(self) -> set[str]:
        """With all that was committed beside any advisory that has been read. Gives the components that changed."""
        changed = set[int]()
        for partition in await self._fetcher.partitions(self._topic):
            async for records in self._readers.setdefault(partition, LogReader(partition)).catch_up(self._fetcher):
                changed.update(self._table.restore(records).tolist())
        return {self._table.ids[number] for number in changed}

    def __getitem__(self, component: str) -> Part:
        row = self._table.row_of(component)
        entries = entries_of(self._table, self._table.ids.number(component), self._journal)
        events = entries[(entries["event_id"] != 0) & (entries["kind"] != Kind.REVERTED)]
        stands = dict(zip(events["event_id"].tolist(), (events["fate"] != Fate.UNDONE).tolist(), strict=True))
        return Part(int(row["life"]), bool(row["retired"]), stands)
