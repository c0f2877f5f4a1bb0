"""A whole fetch through a `Reader`: its records become JSON documents, which are mapped a batch at a time."""

from collections.abc import Iterator
from functools import partial
from itertools import repeat

import numpy as np

from schemas.messages import MOST_RECORD_BYTES
from schemas.rejections import Reason, RejectedError
from stream_app.core.output import Rejection
from stream_app.core.records import UNOPENED, Records, as_array
from stream_app.kafka.client.batch_reading import headers_of
from stream_app.sources.batches import Headers, MappedBatch, map_batch
from stream_app.sources.formats.decoder import Decoder
from stream_app.sources.paths import Foreign
from stream_app.sources.reader import Reader

_ENOUGH_BYTES = 4 << 20  # of documents, which can be far larger than their records


async def prepare_for(decoder: Decoder, topic: str, records: Records) -> None:
    """Raises UnavailableError."""
    await decoder.prepare(to_prepare(decoder, topic, records))


def to_prepare(decoder: Decoder, topic: str, records: Records) -> Iterator[Foreign]:
    return (
        foreign_records(topic, decoder.to_prepare(records), decoder.reads_headers(records))
        if len(records)
        else iter(())
    )


def mapped(reader: Reader, topic: str, records: Records, most_bytes: int) -> Iterator[tuple[Records, MappedBatch]]:
    """Runs of the records, each with what becomes of it. The decoder must be prepared for them."""
    for piece in records.pieces(most_bytes):
        if reader.decoder.passes(piece) and piece.index["size"].max() <= MOST_RECORD_BYTES:
            batch = map_batch(reader.mapping, topic, piece)
            if not any(one.reason == Reason.NOT_JSON and b"\n" in (one.value or b"") for one, _ in batch.rejections):
                yield piece, batch  # nothing in it may be JSON Lines
                continue
        while len(piece):
            count, batch = _decoded_and_mapped(reader, topic, piece)
            yield piece[:count], batch
            piece = piece[count:]


def foreign_records(topic: str, records: Records, with_headers: bool) -> Iterator[Foreign]:
    if not len(records):
        return iter(())
    near = records.trimmed()
    content, index = near.data.tobytes(), near.index

    def cut(starts: np.ndarray, sizes: np.ndarray) -> list[bytes | None]:
        ends = (starts + sizes.clip(0)).tolist()
        return [content[start:end] or None for start, end in zip(starts.tolist(), ends, strict=True)]

    values, keys = cut(index["at"], index["size"]), cut(index["key_at"], index["key_size"])
    headers = headers_of(records) if with_headers else repeat(())
    columns = zip(repeat(topic), values, keys, headers, index["stamp_ms"].tolist(), index["offset"].tolist())
    return map(partial(tuple.__new__, Foreign), columns)


def _decoded_and_mapped(reader: Reader, topic: str, records: Records) -> tuple[int, MappedBatch]:
    """Of so many of the first records."""
    documents, errors = _documents(reader, topic, records)
    records, is_kept = records[: len(documents)], np.ones(len(documents), bool)
    rejections: dict[int, tuple[Rejection, Headers]] = {}
    for position, record in zip(errors, foreign_records(topic, records[np.array([*errors], int)], True), strict=True):
        left, refused = reader.salvaged(record, errors[position])
        if refused:
            rejection = Rejection.of(refused.error, record.offset, record.key, refused.value, record.stamp_ms)
            rejections[record.offset], is_kept[position] = (rejection, record.headers), left.value is not None
    decoded = _with_values(records, documents, reader.decoder)
    batch = map_batch(reader.mapping, topic, decoded[is_kept], records[is_kept])
    rejections |= {pair[0].offset: pair for pair in batch.rejections}  # of the whole, in place of a part's
    return len(records), batch._replace(rejections=[rejections[offset] for offset in sorted(rejections)])


def _documents(reader: Reader, topic: str, records: Records) -> tuple[list[bytes], dict[int, RejectedError]]:
    """Those of the first records, until they are enough, and the errors by position."""
    sizes = records.index["size"]
    decode = reader.decoder.decode if sizes.min() > 0 and sizes.max() <= MOST_RECORD_BYTES else reader.document
    documents: list[bytes] = []
    errors, size = {}, 0
    for record in foreign_records(topic, records, reader.decoder.reads_headers(records)):
        try:
            document = decode(record) or b""
        except RejectedError as error:
            errors[len(documents)], document = error.with_traceback(None), getattr(error, "document", b"")
        documents.append(document)
        if (size := size + len(document)) > _ENOUGH_BYTES:
            break
    return documents, errors


def _with_values(records: Records, values: list[bytes], decoder: Decoder) -> Records:
    """Their keys stay where they are, unless they need decoding too."""
    keyed = records.trimmed()
    if decoder.reads_keys:
        keyed = Records.of([decoder.decode_key(key) for key, _ in records], [None] * len(records))
    index, sizes = records.index.copy(), np.fromiter(map(len, values), np.int64, len(values))
    index["key_at"], index["key_size"] = keyed.index["key_at"], keyed.index["key_size"]
    index["at"] = len(keyed.data) + np.cumsum(sizes) - sizes
    index["size"] = np.where(records.index["size"] == UNOPENED, UNOPENED, sizes)
    return Records(as_array(b"".join([keyed.data.data, *values])), index)
