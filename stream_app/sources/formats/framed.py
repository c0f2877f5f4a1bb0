"""Records that name their schema in a registry: Avro, Protobuf and JSON Schema, in any mix with plain JSON."""

import asyncio
import re
import time
from collections.abc import Callable, Iterable
from uuid import UUID

import numpy as np
from numpy.typing import NDArray

from schemas.rejections import Reason, RejectedError
from stream_app.core.records import Records
from stream_app.sources.formats import json_schema
from stream_app.sources.formats.decoder import UnavailableError, extra
from stream_app.sources.formats.failing_schemas import GivenUpError
from stream_app.sources.formats.json_lines import JsonLines
from stream_app.sources.formats.registry import RegistryClient, Schema, UnknownSchemaError
from stream_app.sources.paths import Foreign, UndecodedKey

ID_HEADER = "__value_schema_id"
_ID_HEADER_BYTES = re.compile(ID_HEADER.encode())
_ID_BYTES = {0: 5, 1: 17}  # by its first byte: a 4-byte number follows, or a GUID
_ASK_AGAIN_SECONDS = 10  # about an id that the registry did not know
_MOST_UNKNOWN = 10_000
_IF_ABSENT = "Check that [registry] is the producer's"
_IF_INVALID = "Have the schema mended under the same id, or report it if other consumers can read it"

BodyReader = Callable[[bytes], bytes]


class Framed(JsonLines):
    def __init__(
        self, registry: RegistryClient, reads_keys: bool, topic: str | None = None, part: str = "value"
    ) -> None:
        self._registry, self.reads_keys = registry, reads_keys
        self._subject = f"{topic}-{part}" if topic else None
        self._keys = Framed(registry, False, topic, "key") if reads_keys else None  # their ids may be another context's
        self._readers: dict[bytes, BodyReader] = {}  # by the id as a record has it; its schema never changes
        self._unknown: dict[bytes, tuple[float, str]] = {}  # when we asked, and why it cannot be used, with the remedy
        self._unusable: set[bytes] = set()  # those of them that the registry has, or may have
        self.kinds: dict[bytes, str] = {}

    async def prepare(self, records: Iterable[Foreign]) -> None:
        ids = {(schema_id(with_its_id(record)), schema_id(record.key or b"")) for record in records}
        await self._load_new({of_value for of_value, _ in ids})
        if self._keys:
            await self._keys._load_new({of_key for _, of_key in ids})

    def to_prepare(self, records: Records) -> Records:
        """One for each id."""
        if self.reads_headers(records):
            return records
        chosen = _one_for_each_id(records, "at", "size")
        return records[
            np.union1d(chosen, _one_for_each_id(records, "key_at", "key_size")) if self.reads_keys else chosen
        ]

    def reads_headers(self, records: Records) -> bool:
        return _ID_HEADER_BYTES.search(records.data.data, records.index["at"][0]) is not None

    def passes(self, records: Records) -> bool:
        return super().passes(records) and not len(self.to_prepare(records))

    def decode(self, record: Foreign) -> bytes | None:
        if (keys := self._keys) and keys._unusable and (own := schema_id(record.key or b"")) in keys._unusable:
            raise keys._refusal(own, "the key's schema")
        value = with_its_id(record) if record.headers else record.value or b""
        # Nearly every record has a short id that is known, so that is tried first.
        if not (read := self._readers.get(own := value[:5]) or self._readers.get(own := schema_id(value))):
            if not own:
                return super().decode(record)
            raise self._refusal(own, "schema")
        try:
            return read(value[len(own) :])
        except Exception as error:  # on wrong bytes, the libraries raise nearly every kind
            cause = "it ends too soon" if isinstance(error, EOFError) else _complaint(error)
            message = f"This is not {self.kinds[own]} of schema {_shown(own)}: {cause}. Check the producer."
            raise RejectedError(Reason.UNDECODABLE, message) from None

    def decode_key(self, key: bytes | None) -> bytes | None:
        """A key that only looks framed, such as a binary number, stays as it is."""
        if not (self._keys and key and (own := schema_id(key))):
            return key
        try:
            return self._keys.decode(Foreign("", key))
        except RejectedError:
            return UndecodedKey(key) if own in self._keys._unusable else key

    def _refusal(self, own: bytes, what: str) -> RejectedError:
        _, why = self._unknown.get(own, (0, f"it is not there. {_IF_ABSENT}"))
        message = f"Cannot use {what} {_shown(own)}: {why}, and then use `wearcast rejected --resend`."
        return RejectedError(Reason.UNKNOWN_SCHEMA, message)

    async def _load_new(self, ids: set[bytes]) -> None:
        stale = time.monotonic() - _ASK_AGAIN_SECONDS
        for wanted in sorted(ids - self._readers.keys() - {b""}):
            if wanted not in self._unknown or self._unknown[wanted][0] < stale:
                await self._load(wanted)

    async def _load(self, wanted: bytes) -> None:
        schema = None
        try:
            schema = await self._registry.schema(f"{'guids' if wanted[0] else 'ids'}/{_shown(wanted)}", self._subject)
            self._readers[wanted], self.kinds[wanted] = await asyncio.to_thread(_body_reader, schema)
            self._unusable.discard(wanted)
        except UnknownSchemaError as error:
            if schema or isinstance(error, GivenUpError):
                self._unusable.add(wanted)
            if len(self._unknown) > _MOST_UNKNOWN:
                self._unknown.clear()
            self._unknown[wanted] = time.monotonic(), f"{error}. {_IF_INVALID if schema else _IF_ABSENT}"


