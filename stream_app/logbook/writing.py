"""Sending drafts, and hearing what the workers made of them. For `wearcast log` and the page alike."""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from aiokafka import TopicPartition

from schemas.config import Config
from stream_app.kafka.client.fetcher import fetching
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.partitioning import home
from stream_app.kafka.progress import wait_for_workers
from stream_app.kafka.publishing import publishing
from stream_app.kafka.subscribing import subscribing
from stream_app.logbook.book import Book
from stream_app.logbook.drafts import UNDO, Draft
from stream_app.logbook.sent import SentEvents
from stream_app.worker.live import read_live

_RECORDS_BACK = 200_000  # for who logged the latest events. The state has the events themselves.
Fate = Literal["counted", "waiting", "repeat", "rejected"]


@dataclass(frozen=True)
class Receipt:
    draft: Draft
    fate: Fate
    refusal: str = ""

    @property
    def sentence(self) -> str:
        name, is_undo = self.draft.name, self.draft.event["event"] == UNDO
        return {
            "counted": f"{'Took back' if is_undo else 'Corrected to' if self.draft.undo else 'Logged'}: {name}.",
            "waiting": f"Waiting for a worker: {'the undo of ' * is_undo}{name}.",
            "repeat": f"Already {'taken back' if is_undo else 'logged'}: {name}.",
            "rejected": f"{self.draft.event['component']} was not logged: {self.refusal}"
            + " The event that it was to correct is undone, and can be put back." * bool(self.draft.undo),
        }[self.fate]

    def as_json(self) -> dict[str, Any]:
        return self.draft.event | {"fate": self.fate, "said": self.sentence, "warnings": self.draft.warnings}


async def read_book(cluster: Cluster, config: Config, components: Sequence[str]) -> Book:
    """With the lines of these components."""
    fleet, is_current = await read_live(cluster, config, applied := dict[int, int]())
    async with fetching(cluster) as fetcher:
        (sent := SentEvents(len(await fetcher.partitions(cluster.readings)))).take_progress(applied)
        for number in {home(component, sent.partitions) for component in components}:
            start = max(sent.applied(number) - _RECORDS_BACK, 0)
            await sent.read(fetcher, TopicPartition(cluster.readings, number), start)
    return Book(fleet, sent, is_current)


async def write(
    cluster: Cluster, sent: SentEvents, draft: Callable[[], list[Draft]], seconds: float, turn: asyncio.Lock
) -> list[Receipt]:
    """Waits so long for the workers. Those who share a `turn` draft only once the last one's events are in `sent`."""
    async with subscribing(cluster, cluster.rejected, from_end=True) as rejected:
        async with turn:
            origins = await _publish(cluster, sent, drafts := draft())
        is_applied = bool(origins) and await wait_for_workers(cluster, most_seconds=seconds)
        records = [record async for batch in rejected.to_end() for record in batch]
    sent.take_rejections(cluster.readings, records)
    refusals = {headers.get("origin"): headers for headers in (dict(record.headers) for record in records)}

    def outcome(one: Draft) -> Receipt:
        if refusal := not one.is_repeat and refusals.get(origins[one.event["component"]]):
            return Receipt(one, "rejected", refusal["message"].decode())
        return Receipt(one, "repeat" if one.is_repeat else "counted" if is_applied else "waiting")

    return [*map(outcome, drafts)]


async def _publish(cluster: Cluster, sent: SentEvents, drafts: list[Draft]) -> dict[str, bytes]:
    """Gives each component's place, as a rejection would name it."""
    records, origins = {one.event["component"]: one.record for one in drafts if not one.is_repeat}, {}
    async with publishing(cluster) as publisher:
        deliveries = [await publisher.send(cluster.readings, value, name.encode()) for name, value in records.items()]
    for (name, value), place in zip(records.items(), (one.result() for one in deliveries), strict=True):
        sent.take_record(place.partition, place.offset, place.timestamp, value)
        origins[name] = f"{place.topic}/{place.partition}/{place.offset}".encode()
    return origins
