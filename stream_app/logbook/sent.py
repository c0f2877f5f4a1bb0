"""The events in the readings topic, by component, and which of them the workers have yet to read."""

from bisect import insort
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import orjson
from aiokafka import ConsumerRecord, TopicPartition

from schemas.fields import LABELS
from schemas.messages import Kind
from stream_app.core.decoding.decode import parts
from stream_app.core.decoding.parse import Message, label, load
from stream_app.core.inputs import WHOLE
from stream_app.core.records import Records
from stream_app.kafka.client.fetcher import Fetcher
from stream_app.kafka.log_reader import LogReader
from stream_app.kafka.partitioning import home

_MOST_KEPT = 64  # of a component, which is more than its journal holds
_SIGNS = (b'"event"', b"\\u006", b"\\u007")  # JSON may write any of its letters as an escape
_FIELDS = ("event", "time", "to", "type", "meter", "group", "threshold_level")


class Place(NamedTuple):
    offset: int
    element: int
    partition: int

    def __str__(self) -> str:
        return f"{self.partition}/{self.offset}" + f"/{self.element}" * (self.element != WHOLE)


class Sent(NamedTuple):
    place: Place
    stamp: float
    text: bytes  # only what an event can say

    @property
    def fields(self) -> dict[str, Any]:
        return orjson.loads(self.text)


class SentEvents:
    def __init__(self, partitions: int = 1) -> None:
        self.partitions = partitions
        self.changes = 0  # counts them, for those who keep what they have worked out
        self._applied: dict[int, int] = {}  # by partition, the first offset that is not in the state
        self._by_component: dict[str, list[Sent]] = {}
        self._waiting: dict[Place, str] = {}
        self._refusals: dict[Place, str] = {}

    def of(self, component: str) -> list[Sent]:
        """In the order in which its worker meets them. One in another partition counts until it is passed on."""
        own = home(component, self.partitions)
        found = [one for one in self._by_component.get(component, ()) if one.place.partition == own or self.waits(one)]
        return sorted(found, key=lambda one: one.place.partition != own)

    def waits(self, sent: Sent) -> bool:
        return sent.place.offset >= self.applied(sent.place.partition)

    def applied(self, partition: int) -> int:
        return self._applied.get(partition, 0)

    def waiting(self) -> list[str]:
        """The components with an event that waits, the newest first."""
        return [*dict.fromkeys(reversed(self._waiting.values()))]

    def refusal(self, sent: Sent) -> str | None:
        return self._refusals.get(sent.place)

    def take_progress(self, applied: dict[int, int]) -> None:
        self._applied |= applied
        if done := [place for place in self._waiting if place.offset < self.applied(place.partition)]:
            self.changes += 1
            for place in done:
                del self._waiting[place]

    def take(self, partition: int, records: Records) -> None:
        found = records[_with_a_sign(records)]
        for (_, value), (offset, stamp_ms) in zip(found, found.index[["offset", "stamp_ms"]].tolist(), strict=True):
            self.take_record(partition, offset, stamp_ms, value)

    def take_record(self, partition: int, offset: int, stamp_ms: int, value: bytes | None) -> None:
        """It may be given twice."""
        for element, text, meaning in parts(value):
            if isinstance(meaning, Message) and Kind.MEASURES < meaning.kind < Kind.TICK:
                sent = Sent(Place(offset, element, partition), stamp_ms / 1000, _essentials(load(text or value)))
                self._keep(meaning.component.decode(), sent)

    def take_rejections(self, topic: str, records: Iterable[ConsumerRecord]) -> None:
        for record in records:
            if record.value and _SIGNS[0] in record.value:
                headers = {name: (value or b"").decode(errors="replace") for name, value in record.headers}
                *origin, partition, offset = f"//{headers.get('origin')}".split("/")
                element = headers.get("element", "")
                if origin[-1] == topic and partition.isdecimal() and offset.isdecimal():
                    place = Place(int(offset), int(element) if element.isdecimal() else WHOLE, int(partition))
                    self._refusals[place] = headers.get("message", "")

    async def read(self, fetcher: Fetcher, partition: TopicPartition, start: int, stop: float = np.inf) -> int:
        """Gives the offset to go on from."""
        reader = LogReader(partition, start)
        async for records in reader.catch_up(fetcher, wait=False):
            self.take(partition.partition, records)
            if records.index["offset"][-1] >= stop:
                break
        return reader.position

    def _keep(self, component: str, sent: Sent) -> None:
        if not (self.waits(sent) or sent.place.partition == home(component, self.partitions)):
            return
        kept = self._by_component.setdefault(component, [])
        if all(one.place != sent.place for one in kept):
            insort(kept, sent)
            del kept[:-_MOST_KEPT]
            if self.waits(sent):
                self._waiting[sent.place], self.changes = component, self.changes + 1


def _with_a_sign(records: Records) -> np.ndarray:
    """Nearly all are readings, which are passed over without being parsed."""
    data = records.data.tobytes()
    hits = [hit for sign in _SIGNS for hit in _places_of(sign, data)]
    places = np.unique(np.searchsorted(records.index["at"], hits, "right")) - 1
    return places[places >= 0]


def _places_of(sign: bytes, data: bytes) -> Iterator[int]:
    at = -1
    while (at := data.find(sign, at + 1)) >= 0:
        yield at


def _essentials(fields: dict[str, Any]) -> bytes:
    labels = {name: text for name in LABELS if (text := label(fields.get(name)))}
    own = {name: fields[name] for name in _FIELDS if fields.get(name) is not None}
    return bytes(memoryview(orjson.dumps(own | labels)))  # orjson's own buffer is a kilobyte at least
