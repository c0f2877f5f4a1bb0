"""A partition of somebody else's topic: `ingest` maps its records and writes them straight to their homes."""

import logging
from collections import defaultdict

from stream_app.core.records import Records
from stream_app.core.routing import homes
from stream_app.sources.batches import MappedBatch
from stream_app.sources.fetches import mapped
from stream_app.sources.mapping import Mapping
from stream_app.sources.quality_watch import QualityWatch
from stream_app.worker.claim import Claim

BYTES_AT_ONCE = 1 << 20  # each run becomes a batch for every home, and Kafka takes small batches slowly
BYTES_A_COMMIT = 16 << 20  # every record is written again, and each transaction costs the same whatever it holds
IGNORED_BEFORE_WARNING = 5  # one or two may well be meant for others

log = logging.getLogger(__name__)


class _Watch:
    """Warns once if a topic's records are all being ignored, as they are when a path is mistyped."""

    def __init__(self) -> None:
        self._is_settled = False
        self._ignored = 0

    def see(self, batch: MappedBatch, mapping: Mapping) -> None:
        self._is_settled |= len(batch.messages) > 0
        self._ignored += batch.ignored
        if batch.last_ignored and not self._is_settled and self._ignored >= IGNORED_BEFORE_WARNING:
            self._is_settled = True
            log.warning(
                "All %d records of %s so far were ignored. %s Try its mapping with `wearcast sources`.",
                *(self._ignored, batch.last_ignored.topic, mapping.why_ignored(batch.last_ignored)),
            )


_watches: dict[str, _Watch] = defaultdict(_Watch)  # by topic, so shared by its partitions and their claims
_qualities = QualityWatch()


async def ingest(claim: Claim, records: Records) -> None:
    topic = claim.source.topic
    reader = claim.context.readers.kafka[topic]
    for piece, batch in mapped(reader, topic, records, BYTES_AT_ONCE):
        _deliver(claim, batch)
        _watches[topic].see(batch, reader.mapping)
        for warning in _qualities.warnings(reader.mapping, batch.records):
            log.warning("%s", warning)
        claim.position = int(piece.index["offset"][-1]) + 1
        if claim.outbox.size >= BYTES_A_COMMIT:
            await claim.commit()


def _deliver(claim: Claim, batch: MappedBatch) -> None:
    if len(batch.messages):
        claim.scatter(claim.cluster.readings, batch.messages, homes(batch.messages, claim.context.partitions))
    for rejection, headers in batch.rejections:
        claim.reject([rejection], headers)
    claim.tally[claim.context.metrics.ignored] += batch.ignored
