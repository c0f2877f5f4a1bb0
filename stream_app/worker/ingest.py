"""A partition of somebody else's topic: `ingest` maps its records and writes them straight to their homes."""

import logging
from collections import defaultdict
from collections.abc import Iterator

import orjson

from schemas.rejections import RejectedError
from stream_app.core.decoding.decode import UNOPENED_BATCH
from stream_app.core.output import NO_RECORDS, Rejection
from stream_app.core.records import UNOPENED, Records
from stream_app.core.routing import homes
from stream_app.kafka.client.batch_reading import headers_of
from stream_app.sources.delivery import key_of
from stream_app.sources.mapping import Mapping
from stream_app.sources.paths import Foreign
from stream_app.worker.claim import Claim

BYTES_AT_ONCE = 256 << 10
IGNORED_BEFORE_WARNING = 5  # one or two may well be meant for others

log = logging.getLogger(__name__)


class _Watch:
    """Warns once if a topic's records are all being ignored, as they are when a path is mistyped."""

    def __init__(self) -> None:
        self.is_settled = False
        self._ignored = 0
        self._latest: Foreign | None = None

    def see(self, record: Foreign, is_used: bool) -> None:
        self.is_settled, self._ignored, self._latest = is_used, self._ignored + 1, record

    def warn_if_due(self, mapping: Mapping) -> None:
        if self._latest and not self.is_settled and self._ignored >= IGNORED_BEFORE_WARNING:
            self.is_settled = True
            log.warning(
                "All %d records of %s so far were ignored. %s Try its mapping with `wearcast sources`.",
                *(self._ignored, self._latest.topic, mapping.why_ignored(self._latest)),
            )


_watches: dict[str, _Watch] = defaultdict(_Watch)  # by topic, so shared by its partitions and their claims


async def ingest(claim: Claim, records: Records) -> None:
    for piece in records.pieces(BYTES_AT_ONCE):
        found = [(key_of(message), orjson.dumps(message), stamp_ms) for message, stamp_ms in _messages(claim, piece)]
        mapped = Records.of(*zip(*found, strict=True)) if found else NO_RECORDS
        claim.scatter(claim.cluster.readings, mapped, homes(mapped, claim.context.partitions))
        claim.position = int(piece.index["offset"][-1]) + 1
        await claim.commit_if_full()


def _messages(claim: Claim, records: Records) -> Iterator[tuple[dict, int]]:
    mapping, places = claim.context.mappings[claim.source.topic], records.index[["size", "offset", "stamp_ms"]].tolist()
    watch = _watches[claim.source.topic]
    for (key, value), headers, (size, offset, stamp_ms) in zip(records, headers_of(records), places, strict=True):
        try:
            if size == UNOPENED:
                raise RejectedError(UNOPENED_BATCH.reason, UNOPENED_BATCH.message)
            messages = mapping.messages(record := Foreign(claim.source.topic, value, key, headers))
        except RejectedError as refusal:
            claim.reject([Rejection.of(refusal, offset, key, value, stamp_ms)], headers)
            continue
        claim.tally[claim.context.metrics.ignored] += not messages
        if not watch.is_settled:
            watch.see(record, is_used=bool(messages))
        yield from ((message, stamp_ms) for message in messages)
    watch.warn_if_due(mapping)
