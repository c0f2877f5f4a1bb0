"""Asking what a broker can do and what a login may do, by requests that change nothing."""

from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.client import CoordinationType
from aiokafka.errors import GroupAuthorizationFailedError, UnknownMemberIdError
from aiokafka.protocol.admin import ApiVersionRequest
from aiokafka.protocol.api import Response
from aiokafka.protocol.coordination import FindCoordinatorRequest
from aiokafka.protocol.group import HeartbeatRequest

from stream_app.kafka.client.responses import check
from stream_app.kafka.client.topic_ids import topic_operations

_TRANSACTION_APIS = {22, 24, 25, 26, 28}  # InitProducerId, AddPartitionsToTxn, AddOffsetsToTxn, EndTxn, TxnOffsetCommit
_OPERATION_BITS = {"Read": 3, "Write": 4, "DescribeConfigs": 10}


async def knows_transactions(admin: AIOKafkaAdminClient) -> bool:
    response = await admin._send_request(ApiVersionRequest())
    return {key for key, *_ in response.api_versions} >= _TRANSACTION_APIS


async def find_transaction_coordinator(admin: AIOKafkaAdminClient, transactional_id: str) -> Response:
    """With its `error_code` and `error_message`. Unlike starting a producer, this fences nobody."""
    return await admin._send_request(FindCoordinatorRequest(transactional_id, CoordinationType.TRANSACTION))


async def may_join(admin: AIOKafkaAdminClient, group: str) -> bool:
    """Kafka checks the right before it looks for the member, so a stranger's heartbeat tells without a rebalance."""
    try:
        response = await admin._send_request(HeartbeatRequest(group, 0, "status"), await admin.find_coordinator(group))
        check(response.error_code, group)
    except GroupAuthorizationFailedError:
        return False
    except UnknownMemberIdError:
        pass
    return True


async def topic_rights(admin: AIOKafkaAdminClient, topic: str) -> set[str] | None:
    """Those of Read, Write and DescribeConfigs that this login has. None if the broker does not tell."""
    bits = await topic_operations(admin._client, admin._client.get_random_node(), topic)
    return None if bits is None else {name for name, bit in _OPERATION_BITS.items() if bits >> bit & 1}
