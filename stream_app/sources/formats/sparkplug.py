"""Sparkplug B. Each good metric is a message `{"group", "node", "device", "name", "value", "timestamp"}`."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np

from schemas.rejections import Reason, RejectedError
from stream_app.core.records import Records
from stream_app.sources.formats.births import DEATHS, Birth, Births, Moment, Sender
from stream_app.sources.formats.decoder import MOST_DEPTH, Decoder, as_json, single, unless_partly
from stream_app.sources.formats.sparkplug_payload import Payload, parse_payload
from stream_app.sources.paths import Foreign, Scope, finder, read_key

NAMESPACE = "spBv1.0"
MOST_METRICS, MOST_NAME_LETTERS = 50_000, 1024
_REMEMBERED_TOPICS = 1 << 17
_BIRTHS, _DATA = ("NBIRTH", "DBIRTH"), ("NDATA", "DDATA")
_SIGNED_BITS = {1: 8, 2: 16, 3: 32, 4: 64}  # by datatype: Int8 to Int64
_GOOD = range(192, 256)  # 192 in the specification; Ignition has more kinds of good above it
_NO_BIRTH = Birth(Moment(0, 0, 0), Moment(0, 0, 0))


class _NoBirthError(Exception):
    """A metric's name or datatype is not known."""


class Sparkplug(Decoder):
    def __init__(self, births: Births, topic_path: str) -> None:
        """`topic_path` finds the MQTT topic in a record."""
        self._births, self._topic_path, self._find_topic = births, topic_path, finder(topic_path)

    def to_prepare(self, records: Records) -> Records:
        """Those with such a word anywhere from their key to their headers."""
        places = [found.start() for word in (b"BIRTH", b"NDEATH") for found in re.finditer(word, records.data.data)]
        positions = np.unique(np.searchsorted(records.index["key_at"], places, "right")) - 1
        return records[positions[positions >= 0]]

    def reads_headers(self, records: Records) -> bool:
        return "$header" in self._topic_path

    async def prepare(self, records: Iterable[Foreign]) -> None:
        """Learn the births among them. What is wrong with one is said when it is decoded."""
        found: list[tuple[Sender, Birth]] = []
        for record in records:
            with suppress(RejectedError):
                kind, sender = self._address(record)
                if kind == "NDEATH":
                    when = Moment(record.stamp_ms, 0, record.offset)
                    found.append(((*sender[:2], DEATHS), Birth(when, when)))
                elif kind in _BIRTHS and record.value:
                    found.append((sender, _birth(record)))
        for sender, birth in sorted(found, key=lambda pair: pair[1].first):
            self._births.add(sender, birth)

    def decode(self, record: Foreign) -> bytes | None:
        kind, sender = self._address(record)
        if kind not in _DATA and kind not in _BIRTHS:
            return None
        payload = parse_payload(record.value or b"")
        birth, sent_ms = _NO_BIRTH, payload.timestamp  # a birth names its own metrics
        if kind in _DATA:
            birth = self._births.in_force(sender, Moment(record.stamp_ms, sent_ms, record.offset)) or birth
        reading, unknown = _Reading(sender, birth), []
        for metric in _counted(payload.metrics):
            before = len(reading.messages)
            try:
                reading.take(metric, "", sent_ms or record.stamp_ms, 0)
            except _NoBirthError:
                del reading.messages[before:]
                unknown.append(metric)
        if unknown:
            self._births.wanted.add(sender[:2])
            rest = Payload(timestamp=sent_ms, metrics=unknown).SerializeToString()
            message = (
                f"No birth of {'/'.join(filter(None, sender))} is known that explains {len(unknown)} of these metrics. "
                "Have the node send its birth again, and then use `wearcast rejected --resend`."
            )
            raise unless_partly(Reason.NO_BIRTH, message, reading.messages, rest)
        return as_json(reading.messages) if reading.messages else None

    def _address(self, record: Foreign) -> tuple[str, Sender]:
        is_key = self._topic_path == "$key" and len(record.key or b"") <= MOST_NAME_LETTERS
        found = _address_in_key(record.key) if is_key else _address(self._find_topic(Scope(record)))
        if not found:
            raise RejectedError(
                Reason.UNDECODABLE,
                f"`{self._topic_path}` is not a topic like {NAMESPACE}/GROUP/DDATA/NODE/DEVICE, so the sender is not "
                "known. On Kafka, set `sparkplug_topic` to the path of the MQTT topic.",
            )
        return found


@lru_cache(_REMEMBERED_TOPICS)
def _address_in_key(key: bytes | None) -> tuple[str, Sender] | None:
    return _address(read_key(key, as_json=False))


