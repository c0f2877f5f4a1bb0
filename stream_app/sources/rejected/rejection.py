"""A record of the rejected topic, and whether it has been sent again.

How far each reason has been resent is kept as the offsets of a consumer group, `PREFIX.resend.REASON`.
"""

from dataclasses import dataclass
from typing import Any, Self

from aiokafka import ConsumerRecord, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient

from schemas.times import iso_text
from stream_app.kafka.client.offsets import GroupOffsets
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.connection import persistently
from stream_app.sources.dry_run import shown
from stream_app.sources.paths import Foreign
from stream_app.sources.reader import MQTT_ORIGIN


@dataclass(frozen=True)
class RejectedRecord:
    record: ConsumerRecord
    reason: str
    message: str
    origin: str
    stamp_ms: int  # the input's
    is_truncated: bool
    own_headers: list[tuple[str, bytes | None]]

    @classmethod
    def of(cls, record: ConsumerRecord) -> Self:
        names = [name for name, _ in record.headers]
        start = max((place for place, name in enumerate(names) if name == "reason"), default=len(names))
        ours = {name: (value or b"").decode(errors="replace") for name, value in record.headers[start:]}
        reason, stamp = ours.get("reason", ""), ours.get("timestamp", "")
        return cls(
            record,
            reason if reason.isascii() and reason.isidentifier() else "unknown",
            ours.get("message", ""),
            ours.get("origin", ""),
            int(stamp) if stamp.isdecimal() and len(stamp) < 19 else record.timestamp,
            "truncated" in ours,
            list(record.headers[:start]),
        )

    @property
    def place(self) -> TopicPartition:
        return TopicPartition(self.record.topic, self.record.partition)

    @property
    def is_from_mqtt(self) -> bool:
        return self.origin.startswith(MQTT_ORIGIN)

    @property
    def as_sent(self) -> Foreign:
        topic = self.origin.removeprefix(MQTT_ORIGIN) if self.is_from_mqtt else self.origin.partition("/")[0]
        return Foreign(topic, self.record.value, self.record.key, self.own_headers, self.stamp_ms)

    def as_json(self) -> dict[str, Any]:
        return {
            "reason": self.reason,
            "message": self.message,
            "origin": self.origin,
            "time": iso_text(self.record.timestamp / 1000),
            "key": shown(self.record.key),
            "value": shown(self.record.value),
        }


class ResendOffsets:
    def __init__(self, cluster: Cluster, admin: AIOKafkaAdminClient) -> None:
        self._cluster = cluster
        self._admin = admin
        self._offsets: dict[str, dict[TopicPartition, int]] = {}

    def group(self, reason: str) -> str:
        return f"{self._cluster.prefix}.resend.{reason}"

    async def of(self, reason: str) -> dict[TopicPartition, int]:
        if reason not in self._offsets:
            self._offsets[reason] = await persistently(GroupOffsets(self._admin, self.group(reason)).positions)
        return self._offsets[reason]

    async def resent_up_to(self, rejection: RejectedRecord) -> int | None:
        """The offset in its partition before which all of its reason were resent, or None if nothing is recorded."""
        return (await self.of(rejection.reason)).get(rejection.place)

    async def was_resent(self, rejection: RejectedRecord) -> bool:
        return rejection.record.offset < (await self.resent_up_to(rejection) or 0)
