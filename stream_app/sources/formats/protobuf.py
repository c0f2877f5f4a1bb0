"""Protobuf. Fields keep their names, a plain 0 is kept, and an optional field that is not set is absent."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, lru_cache, partial
from operator import attrgetter
from typing import Any

from google.protobuf.descriptor import Descriptor, FieldDescriptor, FileDescriptor
from google.protobuf.descriptor_pb2 import FileDescriptorProto
from google.protobuf.json_format import MessageToDict
from google.protobuf.message import DecodeError
from google.protobuf.message_factory import GetMessageClass

from stream_app.sources.connect_types import decimal
from stream_app.sources.formats.decoder import as_json, moment, single
from stream_app.sources.formats.proto_files import described, has_maps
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
    # Java's serializer counts the messages that the text spells out. Others count the entries of its maps too.
    countings = (True, False) if has_maps(schema) else (True,)

    @lru_cache(256)
    def reader_of(indexes: bytes) -> tuple[Convert, Convert]:
        path = [index >> 1 for index in _varints(indexes)[1:]] or [0]
        found = {one.full_name: one for counting in countings if (one := _message_type(file, path, counting))}
        if not found:
            raise ValueError(f"the schema has no message at the indexes {path}")
        classes = [GetMessageClass(one) for one in found.values()]
        by_name = {name: converters.of_fields(one, name) for name, one in found.items()}
        if len(found) == 1:
            return classes[0].FromString, next(iter(by_name.values()))
        return partial(_as_the_one_that_fits, classes), lambda message: by_name[message.DESCRIPTOR.full_name](message)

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


def _message_type(file: FileDescriptor, path: list[int], counts_entries: bool) -> Descriptor | None:
    names, choices = [file.package], FileDescriptorProto.FromString(file.serialized_pb).message_type
    for index in path:
        counted = [one for one in choices if counts_entries or not one.options.map_entry]
        if index >= len(counted) or counted[index].options.map_entry:
            return None
        names.append(counted[index].name)
        choices = counted[index].nested_type
    return file.pool.FindMessageTypeByName(".".join(filter(None, names)))


def _as_the_one_that_fits(classes: list[Any], content: bytes) -> Any:
    """Parsed as the type that has all its fields."""
    fitting = []
    for message_class in classes:
        with suppress(DecodeError):
            size = (message := message_class.FromString(content)).ByteSize()
            message.DiscardUnknownFields()
            fitting += [message] * (message.ByteSize() == size)
    if len(fitting) != 1:
        names = " or ".join(one.DESCRIPTOR.full_name for one in classes)
        raise ValueError(f"it could be {names}, since producers count maps differently. Declare maps after messages")
    return fitting[0]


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
            if nested.name == "VariableScaleDecimal" and set(nested.fields_by_name) == {"scale", "value"}:
                return _WELL_KNOWN["confluent.type.Decimal"]  # Debezium's, which Connect nests in the table's message
            # Looked up late, because a type may hold itself.
            return _WELL_KNOWN.get(nested.full_name) or (lambda message: self._of_nested(nested)(message))
        if field.enum_type:
            names = {value.number: value.name for value in reversed(field.enum_type.values)}
            return lambda number: names.get(number, number)
        return single if field.type == field.TYPE_FLOAT else None
