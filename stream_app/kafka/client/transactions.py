"""A transactional producer that never sends a request twice under one epoch."""

import asyncio
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from aiokafka import AIOKafkaProducer, TopicPartition, errors
from aiokafka.errors import KafkaError, NodeNotReadyError
from aiokafka.protocol import transaction
from aiokafka.protocol.api import Request
from aiokafka.protocol.produce import ProduceRequest

from schemas.errors import WearcastError
from stream_app.core.records import Records
from stream_app.kafka.client.batch_format import Codec
from stream_app.kafka.client.batch_writing import PackedBatch
from stream_app.kafka.client.request_size import FRAMING_BYTES, limit_requests
from stream_app.kafka.cluster import Cluster

TRANSACTION_SECONDS = 30
REQUEST_SECONDS = 10
BATCH_BYTES = 900_000  # within what a topic takes by default
_TRANSACTIONAL_REQUESTS = (
    transaction.InitProducerIdRequest,
    transaction.AddPartitionsToTxnRequest,
    transaction.AddOffsetsToTxnRequest,
    ProduceRequest,
    transaction.TxnOffsetCommitRequest,
    transaction.EndTxnRequest,
)


class UnansweredError(TimeoutError):
    """A request may yet reach Kafka. It is no KafkaError, because aiokafka would catch that and send it again."""


class _UnsupportedCompressionError(errors.BrokerResponseError):
    errno, message = 76, "UNSUPPORTED_COMPRESSION_TYPE"


errors.kafka_errors.setdefault(76, _UnsupportedCompressionError)  # aiokafka would call it unknown


class Headed(NamedTuple):
    """A record with headers."""

    key: bytes | None
    value: bytes | None
    headers: Sequence[tuple[str, bytes | None]]


Entry = tuple[TopicPartition, Records | list[Headed]]
Offsets = Mapping[str, Mapping[TopicPartition, int | tuple[int, str]]]  # by group, each perhaps with a note


@dataclass
class Outbox:
    """What the next transaction will write, in order."""

    entries: list[Entry] = field(default_factory=list)
    size: int = 0  # of the memory that it holds on to, with an allowance for the time that each batch takes

    def add(self, topic: str, partition: int, records: Records) -> None:
        if len(records):
            self.entries.append((TopicPartition(topic, partition), records))
            self.size += int((records.index["size"] + records.index["key_size"]).sum()) + 64 * len(records) + 4096

    def add_headed(self, topic: str, partition: int, record: Headed) -> None:
        """A run of these shares its batches."""
        if self.entries and self.entries[-1][0] == (topic, partition) and isinstance(run := self.entries[-1][1], list):
            run.append(record)
        else:
            self.entries.append((TopicPartition(topic, partition), [record]))
        self.size += len(record.value or b"") + len(record.key or b"") + 1024


