"""Picking published advisories by component and time."""

import math
import re
from collections.abc import AsyncIterator, Collection
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from aiokafka import TopicPartition

from schemas.errors import WearcastError
from schemas.rejections import RejectedError
from schemas.times import iso_seconds
from stream_app.core.decoding.parse import parse
from stream_app.core.inputs import Form
from stream_app.kafka.client.fetcher import Fetcher
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.log_reader import LogReader
from stream_app.kafka.partitioning import home
from stream_app.kafka.tick_advisories import parsed

_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_DAY = 86_400 - 1e-6


class Published(NamedTuple):
    advisory: dict[str, Any]
    stamp: float  # Kafka's, in seconds


@dataclass(frozen=True)
class TimeBound:
    time: float
    is_date: bool = False  # and not a plain number

    @classmethod
    def given(cls, time: str | float | None, flag: str, *, is_end: bool) -> "TimeBound":
        """As an end, a date alone takes in its whole day."""
        if time is None:
            return cls(math.inf if is_end else -math.inf)
        try:
            tick = parse({"tick": "-", "time": time})
        except RejectedError as error:
            raise WearcastError(str(error).replace("`time`", flag)) from None
        return cls(tick.time + _DAY * bool(is_end and _DATE.fullmatch(str(time))), tick.time_form == Form.ISO)

    def time_of(self, published: Published) -> float:
        """Beside a date, an advisory with a plain number for a time goes by when it was published."""
        time = published.advisory.get("time")
        try:
            return iso_seconds(time) if isinstance(time, str) else published.stamp if self.is_date else float(time)  # type: ignore[arg-type]
        except (TypeError, ValueError):  # somebody else's record
            return math.nan


@dataclass(frozen=True)
class AdvisoryFilter:
    components: Collection[str]  # none for all
    since: TimeBound
    until: TimeBound

    def takes(self, value: bytes, stamp_ms: int) -> bool:
        is_timed = math.isfinite(self.since.time) or math.isfinite(self.until.time)
        if not (is_timed or self.components):
            return True
        one = Published(parsed(value), stamp_ms / 1000)
        is_named = not self.components or one.advisory.get("component") in self.components
        return is_named and self.since.time <= self.since.time_of(one) and self.until.time_of(one) <= self.until.time


async def advisories_of(fetcher: Fetcher, cluster: Cluster, component: str) -> AsyncIterator[Published]:
    """Oldest first."""
    homes, partitions = [len(await fetcher.partitions(topic)) for topic in (cluster.readings, cluster.advisories)]
    partition, key = TopicPartition(cluster.advisories, home(component, homes) % partitions), component.encode()
    async for records in LogReader(partition).catch_up(fetcher, wait=False):
        own = records[records.index["key_size"] == len(key)]
        keys = own.data[own.index["key_at"][:, None] + np.arange(len(key))]
        own = own[(keys == np.frombuffer(key, np.uint8)).all(axis=1)]
        for (_, value), stamp_ms in zip(own, own.index["stamp_ms"].tolist(), strict=True):
            if (advisory := parsed(value)).keys() >= {"id", "time", "type", "model"}:
                yield Published(advisory, stamp_ms / 1000)
