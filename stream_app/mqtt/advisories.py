"""Advisories from Kafka back to MQTT, at least once."""

import re
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from urllib.parse import quote

import orjson
from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import KafkaError

from schemas.errors import WearcastError
from schemas.sources import PLACEHOLDER
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.topics import wait_for_topics
from stream_app.mqtt.session import Session

_FIELDS = ("component", "type", "group", "action")
_BATCH = 500


class AdvisoryTopic:
    """An MQTT topic such as `wearcast/{group}/{component}`."""

    def __init__(self, template: str) -> None:
        fixed = PLACEHOLDER.split(template)[::2]
        if not fixed[0] or set(PLACEHOLDER.findall(template)) - set(_FIELDS) or re.search(r"[+#{}]", "".join(fixed)):
            raise WearcastError(
                f'--publish "{template}" must be an MQTT topic that starts with fixed text and has no + or #. '
                f"It may hold {', '.join(f'{{{field}}}' for field in _FIELDS)}."
            )
        self._template = template
        self._pattern = re.compile("[^/]*".join(map(re.escape, fixed)))

    def of(self, advisory: dict) -> str:
        return PLACEHOLDER.sub(lambda found: _one_level(str(advisory.get(found[1]) or "-")), self._template)

    def covers(self, topic: str) -> bool:
        return bool(self._pattern.fullmatch(topic))


def _one_level(text: str) -> str:
    return "".join(letter if letter.isprintable() and letter not in "/+#%" else quote(letter, "") for letter in text)


@asynccontextmanager
async def following_advisories(cluster: Cluster, client_id: str) -> AsyncIterator[AIOKafkaConsumer]:
    """From where this bridge left off. Its first run starts at the end, since old advice must not reach a machine."""
    count = await wait_for_topics(cluster, cluster.advisories)
    async with AIOKafkaConsumer(
        **cluster.client_options(),
        group_id=f"{cluster.prefix}.mqtt.{client_id}",
        isolation_level="read_committed",
        auto_offset_reset="earliest",
        enable_auto_commit=False,
    ) as consumer:
        partitions = [TopicPartition(cluster.advisories, number) for number in range(count)]
        consumer.assign(partitions)
        for partition, end in (await consumer.end_offsets(partitions)).items():
            if await consumer.committed(partition) is None:
                consumer.seek(partition, end)
                await consumer.commit({partition: end})
        yield consumer


async def publish_advisories(consumer: AIOKafkaConsumer, session: Session, topic: AdvisoryTopic, retain: bool) -> None:
    """Until cancelled."""
    while True:
        fetched = await consumer.getmany(timeout_ms=1000, max_records=_BATCH)
        messages = []
        for record in (record for records in fetched.values() for record in records):
            with suppress(orjson.JSONDecodeError, AttributeError):  # somebody else's record
                messages.append((topic.of(orjson.loads(record.value)), record.value))
        if messages:
            await session.publish(messages, retain=retain)
            with suppress(KafkaError):  # the next commit covers these too
                await consumer.commit()
