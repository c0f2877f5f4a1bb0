"""What a source makes of all that its topic still holds, as JSON Lines. It needs no worker."""

from collections import Counter
from collections.abc import AsyncIterator, Callable
from typing import IO

import numpy as np

from schemas.config import Config
from schemas.errors import WearcastError
from stream_app.core.decoding.decode import decode
from stream_app.core.inputs import REFUSED, Inputs, is_bare_reporting
from stream_app.core.processor import BYTES_AT_ONCE
from stream_app.history.export_lines import LineWriter
from stream_app.kafka.client.fetcher import fetching
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.log_reader import read_topic
from stream_app.sources.batches import MappedBatch
from stream_app.sources.birth_log import BirthLog
from stream_app.sources.dry_run import require_topic
from stream_app.sources.fetches import mapped, prepare_for
from stream_app.sources.reader import Readers

Progress = Callable[[float], None]


async def export_source(
    cluster: Cluster, config: Config, out: IO[bytes], progress: Progress, topic: str
) -> Counter[str]:
    """Gives the counts of what was "written" and what was "invalid"."""
    lines = LineWriter(config.types)
    async for batch in _batches(cluster, config, topic, progress):
        lines.counts["invalid"] += len(batch.rejections)
        for piece in batch.messages.pieces(BYTES_AT_ONCE):
            inputs = decode(piece.trimmed())
            is_valid = inputs.items["kind"] != REFUSED
            lines.counts["invalid"] += int(np.count_nonzero(~is_valid))
            items = inputs.items[is_valid & ~is_bare_reporting(inputs.items)]
            out.write(lines.of(Inputs(inputs.data, items)).data.data)
    if not lines.counts["written"]:
        raise WearcastError(f"No record of {topic} gives a message. `wearcast sources -c FILE` shows why.")
    return lines.counts


async def _batches(cluster: Cluster, config: Config, topic: str, progress: Progress) -> AsyncIterator[MappedBatch]:
    """A partition at a time."""
    readers = Readers(config)
    if not (reader := readers.kafka.get(topic)):
        raise WearcastError(
            f"No [[sources]] in the configuration (-c) reads {topic}. `wearcast sources {topic}` drafts one."
        )
    await require_topic(cluster, topic)
    if reader.is_sparkplug:
        await BirthLog(cluster, readers).recall([topic])
    async with fetching(cluster) as fetcher:
        async for _, records in read_topic(fetcher, topic, progress):
            await prepare_for(reader.decoder, topic, records)
            for _, batch in mapped(reader, topic, records, BYTES_AT_ONCE):
                yield batch
