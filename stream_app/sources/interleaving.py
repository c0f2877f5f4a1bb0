"""Reading all partitions of a topic side by side, in the order of their records' timestamps."""

from collections.abc import AsyncIterator

import numpy as np
from aiokafka import TopicPartition

from stream_app.core.records import Records
from stream_app.kafka.client.fetcher import Fetcher
from stream_app.kafka.log_reader import LogReader

Positions = dict[TopicPartition, int]


async def interleaved(fetcher: Fetcher, starts: Positions) -> AsyncIterator[tuple[list[Records], Positions]]:
    """All that is committed, a stretch of time at a go: its records, and the offsets that follow them.

    It holds one fetch of each partition.
    """
    logs = {partition: LogReader(partition, start) for partition, start in starts.items()}
    fetches = {partition: log.catch_up(fetcher, wait=False) for partition, log in logs.items()}
    held: dict[TopicPartition, Records] = {}
    while True:
        for partition in logs.keys() - held.keys():
            if (records := await anext(fetches[partition], None)) is not None:
                held[partition] = records
        if not held:
            break
        stamps = {partition: np.maximum.accumulate(records.index["stamp_ms"]) for partition, records in held.items()}
        until, pieces = min(own[-1] for own in stamps.values()), {}
        for partition, own in stamps.items():
            if count := int(np.searchsorted(own, until, "right")):
                records = held.pop(partition)
                pieces[partition] = records[:count]
                held |= {partition: records[count:]} if count < len(records) else {}
        yield list(pieces.values()), {one: int(piece.index["offset"][-1]) + 1 for one, piece in pieces.items()}
    yield [], {partition: log.position for partition, log in logs.items()}