def with_its_id(record: Foreign) -> bytes:
    """The value, with the id in front even if that came in a header."""
    for name, content in reversed(record.headers):
        if name == ID_HEADER and content and record.value is not None:
            return content + record.value
    return record.value or b""


def schema_id(content: bytes) -> bytes:
    """Empty if it does not begin with one."""
    size = _ID_BYTES.get(content[0], 0) if content else 0
    return content[:size] if len(content) >= size else b""


def _one_for_each_id(records: Records, at: str, size: str) -> NDArray:
    """The positions of such records, and of all that have a GUID."""
    long_enough = np.flatnonzero(records.index[size] >= _ID_BYTES[0])
    starts = records.index[at][long_enough]
    is_numbered = (first := records.data[starts]) == 0
    numbers = records.data[starts[is_numbered, None] + np.arange(1, _ID_BYTES[0])].view(np.uint32)
    return np.union1d(long_enough[is_numbered][np.unique(numbers, return_index=True)[1]], long_enough[first == 1])


def _shown(own: bytes) -> str:
    return str(UUID(bytes=own[1:]) if own[0] else int.from_bytes(own))


def _body_reader(schema: Schema) -> tuple[BodyReader, str]:
    """With the name of its format."""
    try:
        match schema.kind:
            case "JSON":
                return json_schema.body_reader(schema), "JSON"
            case "AVRO":
                with extra("avro", "fastavro"):
                    from stream_app.sources.formats import avro
                return avro.body_reader(schema), "Avro"
            case "PROTOBUF":
                with extra("protobuf", "protobuf", "grpcio-tools", "googleapis-common-protos"):
                    from stream_app.sources.formats import protobuf

                    return protobuf.body_reader(schema), "Protobuf"
    except UnavailableError:
        raise
    except OSError as error:
        raise UnavailableError(f"Cannot compile a schema: {error}. It needs a writable temporary folder.") from None
    except Exception as error:
        raise UnknownSchemaError(f"it is not valid ({_complaint(error)})") from None
    raise UnknownSchemaError(f"its type is {schema.kind}, and not Avro, Protobuf or JSON")


def _complaint(error: Exception) -> str:
    return (str(error) or type(error).__name__)[:300].rstrip(".")
