"""Asking for a topic's id (KIP-516) and our rights on it (KIP-430). aiokafka's Metadata request stops at version 5."""

from aiokafka import AIOKafkaClient
from aiokafka.protocol.api import Request, RequestStruct, Response
from aiokafka.protocol.types import Boolean, CompactArray, CompactString, Int16, Int32, Int64, Schema, TaggedFields

from stream_app.kafka.client.responses import check, only

_TEXT, _TAGS = CompactString("utf-8"), ("tags", TaggedFields)
_UUID = ("id_high", Int64), ("id_low", Int64)
_PARTITIONS = CompactArray(
    ("error_code", Int16),
    *((name, Int32) for name in ("number", "leader", "leader_epoch")),
    *((name, CompactArray(Int32)) for name in ("replicas", "in_step", "offline")),
    _TAGS,
)
_TOPIC = ("error_code", Int16), ("name", _TEXT), *_UUID, ("is_internal", Boolean), ("partitions", _PARTITIONS)


class _Response(Response):
    """Only as far as the end of its one topic."""

    API_KEY, API_VERSION = 3, 10
    SCHEMA = Schema(
        ("throttle_time_ms", Int32),
        ("brokers", CompactArray(("id", Int32), ("host", _TEXT), ("port", Int32), ("rack", _TEXT), _TAGS)),
        ("cluster_id", _TEXT),
        ("controller_id", Int32),
        ("topics", CompactArray(*_TOPIC, ("operations", Int32))),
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

    def __init__(self, topic: str, with_operations: bool = False) -> None:
        self._topic, self._with_operations = topic, with_operations

    def build(self, request_struct_class: type[_Struct]) -> _Struct:
        return request_struct_class([(0, 0, self._topic, {})], False, False, self._with_operations, {})


async def topic_id(client: AIOKafkaClient, node: int, topic: str) -> int:
    """64 of its random bits, or 0 from a broker that has no ids, as before Kafka 2.8."""
    try:
        response = await client.send(node, _Request(topic))
    except NotImplementedError:
        return 0
    code, _, high, low, *_ = only(response.topics, topic)
    check(code, topic)
    return high ^ low


async def topic_operations(client: AIOKafkaClient, node: int, topic: str) -> int | None:
    """A bit for each operation that this login may do, or None from a broker that does not tell."""
    try:
        response = await client.send(node, _Request(topic, with_operations=True))
    except NotImplementedError:
        return None
    code, *_, operations = only(response.topics, topic)
    check(code, topic)
    return operations if operations > 0 else None
