"""Finding the failures and downtimes among fetched records."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from aiokafka import TopicPartition

from schemas.messages import LONG_AGO_MS
from schemas.times import iso_seconds
from stream_app.core.records import Records
from stream_app.kafka.client.batch_reading import headers_of
from stream_app.kafka.tick_advisories import parsed
from stream_app.notifier.digests import digest

_NO_TICK = re.compile(rb'"tick": ?null')


@dataclass(frozen=True)
class News:
    partition: TopicPartition
    offset: int
    stamp_ms: int
    value: dict[str, Any]
    headers: dict[str, bytes | None]

    @property
    def id(self) -> str:
        """Of this very record: a tick may be answered twice, and a topic that is made again has the same offsets."""
        return digest(*self.partition, self.offset, self.stamp_ms, self.value)

    @property
    def age_seconds(self) -> float:
        """When Kafka got it, so waiting does not age it. A plain-number time is only old if it was replayed."""
        with suppress(KeyError, AttributeError, ValueError, OverflowError):
            return self.stamp_ms / 1000 - iso_seconds(self.value["time"])
        return math.inf if self.stamp_ms == LONG_AGO_MS or self.value.get("replayed") is True else 0


def failures_in(partition: TopicPartition, records: Records) -> list[News]:
    """Nearly every advisory has a tick, and is passed over without being parsed."""
    hits = [found.start() for found in _NO_TICK.finditer(records.data.data)]
    places = np.unique(np.searchsorted(records.index["at"], hits, "right")) - 1
    found = _news(partition, records[places[places >= 0]]) if hits else ()
    return [news for news in found if news.value.get("tick") is None and news.value.get("action") == "failed"]


def downtimes_in(partition: TopicPartition, records: Records) -> list[News]:
    return [news for news in _news(partition, records) if _are_counts(news.value.get("counts"))]


def _news(partition: TopicPartition, records: Records) -> Iterator[News]:
    places = records.index[["offset", "stamp_ms"]].tolist()
    for (_, value), headers, (offset, stamp_ms) in zip(records, headers_of(records), places, strict=True):
        yield News(partition, offset, stamp_ms, parsed(value), dict(headers))


def _are_counts(counts: object) -> bool:
    return isinstance(counts, dict) and all(isinstance(count, int) for count in counts.values())
