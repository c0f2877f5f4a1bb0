"""Asking for a topic's id (KIP-516), which aiokafka cannot: its Metadata request stops at version 5."""

from aiokafka import AIOKafkaClient
from aiokafka.protocol.api import Request, RequestStruct, Response
from aiokafka.protocol.types import Boolean, CompactArray, CompactString, Int16, Int32, Int64, Schema, TaggedFields

from stream_app.kafka.client.responses import check, only

_TEXT, _TAGS = CompactString("utf-8"), ("tags", TaggedFields)
_UUID = ("id_high", Int64), ("id_low", Int64)


class _Response(Response):
    """Only as far as the id of its one topic."""

    API_KEY, API_VERSION = 3, 10
    SCHEMA = Schema(
        ("throttle_time_ms", Int32),
        ("brokers", CompactArray(("id", Int32), ("host", _TEXT), ("port", Int32), ("rack", _TEXT), _TAGS)),
        ("cluster_id", _TEXT),
        ("controller_id", Int32),
        ("topics", CompactArray(("error_code", Int16), ("name", _TEXT), *_UUID)),
    )


class _Struct(RequestStruct):
    API_KEY, API_VERSION, FLEXIBLE_VERSION, RESPONSE_TYPE = 3, 10, True, _Response
    SCHEMA = Schema(
        ("topics", CompactArray(*_UUID, ("name", _TEXT), _TAGS)),
        ("allow_auto_topic_creation", Boolean),
        ("include_cluster_authorized_operations", Boolean),
        ("include_topic_authorized_operations", Boolean),
        _TAGS,
    )


class _Request(Request[_Struct]):
    API_KEY = 3

    def __init__(self, topic: str) -> None:
        self._topic = topic

    def build(self, request_struct_class: type[_Struct]) -> _Struct:
        return request_struct_class([(0, 0, self._topic, {})], False, False, False, {})


async def topic_id(client: AIOKafkaClient, node: int, topic: str) -> int:
    """64 of its random bits, or 0 from a broker that has no ids, as before Kafka 2.8."""
    try:
        response = await client.send(node, _Request(topic))
    except NotImplementedError:
        return 0
    code, _, high, low = only(response.topics, topic)
    check(code, topic)
    return high ^ low
