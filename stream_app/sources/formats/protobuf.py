"""Protobuf. Fields keep their names, a plain 0 is kept, and an optional field that is not set is absent."""

from collections.abc import Callable
from functools import cache, lru_cache
from operator import attrgetter
from typing import Any

from google.protobuf.descriptor import Descriptor, FieldDescriptor, FileDescriptor
from google.protobuf.descriptor_pb2 import FileDescriptorProto
from google.protobuf.json_format import MessageToDict
from google.protobuf.message_factory import GetMessageClass

from stream_app.sources.formats.decoder import as_json, decimal, moment, single
from stream_app.sources.formats.proto_files import described
from stream_app.sources.formats.registry import Schema

Convert = Callable[[Any], Any]
_WRAPPERS = ("Double", "Int64", "UInt64", "Int32", "UInt32", "Bool", "String", "Bytes")
# By name, since each pool has classes of its own.
_WELL_KNOWN: dict[str, Convert] = {
    "google.protobuf.Timestamp": lambda time: moment(time.seconds + time.nanos / 1e9),
    "google.protobuf.Duration": lambda span: span.seconds + span.nanos / 1e9,
    "google.protobuf.FloatValue": lambda wrapper: single(wrapper.value),
    "confluent.type.Decimal": lambda number: decimal(number.value, number.scale),
    **{f"google.protobuf.{name}Value": attrgetter("value") for name in _WRAPPERS},
    **{f"google.protobuf.{name}": MessageToDict for name in ("Struct", "Value", "ListValue")},
}


def body_reader(schema: Schema) -> Callable[[bytes], bytes]:
    file, converters = described(schema), _Converters()

    @lru_cache(256)
    def reader_of(indexes: bytes) -> tuple[Convert, Convert]:
        descriptor = _message_type(file, [index >> 1 for index in _varints(indexes)[1:]] or [0])
        return GetMessageClass(descriptor).FromString, converters.of_fields(descriptor, descriptor.full_name)

    def read(body: bytes) -> bytes:
        """It begins with a count and then that many indexes, as zigzag varints, which name the message's type."""
        end = (body[0] >> 1) + 1
        if not (indexes := body[:end]).isascii():  # an index is past 63
            indexes = body[: (end := [at for at, byte in enumerate(body[:256], 1) if byte < 0x80][end - 1])]
        parse, convert = reader_of(indexes)
        return as_json(convert(parse(body[end:])))

    return read


def _varints(content: bytes) -> list[int]:
    numbers, number, shift = [], 0, 0
    for byte in content:
        number, shift = number | (byte & 0x7F) << shift, shift + 7
        if byte < 0x80:
            numbers.append(number)
            number = shift = 0
    if len(numbers) != (numbers[0] >> 1) + 1 or any(number & 1 for number in numbers):
        raise ValueError("its message indexes are broken")
    return numbers


def _message_type(file: FileDescriptor, path: list[int]) -> Descriptor:
    names, choices = [file.package], FileDescriptorProto.FromString(file.serialized_pb).message_type
    for index in path:
        if index >= len(choices):
            raise ValueError(f"the schema has no message at the indexes {path}")
        names.append(choices[index].name)
        choices = choices[index].nested_type
    return file.pool.FindMessageTypeByName(".".join(filter(None, names)))


class _Converters:
    """Functions from messages to plain values. They look at a type once, where `MessageToDict` does at every field."""

    def __init__(self) -> None:
        self._of_nested = cache(self.of_fields)

    def of_fields(self, descriptor: Descriptor, type_name: str | None = None) -> Convert:
        fields = [(field.name, field.has_presence, self._of_field(field)) for field in descriptor.fields]
        start = {"@type": type_name} if type_name else {}

        def convert(message: Any) -> dict[str, Any]:
            found = start.copy()
            for name, is_optional, plain in fields:
                if not is_optional or message.HasField(name):
                    found[name] = plain(getattr(message, name)) if plain else getattr(message, name)
            return found

        return convert

    def _of_field(self, field: FieldDescriptor) -> Convert | None:
        """None if its value is plain already."""
        if field.message_type and field.message_type.GetOptions().map_entry:
            plain = self._of_value(field.message_type.fields_by_name["value"])
            return lambda entries: {str(key): plain(value) if plain else value for key, value in entries.items()}
        each = self._of_value(field)
        if field.is_repeated:
            return (lambda values: list(map(each, values))) if each else list
        return each

    def _of_value(self, field: FieldDescriptor) -> Convert | None:
        if nested := field.message_type:
            # Looked up late, because a type may hold itself.
            return _WELL_KNOWN.get(nested.full_name) or (lambda message: self._of_nested(nested)(message))
        if field.enum_type:
            names = {value.number: value.name for value in reversed(field.enum_type.values)}
            return lambda number: names.get(number, number)
        return single if field.type == field.TYPE_FLOAT else None