def _address(topic: Any) -> tuple[str, Sender] | None:
    """The kind of message and its sender. Bridges and brokers may put levels of their own in front."""
    levels = topic.split("/") if isinstance(topic, str) and len(topic) <= MOST_NAME_LETTERS else []
    match levels[levels.index(NAMESPACE) + 1 :] if NAMESPACE in levels else None:
        case ["STATE", host]:
            return "STATE", ("", host, None)
        case [group, kind, node]:
            return kind, (group, node, None)
        case [group, kind, node, device] if device != DEATHS:
            return kind, (group, node, device)
    return None


class _Reading:
    """The messages of one payload."""

    __slots__ = ("_birth", "_sender", "messages")

    def __init__(self, sender: Sender, birth: Birth) -> None:
        self._sender, self._birth = sender, birth
        self.messages: list[dict[str, Any]] = []

    def take(self, metric: Any, parent: str, stamp_ms: int, depth: int) -> None:
        # An alias of 0 is a valid one.
        name = parent + _text(own) if (own := metric.name) else metric.HasField("alias") and self._name_of(metric)
        field = metric.WhichOneof("value")
        if not name or not field or metric.is_null or (metric.HasField("properties") and _is_bad(metric.properties)):
            return
        value, stamp_ms = getattr(metric, field), metric.timestamp or stamp_ms
        if field == "float_value":
            value = single(value)
        elif field in ("int_value", "long_value"):
            value = _signed(value, metric.datatype or self._birth.datatypes.get(name))
        elif field == "template_value":
            for member in _members(value, name, depth, len(self.messages)):
                self.take(member, f"{name}/", stamp_ms, depth + 1)
            return
        group, node, device = self._sender
        self.messages.append(
            {"group": group, "node": node, "device": device, "name": name, "value": value, "timestamp": stamp_ms}
        )

    def _name_of(self, metric: Any) -> str:
        if (name := self._birth.names.get(metric.alias)) is None:
            raise _NoBirthError
        return name


def _birth(record: Foreign) -> Birth:
    """One that cannot be read explains nothing, but it still ends the one before."""
    when = Moment(record.stamp_ms, 0, record.offset)
    try:
        payload = parse_payload(record.value or b"")
        birth = Birth(when := when._replace(sent_ms=payload.timestamp), when)
        for name, metric in _declared(_counted(payload.metrics), "", 0, birth):
            birth.datatypes[name] = metric.datatype
            if metric.HasField("alias"):
                birth.names[metric.alias] = name
    except RejectedError:
        return Birth(when, when)
    return birth


def _declared(metrics: Any, parent: str, depth: int, birth: Birth) -> Iterator[tuple[str, Any]]:
    for metric in metrics:
        if metric.name:
            yield (name := parent + _text(metric.name)), metric
            if metric.HasField("template_value"):
                members = _members(metric.template_value, name, depth, len(birth.datatypes))
                yield from _declared(members, f"{name}/", depth + 1, birth)


def _members(template: Any, name: str, depth: int, so_far: int) -> Any:
    if depth >= MOST_DEPTH or len(name) > MOST_NAME_LETTERS:
        raise RejectedError(Reason.TOO_LARGE, f"Its templates are nested over {MOST_DEPTH} deep, or too long in name.")
    return () if template.is_definition else _counted(template.metrics, so_far)


def _counted(metrics: Any, so_far: int = 0) -> Any:
    if so_far + len(metrics) > MOST_METRICS:
        raise RejectedError(Reason.TOO_LARGE, f"The payload has over {MOST_METRICS:,} metrics, which is the limit.")
    return metrics[:]  # a list, since the library ends an iteration by raising an error, which is slow


def _text(name: str | bytes) -> str:
    """The library gives bytes for a string that is not UTF-8."""
    return (name if isinstance(name, str) else name.decode(errors="replace"))[:MOST_NAME_LETTERS]


def _is_bad(properties: Any) -> bool:
    for key, quality in zip(properties.keys, properties.values, strict=False):
        if key == "Quality" and quality.WhichOneof("value") and not quality.is_null:
            return (quality.int_value or quality.long_value) not in _GOOD
    return False


def _signed(number: int, datatype: int | None) -> int:
    """Signed numbers travel in unsigned fields, and encoders differ in how far they extend the sign."""
    if not datatype and number >= 1 << 7:
        raise _NoBirthError
    bits = _SIGNED_BITS.get(datatype or 0)
    return (number + (1 << bits - 1)) % (1 << bits) - (1 << bits - 1) if bits else number
