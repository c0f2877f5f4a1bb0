"""The jobs topic: the orders' numbers, and what each receiver has been told. schemas/jobs.py has its records."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import suppress

from aiokafka import TopicPartition
from aiokafka.errors import KafkaError, TopicAuthorizationFailedError
from pydantic import ValidationError

from schemas.errors import WearcastError
from schemas.fields import FIELDS
from schemas.jobs import JOBS_TOPIC_FORMAT, ORDER_PREFIX, TOLD_PREFIX, OrderNumber, Told
from stream_app.kafka.client.fetcher import Fetcher, fetching
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.connection import PROBE_SECONDS, admin_client, explain
from stream_app.kafka.log_reader import LogReader
from stream_app.kafka.publishing import Publisher, publishing
from stream_app.kafka.tick_advisories import parsed
from stream_app.kafka.topics import ensure_jobs_topic, partition_counts

POLL_SECONDS = 0.5
_ID = FIELDS["component"]

log = logging.getLogger(__name__)


class Orders:
    """The number of each job's work order, as far as the topic has been read."""

    def __init__(self, cluster: Cluster) -> None:
        self._cluster, self._reader = cluster, _reader(cluster)
        self._numbers: dict[str, str] = {}

    def number_of(self, job: str) -> str | None:
        return self._numbers.get(job)

    async def follow(self) -> None:
        """For ever, waiting out outages. The topic may come later, or never."""
        has_warned = False
        while True:
            try:
                async with admin_client(self._cluster) as admin:
                    while self._cluster.jobs not in await partition_counts(admin):
                        await asyncio.sleep(PROBE_SECONDS)
                async with fetching(self._cluster) as fetcher:
                    self._reader = _reader(self._cluster)  # the topic may have been made again
                    while True:
                        await self.read(fetcher)
                        await asyncio.sleep(POLL_SECONDS)
            except TopicAuthorizationFailedError:
                if not has_warned:
                    log.warning("We may not read %s, so no order's number is shown. Grant Read.", self._cluster.jobs)
                has_warned = True
            except (KafkaError, WearcastError, TimeoutError):
                pass  # our callers tell of an outage
            await asyncio.sleep(PROBE_SECONDS)

    async def read(self, fetcher: Fetcher) -> None:
        """What has come since the last call. The topic must exist."""
        async for _, value in _under(ORDER_PREFIX, self._reader, fetcher):
            with suppress(ValidationError):
                found = OrderNumber.model_validate_json(value or b"")
                self._numbers[found.job] = found.order

    async def record(self, job: str, order: str) -> None:
        """Returns once Kafka has it, and raises only WearcastError. It takes the place of an earlier number."""
        for name, value in (("job", job), ("order", order)):
            if not _ID.allows(value):
                raise WearcastError(f"`{name}` must be {_ID.wanted}.")
        try:
            await ensure_jobs_topic(self._cluster)
            async with publishing(self._cluster) as publisher:
                await self.write(publisher, job, order)
        except TopicAuthorizationFailedError:
            raise WearcastError(
                f"We may not write to {self._cluster.jobs}. Grant Write and DescribeConfigs, as docs/security.md shows."
            ) from None
        except (KafkaError, TimeoutError) as error:
            raise explain(self._cluster, error) from None

    async def write(self, publisher: Publisher, job: str, order: str) -> None:
        value = OrderNumber(job=job, order=order).model_dump_json().encode()
        await publisher.send(self._cluster.jobs, value, ORDER_PREFIX + job.encode(), partition=0)
        await publisher.flush()
        self._numbers[job] = order


async def read_told(cluster: Cluster, fetcher: Fetcher, receiver: str) -> list[Told]:
    """Refuses what it cannot read, since a job that was passed over would be ordered again."""
    latest = {key: value async for key, value in _under(_told_key(receiver, ""), _reader(cluster), fetcher)}
    return [_told(cluster, key, value) for key, value in latest.items() if value]


async def write_told(cluster: Cluster, publisher: Publisher, told: Told, forget: bool = False) -> None:
    """Returns once Kafka has it."""
    value = None if forget else told.model_dump_json().encode()
    await publisher.send(cluster.jobs, value, _told_key(told.receiver, told.job), partition=0)
    await publisher.flush()


def _told(cluster: Cluster, key: bytes, value: bytes) -> Told:
    if isinstance(number := parsed(value).get("format"), int) and number > JOBS_TOPIC_FORMAT:
        raise WearcastError(f"A newer wearcast has written to {cluster.jobs}. Upgrade this one.")
    try:
        return Told.model_validate_json(value)
    except ValidationError:
        raise WearcastError(
            f"{cluster.jobs} has a record under {key.decode(errors='replace')!r} that is not ours. "
            "Delete it, by sending that key with no value."
        ) from None


def _told_key(receiver: str, job: str) -> bytes:
    return TOLD_PREFIX + f"{receiver} {job}".encode()


def _reader(cluster: Cluster) -> LogReader:
    return LogReader(TopicPartition(cluster.jobs, 0))


async def _under(prefix: bytes, reader: LogReader, fetcher: Fetcher) -> AsyncIterator[tuple[bytes, bytes | None]]:
    async for records in reader.catch_up(fetcher, wait=False):
        for key, value in records:
            if key and key.startswith(prefix):
                yield key, value
