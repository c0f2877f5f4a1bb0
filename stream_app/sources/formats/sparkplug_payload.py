"""The few fields of a Sparkplug B payload that we read, by their numbers in Eclipse Tahu's `sparkplug_b.proto`."""

import zlib
from typing import Any

from google.protobuf.descriptor_pb2 import FieldDescriptorProto as Field
from google.protobuf.descriptor_pb2 import FileDescriptorProto
from google.protobuf.descriptor_pool import DescriptorPool
from google.protobuf.message import DecodeError
from google.protobuf.message_factory import GetMessageClass

from schemas.rejections import Reason, RejectedError

MOST_OPENED_BYTES = 4 << 20
_COMPRESSED = "SPBV1.0_COMPRESSED"
_ZLIB_OR_GZIP = zlib.MAX_WBITS | 32
_BOOLEAN = 11
# Each field's name, number and type. A type in brackets is repeated.
_MESSAGES = {
    "Payload": "timestamp 1 uint64, metrics 2 [Metric], seq 3 uint64, uuid 4 string, body 5 bytes",
    "Metric": "name 1 string, alias 2 uint64, timestamp 3 uint64, datatype 4 uint32, is_null 7 bool, "
    "properties 9 Properties, int_value 10 uint32, long_value 11 uint64, float_value 12 float, "
    "double_value 13 double, boolean_value 14 bool, string_value 15 string, template_value 18 Template",
    "Template": "metrics 2 [Metric], is_definition 5 bool",
    "Properties": "keys 1 [string], values 2 [Property]",
    "Property": "is_null 2 bool, int_value 3 uint32, long_value 4 uint64",
}


def _payload_class() -> Any:
    file = FileDescriptorProto(name="sparkplug_b.proto", syntax="proto2")
    for message_name, fields in _MESSAGES.items():
        message = file.message_type.add(name=message_name)
        for name, number, kind in map(str.split, fields.split(",")):
            field = message.field.add(name=name, number=int(number))
            field.label = Field.LABEL_REPEATED if kind.startswith("[") else Field.LABEL_OPTIONAL
            if (kind := kind.strip("[]")) in _MESSAGES:
                field.type, field.type_name = Field.TYPE_MESSAGE, f".{kind}"
            else:
                field.type = getattr(Field, f"TYPE_{kind.upper()}")
            if name.endswith("_value"):
                field.oneof_index = 0
                if not message.oneof_decl:
                    message.oneof_decl.add(name="value")
    return GetMessageClass(
        DescriptorPool().AddSerializedFile(file.SerializeToString()).message_types_by_name["Payload"]
    )


Payload = _payload_class()


def parse_payload(content: bytes) -> Any:
    """Opens a compressed one, but not one inside that."""
    try:
        payload = Payload.FromString(content)
        if payload.uuid == _COMPRESSED and (payload := Payload.FromString(_opened(payload.body))).uuid == _COMPRESSED:
            raise DecodeError("it is compressed twice")
    except (DecodeError, zlib.error) as error:
        message = f"This is not a Sparkplug B payload: {error}. Check the source's `format`."
        raise RejectedError(Reason.UNDECODABLE, message) from None
    return payload


def rebirth_request(now_ms: int) -> bytes:
    metric = {"name": "Node Control/Rebirth", "timestamp": now_ms, "datatype": _BOOLEAN, "boolean_value": True}
    return Payload(timestamp=now_ms, metrics=[metric]).SerializeToString()


def _opened(body: bytes) -> bytes:
    opener = zlib.decompressobj(_ZLIB_OR_GZIP)
    content = opener.decompress(body, MOST_OPENED_BYTES + 1)
    if len(content) > MOST_OPENED_BYTES:
        raise RejectedError(Reason.TOO_LARGE, f"The payload expands past the limit of {MOST_OPENED_BYTES >> 20} MiB.")
    if not opener.eof:
        raise zlib.error("its compressed body is cut short")
    return content
