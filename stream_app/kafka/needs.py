"""Whether this Kafka offers what a worker needs, as far as a look can tell. `probe` tries the rest."""

import asyncio
import time
from contextlib import suppress

from aiokafka import errors
from aiokafka.admin import AIOKafkaAdminClient

from schemas.errors import WearcastError
from stream_app.kafka.client.abilities import find_transaction_coordinator, knows_transactions
from stream_app.kafka.client.transactions import BATCH_BYTES
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.connection import UnreachableError, persistently
from stream_app.kafka.topic_settings import MOST_BATCH_BYTES
from stream_app.kafka.topics import partition_counts, topic_setting

COORDINATOR_SECONDS = 15  # a new cluster first has to create its log of transactions
_REJECTION_BYTES = 1_040_000  # the longest value, key and headers that a rejection keeps


class NoTransactionsError(WearcastError):
    def __init__(self, cluster: Cluster, detail: str) -> None:
        super().__init__(
            f"Kafka at {cluster.broker} has no transactions ({detail.rstrip('.')}), and a worker needs them to count "
            "each reading once. Use a service or tier that has them: docs/managed.md lists some."
        )


async def require_transactions(admin: AIOKafkaAdminClient, cluster: Cluster) -> None:
    """Raises TransactionalIdAuthorizationFailed if there are transactions, but not for this login."""
    if not await persistently(lambda: knows_transactions(admin)):
        raise NoTransactionsError(cluster, "it does not know their requests")
    deadline, name = time.monotonic() + COORDINATOR_SECONDS, f"{cluster.prefix}-{cluster.ticks}-0"
    while time.monotonic() < deadline:
        answer = await persistently(lambda: find_transaction_coordinator(admin, name))
        if (error := errors.for_code(answer.error_code)) is errors.NoError:
            return
        if error is errors.TransactionalIdAuthorizationFailed:
            raise error(name)
        if not error.retriable:
            raise NoTransactionsError(cluster, answer.error_message or error.__name__)
        await asyncio.sleep(0.1)
    remedy = "Check that as many brokers are up as their `transaction.state.log.replication.factor` asks for."
    raise UnreachableError(cluster, "no broker coordinates transactions", remedy)


async def transaction_problems(admin: AIOKafkaAdminClient, cluster: Cluster) -> list[str]:
    try:
        await require_transactions(admin, cluster)
    except errors.TransactionalIdAuthorizationFailed:
        pass  # there are some, and a login that only looks needs no right to them
    except WearcastError as error:
        return [str(error)]
    return []


async def size_warnings(admin: AIOKafkaAdminClient, cluster: Cluster) -> list[str]:
    """Of topics that take less than a worker may write at once."""
    needs = dict.fromkeys((cluster.readings, cluster.state, cluster.advisories), BATCH_BYTES)
    warnings, listed = [], await partition_counts(admin)
    for topic, needed in (needs | {cluster.rejected: _REJECTION_BYTES}).items():
        most = needed
        if topic in listed:
            with suppress(errors.TopicAuthorizationFailedError):
                most = int(await topic_setting(admin, topic, "max.message.bytes") or needed)
        if most < needed:
            warnings.append(
                f"{topic} takes only {most:,} bytes at once, and a worker stops if it has more, up to {needed:,}. "
                f"Run `kafka-configs --alter --topic {topic} --add-config max.message.bytes={MOST_BATCH_BYTES}`."
            )
    return warnings