class Transactions:
    """Starting it fences whoever had that name before.

    Kafka cannot tell which transaction of an epoch a request was meant for, so one that is late in the network could
    commit half of a later transaction (KIP-890). An unanswered request therefore ends this producer, and the next
    one's epoch fences the straggler.
    """

    def __init__(self, cluster: Cluster, name: str) -> None:
        self._cluster, settings = cluster, cluster.settings
        self._seconds = max(TRANSACTION_SECONDS, 3 * settings.request_seconds(REQUEST_SECONDS))
        self._codecs = dict.fromkeys((cluster.state, cluster.probe), Codec[settings.compression.upper()])
        self._producer = AIOKafkaProducer(
            **cluster.client_options(),
            transactional_id=f"{cluster.prefix}-{name}",
            transaction_timeout_ms=int(self._seconds * 1000),
            request_timeout_ms=cluster.request_ms(REQUEST_SECONDS),
            max_batch_size=BATCH_BYTES,
            retry_backoff_ms=50,
        )
        limit_requests(self._producer, settings.request_bytes)
        self.client = self._producer.client
        self._send_plainly, self.client.send = self.client.send, self._send
        self._unanswered: UnansweredError | None = None

    async def start(self) -> None:
        """Once this returns, the last owner's transaction is over, and it can begin no other."""
        async with asyncio.timeout(self._seconds):
            await self._producer.start()

    async def commit(self, entries: Iterable[Entry], offsets: Offsets) -> None:
        """Write the records and each group's offsets: all or nothing. After any error, start anew."""
        async with asyncio.timeout(self._seconds):
            await self._producer.begin_transaction()
            try:
                await self._write(entries, offsets)
                await self._producer.commit_transaction()
            except Exception:
                # Once a transaction has failed, aiokafka trips over its own assertions. Give the first cause.
                ending = self._producer._txn_manager.wait_for_transaction_end()
                if cause := self._unanswered or (ending.done() and ending.exception()):
                    raise cause from cause.__cause__
                raise

    async def aclose(self) -> None:
        """At once. aiokafka's `stop` waits for ever on a batch that cannot be delivered."""
        self._producer._closed = True
        if sender := self._producer._sender.sender_task:
            # Cancelled once, it waits for its requests, which retry without end.
            while not sender.done():
                sender.cancel()
                await asyncio.wait([sender], timeout=0.01)
        with suppress(Exception):
            await self.client.close()

    async def _write(self, entries: Iterable[Entry], offsets: Offsets) -> None:
        deliveries = {}
        try:
            # 1. Queue the records.
            for (topic, partition), records in entries:
                for batch in self._batches(records, self._codecs.get(topic, Codec.NONE)):
                    self._check_size(batch.size(), topic)
                    delivery = await self._producer.send_batch(batch, topic, partition=partition)
                    deliveries[delivery] = topic, getattr(batch, "codec", Codec.NONE)
            # 2. Add the offsets.
            for group, reached in offsets.items():
                self._producer._txn_manager._txn_consumer_group = None  # or only the first group would be added
                await self._producer.send_offsets_to_transaction(reached, group)
            # 3. Check every delivery: aiokafka would commit a transaction whose batch has failed.
            for delivery, (topic, codec) in deliveries.items():
                await _delivered(delivery, topic, codec)
        finally:
            for delivery in deliveries:
                delivery.cancel()

    def _check_size(self, size: int, topic: str) -> None:
        """A service with such a limit hangs up without a word."""
        if (most := self._cluster.settings.request_bytes) and size + FRAMING_BYTES > most:
            raise KafkaError(f"a record for {topic} takes {size:,} bytes, too many for `request_bytes` under [kafka]")

    async def _send(self, node: int, request: Request, **options: Any) -> Any:
        """Stands in for the client's `send`, for every request."""
        if self._unanswered:
            raise self._unanswered
        try:
            response = await self._send_plainly(node, request, **options)
        except KafkaError as error:
            if isinstance(error, NodeNotReadyError) or not isinstance(request, _TRANSACTIONAL_REQUESTS):
                raise  # it was never sent, or it changes nothing
            self._unanswered = UnansweredError(f"Kafka did not answer {type(request).__name__}")
            raise self._unanswered from error
        # A broker that throttles us answers at once, and then reads nothing for this long (KIP-219).
        if throttle_ms := getattr(response, "throttle_time_ms", 0):
            await asyncio.sleep(throttle_ms / 1000)
        return response

    def _batches(self, records: Records | list[Headed], codec: Codec) -> Iterator[Any]:
        now_ms = int(time.time() * 1000)
        if isinstance(records, Records):
            yield from (PackedBatch(piece, now_ms, codec) for piece in records.pieces(BATCH_BYTES))
            return
        batch = self._producer.create_batch()
        for key, value, headers in records:
            while batch.append(timestamp=now_ms, key=key, value=value, headers=list(headers)) is None:
                yield batch
                batch = self._producer.create_batch()
        yield batch


async def _delivered(delivery: asyncio.Future, topic: str, codec: Codec) -> None:
    try:
        await delivery
    except errors.MessageSizeTooLargeError:
        raise KafkaError(f"{topic} refused a batch as too large. Raise its max.message.bytes to 1048588") from None
    except (_UnsupportedCompressionError, errors.UnsupportedForMessageFormatError):
        if not codec:
            raise
        other = "gzip" if codec == Codec.LZ4 else "none"
        raise WearcastError(
            f'Kafka does not take {codec.name.lower()} in {topic}. Set `compression = "{other}"` under [kafka].'
        ) from None
