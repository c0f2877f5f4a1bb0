"""How much history a topic keeps, and whether that is enough."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from aiokafka.admin import AIOKafkaAdminClient

from stream_app.kafka.topic_settings import DAY_MS, KEPT_MS
from stream_app.kafka.topics import topic_setting

KEPT_LIVES = 2  # the least that holds one whole life, wherever in the next a part is


@dataclass(frozen=True)
class Retention:
    """None where there is no limit, or the broker does not tell."""

    ms: int | None
    bytes: int | None  # of each partition


async def read_retention(admin: AIOKafkaAdminClient, topic: str) -> Retention:
    limits = [int(await topic_setting(admin, topic, key) or -1) for key in ("retention.ms", "retention.bytes")]
    return Retention(*(limit if limit >= 0 else None for limit in limits))


def history_warnings(topic: str, retention: Retention, life_seconds: Mapping[str, float]) -> list[str]:
    """Given the usual life of each type. Where none is known, anything under our own default may be too short."""
    warnings, alter = [], f"kafka-configs --alter --topic {topic} --add-config"
    longest = max(life_seconds, key=life_seconds.__getitem__, default=None)
    needed_ms = KEPT_MS if longest is None else KEPT_LIVES * life_seconds[longest] * 1000
    if retention.ms is not None and retention.ms < needed_ms:
        life = "a life may well last longer"
        if longest is not None:
            life = f'a life of the type "{longest}" lasts about {days(life_seconds[longest] * 1000)}'
        warnings.append(
            f"{topic} keeps {days(retention.ms)}, and {life}. So `export` will miss older wear and logged work, which "
            f"a refit needs. Run `{alter} retention.ms={max(KEPT_MS, math.ceil(needed_ms / DAY_MS) * DAY_MS)}`. "
            "If the service allows no more, `export` the readings before they expire."
        )
    if retention.bytes is not None:
        warnings.append(
            f"{topic} keeps only {retention.bytes:,} bytes in each partition, however recent, so `export` may miss "
            f"older wear and logged work. If the disks allow, run `{alter} retention.bytes=-1`."
        )
    return warnings


def days(ms: float) -> str:
    count = f"{ms / DAY_MS:,.0f}" if ms >= 10 * DAY_MS else f"{ms / DAY_MS:.2g}"
    return f"{count} day{'s' * (count != '1')}"
