"""Letting one process at a time do something, by way of a consumer group. It needs only Read on that group.

Kafka drops a member that has been silent for a session, and no sooner. So a member that was answered less than a
session ago knows that nobody has taken its place. aiokafka's consumer does not tell when that was, and gives up its
work at every rebalance, so the requests are made here.
"""

import asyncio
import time
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from contextlib import asynccontextmanager, suppress
from typing import Any

from aiokafka import AIOKafkaClient, TopicPartition, errors
from aiokafka.client import ConnectionGroup, CoordinationType
from aiokafka.protocol.group import (
    HeartbeatRequest,
    JoinGroupRequest,
    LeaveGroupRequest,
    MemberAssignment,
    ProtocolMetadata,
    SyncGroupRequest,
)

from stream_app.kafka.client.offsets import GroupOffsets
from stream_app.kafka.client.responses import check
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.connection import PATIENCE_SECONDS

_BEATS = 10  # in a session
_TRUSTED = 0.8  # of a session
_RETRY_SECONDS = 0.1
_LEAVE_SECONDS = 2
_HOLDER = b"holder"  # in a request to join, a claim; in an assignment, the grant
_REBALANCES = (errors.RebalanceInProgressError, errors.IllegalGenerationError, errors.MemberIdRequired)


class Lease:
    """Keep calling `beat`. The holder keeps the lease while others come and go."""

    def __init__(self, client: AIOKafkaClient, group: str, topics: Sequence[str], session_seconds: float) -> None:
        self._client, self.group, self._topics, self._session_seconds = client, group, topics, session_seconds
        self._coordinator: int | None = None
        self._member, self._generation, self._must_join = "", -1, True
        self._joining = asyncio.Lock()  # Kafka takes no commit meanwhile
        self._sure_until = float("-inf")
        self.is_ours = False  # when Kafka last told us

    @property
    def is_sure(self) -> bool:
        """Whether `is_ours` is recent enough to act on."""
        return time.monotonic() < self._sure_until

    @property
    def is_held(self) -> bool:
        return self.is_ours and self.is_sure

    async def held(self) -> None:
        """Await this just before each act. It waits while Kafka is away, and after the process was frozen."""
        while not self.is_held:
            await asyncio.sleep(_RETRY_SECONDS)

    async def beat(self) -> None:
        """Returns once Kafka has said who holds the lease, or has dropped its holder, who must then stop its work."""
        if not self._must_join:
            await asyncio.sleep(self._session_seconds / _BEATS)
        while True:
            try:
                await (self._join() if self._must_join else self._heartbeat())
                return
            except _REBALANCES:
                self._must_join = True
            except errors.UnknownMemberIdError:
                self._member, self._must_join, self._sure_until = "", True, float("-inf")
                if self.is_ours:
                    self.is_ours = False
                    return
            except errors.KafkaError as error:
                if not error.retriable:
                    raise
                self._coordinator = None
                await asyncio.sleep(self._session_seconds / _BEATS)

    async def commit(self, group: GroupOffsets, offsets: Callable[[], Mapping[TopicPartition, int]]) -> None:
        """As a member, so that Kafka refuses the offsets of a holder that it has dropped. They may move meanwhile."""
        while True:
            await self.held()
            with suppress(errors.UnknownMemberIdError, *_REBALANCES):
                async with self._joining:
                    return await group.commit(offsets(), member=(self._generation, self._member))
            await asyncio.sleep(_RETRY_SECONDS)

    async def leave(self) -> None:
        """So that the next need not wait for a session."""
        self.is_ours = False
        if self._member and self._coordinator is not None:
            with suppress(errors.KafkaError, TimeoutError):
                async with asyncio.timeout(_LEAVE_SECONDS):  # on another connection, since a join blocks its own
                    await self._client.send(self._coordinator, LeaveGroupRequest(self.group, self._member))

    async def _heartbeat(self) -> None:
        await self._confirm(HeartbeatRequest(self.group, self._generation, self._member))

    async def _join(self) -> None:
        # As a "consumer", so that Kafka's own tools still show the group's lag.
        claim = ProtocolMetadata(0, list(self._topics), _HOLDER * self.is_ours).encode()
        ms = int(self._session_seconds * 1000)
        async with self._joining:
            joined = await self._send(
                JoinGroupRequest(self.group, ms, ms, self._member, None, "consumer", [("wearcast-lease", claim)])
            )
            self._member = joined.member_id or self._member
            check(joined.error_code, f"joining the group {self.group}")
            self._generation = joined.generation_id
            synced = await self._confirm(
                SyncGroupRequest(self.group, self._generation, self._member, None, _assignments(joined.members))
            )
            self.is_ours = MemberAssignment.decode(synced.member_assignment).user_data == _HOLDER
            self._must_join = False

    async def _confirm(self, request: HeartbeatRequest | SyncGroupRequest) -> Any:
        asked_at = time.monotonic()
        response = await self._send(request)
        check(response.error_code, f"in the group {self.group}")
        self._sure_until = asked_at + _TRUSTED * self._session_seconds
        return response

    async def _send(self, request: object) -> Any:
        if self._coordinator is None:
            self._coordinator = await self._client.coordinator_lookup(CoordinationType.GROUP, self.group)
        return await self._client.send(self._coordinator, request, group=ConnectionGroup.COORDINATION)


def _assignments(members: Sequence[tuple]) -> list[tuple[str, bytes]]:
    """Kafka shows the members to one of them, who decides."""
    claims = {member: ProtocolMetadata.decode(claim).user_data == _HOLDER for member, *_, claim in members}
    holder = max(claims, key=claims.__getitem__, default=None)
    return [(member, MemberAssignment(0, [], _HOLDER * (member == holder)).encode()) for member in claims]


@asynccontextmanager
async def leasing(cluster: Cluster, group: str, topics: Sequence[str], session_seconds: float) -> AsyncIterator[Lease]:
    """Gives it once Kafka has said whose it is. `topics` are those in which the group has offsets."""
    # A client of its own, since a join can block its connection for a whole session.
    patience_ms = cluster.request_ms(PATIENCE_SECONDS) + int(session_seconds * 1000)
    client = AIOKafkaClient(**cluster.client_options(), request_timeout_ms=patience_ms)
    lease = Lease(client, group, topics, session_seconds)
    try:
        await client.bootstrap()
        await lease.beat()
        yield lease
    finally:
        await lease.leave()
        await client.close()
