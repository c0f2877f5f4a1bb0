"""Records through a format and a mapping, by the worker's way and by the commands', which must agree."""

import asyncio
from datetime import datetime

import orjson
from aiokafka.record.default_records import DefaultRecordBatchBuilder

from schemas.config import Config
from schemas.sources import Source
from stream_app.kafka.client.batch_reading import read_batches
from stream_app.sources.fetches import mapped, prepare_for
from stream_app.sources.formats.framed import Framed
from stream_app.sources.formats.registry import Schema, UnknownSchemaError
from stream_app.sources.paths import Foreign
from stream_app.sources.reader import Reader, Readers
from tests.wire import MAPPINGS, wire_sample

STAMP_MS = 1_772_431_200_000


class Schemas(dict):
    """By id, in place of a registry. tests/end_to_end/test_formats.py has the real one."""

    async def schema(self, place, subject):
        if (found := self.get(place.partition("/")[2])) is None:
            raise UnknownSchemaError("there is none")
        return found


def reader_of(schemas=None, **keys):
    source = Source(topic="plant", **keys)
    return (
        Reader(Framed(Schemas(schemas), True), [source])
        if schemas
        else Readers(Config(sources=[source])).kafka["plant"]
    )


def sample_reader(name):
    schemas = {own: Schema(one["schemaType"], one["schema"]) for own, one in wire_sample(name).schemas.items()}
    return reader_of(schemas, **MAPPINGS[name])


def fetched(records):
    batch = DefaultRecordBatchBuilder(2, 0, 0, -1, -1, -1, 1 << 30)
    for record in records:
        batch.append(record.offset, record.stamp_ms, record.key, record.value, list(record.headers))
    return read_batches(bytes(batch.build()), 0, ())[0]


def read(reader, *records):
    """The messages, and each rejection's error and bytes. A record is a value, or a key, a value and any headers."""
    parts = [(None, record) if isinstance(record, bytes) else record for record in records]
    foreign = [Foreign("plant", value, key, more, STAMP_MS + at, at) for at, (key, value, *more) in enumerate(parts)]
    whole = fetched(foreign)
    asyncio.run(prepare_for(reader.decoder, "plant", whole))
    batches = [batch for _, batch in mapped(reader, "plant", whole, 256 << 10)]
    alone = [reader.read(record) for record in foreign]
    messages, refusals = [one for found, _ in alone for one in found], [refused for _, refused in alone if refused]
    in_bulk = [orjson.loads(value) for batch in batches for _, value in batch.messages]
    assert list(map(_meaning, in_bulk)) == list(map(_meaning, messages))
    rejections = [(one.reason, one.message, one.value) for batch in batches for one, _ in batch.rejections]
    assert rejections == [(error.reason, error.message, value) for error, value in refusals]
    return messages, refusals


def _meaning(message):
    """A time may be spelt in more than one way."""
    return (
        message | {"time": datetime.fromisoformat(message["time"])} if isinstance(message.get("time"), str) else message
    )


def refusal(reader, *records):
    messages, [(error, _)] = read(reader, *records)
    assert not messages
    return f"{error.reason}: {error.message}"
