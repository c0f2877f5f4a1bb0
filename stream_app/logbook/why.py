"""What was advised on a component at some time, by which model, and from what."""

import asyncio
import math
from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from aiokafka import TopicPartition

from schemas.component_type import ComponentType
from schemas.config import Config
from schemas.errors import WearcastError
from schemas.messages import Kind
from schemas.times import iso_seconds, iso_text
from schemas.versions import VERSION_FIELD
from stream_app.core.decoding.parse import load
from stream_app.core.inputs import Inputs
from stream_app.core.life.clock import calendar_times
from stream_app.core.records import Records, cut
from stream_app.history.fates import any_type
from stream_app.kafka.client.fetcher import Fetcher, fetching
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.log_reader import LogReader
from stream_app.kafka.partitioning import home
from stream_app.kafka.topics import wait_for_topics
from stream_app.kafka.versions import VersionLog, read_versions
from stream_app.logbook.advised import Published, TimeBound, advisories_of
from stream_app.logbook.own_inputs import OwnInputs, Point, are_named, are_own, decoded

_MOST_INPUTS = 1_000_000
_FITTED = {"adaptive", "learned"}  # far too long to read; `wearcast versions --show` has them


class _Sent(NamedTuple):
    message: bytes | None
    stamp_ms: int


async def why(cluster: Cluster, own: Config, component: str, at: TimeBound) -> dict[str, Any]:
    """docs/results.md explains each key."""
    await wait_for_topics(cluster, cluster.readings, cluster.advisories)
    async with fetching(cluster) as fetcher:
        published = await _latest(fetcher, cluster, component, at)
        await (inputs := _Inputs(published)).read(fetcher, cluster)
    advisory, topic = published.advisory, await read_versions(cluster)
    version = _version(topic, published, inputs.version) if topic else None
    part_type = own.types.get(advisory["type"])
    with suppress(WearcastError):
        part_type = topic.config(version, own).types[advisory["type"]] if topic and version else part_type
    is_its_own = part_type is not None and part_type.fingerprint == advisory["model"]
    left_out = {"content", "format", "pieces"}
    return {
        "component": component,
        "advisory": advisory,
        "published": iso_text(published.stamp),
        "version": topic.version(version).model_dump(exclude=left_out) if topic and version else None,
        "model": part_type.model_dump(mode="json", exclude_defaults=True, exclude=_FITTED)
        if part_type and is_its_own
        else None,
    } | await asyncio.to_thread(inputs.account, part_type or any_type(isinstance(advisory["time"], str)))


async def _latest(fetcher: Fetcher, cluster: Cluster, component: str, at: TimeBound) -> Published:
    first = found = None
    async for one in advisories_of(fetcher, cluster, component):
        first = first or one
        if at.time_of(one) <= at.time and (math.isinf(at.time) or not found or at.time_of(one) >= at.time_of(found)):
            found = one
    if not first:
        raise WearcastError(f'{cluster.advisories} has no advisory on "{component}". Check the id and --prefix.')
    if not found:
        raise WearcastError(f"The oldest advisory on {component} is of {first.advisory['time']}. Ask for a later time.")
    return found


def _version(topic: VersionLog, published: Published, stamped: int | None) -> int | None:
    """The one that its tick names; or else the one in use then, among those that have its model."""
    name, model = published.advisory["type"], published.advisory["model"]
    own = [one for one in topic.versions.values() if one.models.get(name) == model]
    earlier = [one.version for one in own if iso_seconds(one.time) <= published.stamp]
    return stamped if any(one.version == stamped for one in own) else max(earlier, default=None)


class _Inputs:
    """Those of an advisory's component, and how many of them the worker had read when it gave that."""

    def __init__(self, published: Published) -> None:
        self._advisory, self._stamp = published
        self._names = self._advisory["component"], self._advisory.get("machine") or ""
        self._sent, self._count = deque[_Sent](maxlen=_MOST_INPUTS), 0
        self._read: int | None = None
        self._is_whole = True
        self.version: int | None = None

    async def read(self, fetcher: Fetcher, cluster: Cluster) -> None:
        partitions = await fetcher.partitions(cluster.readings)
        partition = TopicPartition(cluster.readings, home(self._names[0], len(partitions)))
        self._is_whole = (await fetcher.starts([partition]))[partition] == 0
        async for records in LogReader(partition).catch_up(fetcher, wait=False):
            await asyncio.to_thread(self._take, records)

    def account(self, part_type: ComponentType) -> dict[str, Any]:
        sent, own = [*self._sent], OwnInputs(self._names[0], part_type, self._names[1])
        by_stamps = sum(one.stamp_ms <= self._stamp * 1000 for one in sent)
        read = by_stamps if self._read is None else max(self._read - (self._count - len(sent)), 0)
        _feed(own, sent[:read])
        known, began, count = own.points(), own.life_began(), own.count
        _feed(own, sent[read:])
        later, time = own.points(count), self._time()

        def shown(points: Iterable[Point]) -> list[Point]:
            return [_shown(one, part_type.on_calendar) for one in points]

        return {
            "readings": shown(one for one in known if "values" in one and one["time"] >= began),
            "events": shown(one for one in known if "event" in one),
            "since": shown(one for one in later if "event" in one or (one["time"] < time and one["fate"] != "repeat")),
            "is_whole": self._is_whole and self._count == len(sent),
        }

    def _take(self, records: Records) -> None:
        for inputs, _ in decoded(records):
            items, is_own = inputs.items, are_own(inputs, *self._names)
            for place in np.flatnonzero(self._may_have_caused(inputs, is_own)).tolist():
                fields = load(cut(inputs.data, items["at"][place], items["size"][place]))
                self._read, self.version = self._count + int(is_own[: place + 1].sum()), fields.get(VERSION_FIELD)
            for at, size, stamp in items[is_own][["at", "size", "stamp"]].tolist():
                self._sent.append(_Sent(cut(inputs.data, at, size), round(stamp * 1000)))
            self._count += int(is_own.sum())

    def _may_have_caused(self, inputs: Inputs, is_own: np.ndarray) -> np.ndarray:
        """Its tick, or the reading that crossed the threshold. Of several, the last that was sent before it counts."""
        items, tick = inputs.items, self._advisory.get("tick")
        is_earlier = (items["stamp"] <= self._stamp) | (self._read is None)  # a sender's clock may be fast
        if tick is None:
            return is_earlier & is_own & (np.abs(calendar_times(items) - self._time()) < 1e-3)
        is_wide = items["placed"] & (items["component_size"] == 0)
        is_wide &= (items["group_size"] == 0) | are_named(inputs, "group", self._advisory.get("group") or "")
        is_its = (items["kind"] == Kind.TICK.value) & (is_wide | are_named(inputs, "component", self._names[0]))
        return is_earlier & is_its & are_named(inputs, "tick", tick)

    def _time(self) -> float:
        time = self._advisory["time"]
        return iso_seconds(time) if isinstance(time, str) else time


def _feed(own: OwnInputs, sent: list[_Sent]) -> None:
    records = Records.of([None] * len(sent), [one.message for one in sent], [one.stamp_ms for one in sent])
    for inputs, _ in decoded(records):
        own.take(inputs)


def _shown(point: Point, on_calendar: bool) -> Point:
    """A rejected input may have a time that no calendar has."""
    shown = point | {"sent": iso_text(point["sent"]) if 1 < point["sent"] < 2**37 else None}
    return shown | {"time": iso_text(point["time"])} if on_calendar and abs(point["time"]) < 2**35 else shown
