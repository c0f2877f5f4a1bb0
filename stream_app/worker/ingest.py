"""A partition of somebody else's topic: `ingest` maps its records and writes them straight to their homes."""

from collections.abc import Iterator

import orjson

from schemas.rejections import RejectedError
from stream_app.core.decoding.decode import UNOPENED_BATCH
from stream_app.core.output import NO_RECORDS, Rejection
from stream_app.core.records import UNOPENED, Records
from stream_app.core.routing import homes
from stream_app.kafka.client.batch_reading import headers_of
from stream_app.sources.delivery import key_of
from stream_app.sources.paths import Foreign
from stream_app.worker.claim import Claim

BYTES_AT_ONCE = 256 << 10


async def ingest(claim: Claim, records: Records) -> None:
    for piece in records.pieces(BYTES_AT_ONCE):
        found = [(key_of(message), orjson.dumps(message), stamp_ms) for message, stamp_ms in _messages(claim, piece)]
        mapped = Records.of(*zip(*found, strict=True)) if found else NO_RECORDS
        claim.scatter(claim.cluster.readings, mapped, homes(mapped, claim.context.partitions))
        claim.position = int(piece.index["offset"][-1]) + 1
        await claim.commit_if_full()


def _messages(claim: Claim, records: Records) -> Iterator[tuple[dict, int]]:
    mapping, places = claim.context.mappings[claim.source.topic], records.index[["size", "offset", "stamp_ms"]].tolist()
    for (key, value), headers, (size, offset, stamp_ms) in zip(records, headers_of(records), places, strict=True):
        try:
            if size == UNOPENED:
                raise RejectedError(UNOPENED_BATCH.reason, UNOPENED_BATCH.message)
            messages = mapping.messages(Foreign(claim.source.topic, value, key, headers))
        except RejectedError as refusal:
            claim.reject([Rejection.of(refusal, offset, key, value, stamp_ms)], headers)
            continue
        claim.tally[claim.context.metrics.ignored] += not messages
        yield from ((message, stamp_ms) for message in messages)
