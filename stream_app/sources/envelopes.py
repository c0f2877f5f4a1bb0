"""Getting the JSON out of a record's framing and envelope."""

import base64
import codecs
from typing import Any

import orjson

from schemas.rejections import Reason, RejectedError
from stream_app.sources.connect_types import by_schema

_REGISTRY_PREFIX_BYTES = 5  # a zero, then the schema's id
_CONNECT_FIELDS = {"schema", "payload"}
_TELEGRAF_FIELDS = ("fields", "name", "tags", "timestamp")
MOST_DOCUMENT_BYTES = 16 << 20  # once decoded; a `Reader` holds the record itself to 1 MiB


def unframed(value: bytes) -> bytes:
    """The bytes after a schema registry's prefix or a byte-order mark."""
    framed = value.startswith(b"\0") and len(value) > _REGISTRY_PREFIX_BYTES
    return value[_REGISTRY_PREFIX_BYTES:] if framed else value.removeprefix(codecs.BOM_UTF8)


def parse(value: bytes) -> Any:
    if len(value) > MOST_DOCUMENT_BYTES:
        raise RejectedError(Reason.TOO_LARGE, f"As JSON the record has {len(value):,} bytes; the limit is 16 MiB.")
    try:
        return orjson.loads(unframed(value))
    except orjson.JSONDecodeError as error:
        if form := _binary_form(value):
            raise RejectedError(Reason.UNSUPPORTED_FORMAT, f"This is {form}.") from None
        raise RejectedError(Reason.NOT_JSON, f"This is not JSON: {error}.") from None


def _binary_form(value: bytes) -> str | None:
    if value.startswith((b"Obj\x01", b"\xc3\x01")):
        return "Avro without a schema registry's framing. Write it with a registry's serializer"
    if value.startswith(b"\0") and len(value) > _REGISTRY_PREFIX_BYTES and not unframed(value).startswith(b'{"'):
        schema = int.from_bytes(value[1:_REGISTRY_PREFIX_BYTES])
        return f"Avro or Protobuf in schema-registry framing (schema id {schema}). Add [registry] to the configuration"
    return None


def opened(document: Any) -> Any:
    """What a Kafka Connect or CloudEvents envelope holds; anything else as it is. A null field is an absent one."""
    if is_cloud_event(document):
        encoded = document.get("data_base64")
        return _embedded(document.get("data")) if encoded is None else _decoded(encoded)
    return by_schema(_embedded(document["payload"]), document["schema"]) if _is_from_connect(document) else document


def is_cloud_event(document: Any) -> bool:
    return isinstance(document, dict) and document.get("specversion") is not None


def is_from_telegraf(element: Any) -> bool:
    """Whether it is a metric as Telegraf writes one in JSON. That has no null: a field without a value is left out."""
    return isinstance(element, dict) and all(element.get(name) is not None for name in _TELEGRAF_FIELDS)


def _is_from_connect(document: Any) -> bool:
    """Connect always writes its two fields, even as null, and no other."""
    if not isinstance(document, dict) or not document.keys() >= _CONNECT_FIELDS:
        return False
    return all(document[name] is None for name in document.keys() - _CONNECT_FIELDS)


def _decoded(encoded: Any) -> Any:
    try:
        return parse(base64.b64decode(encoded))
    except (ValueError, TypeError):
        raise RejectedError(Reason.NOT_JSON, "The CloudEvent's `data_base64` is not Base64.") from None


def _embedded(content: Any) -> Any:
    is_json_text = isinstance(content, str) and content.lstrip().startswith(("{", "["))
    return parse(content.encode()) if is_json_text else content
