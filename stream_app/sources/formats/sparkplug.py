"""Sparkplug B. Each good metric is a message `{"group", "node", "device", "name", "value", "timestamp"}`.

One that has died, gone bad or only repeats a shock has `reporting` in place of the last two.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache, partial
from itertools import groupby
from operator import attrgetter, itemgetter
from typing import Any

import numpy as np

from schemas.rejections import Reason, RejectedError
from schemas.sources import Source
from stream_app.core.records import Records
from stream_app.sources.formats.births import Birth, Births, Moment, Sender, title
from stream_app.sources.formats.decoder import MOST_DEPTH, Decoder, as_json, single, unless_partly
from stream_app.sources.formats.sparkplug_nodes import EdgeNode, Nodes, Said
from stream_app.sources.formats.sparkplug_payload import Payload, parse_payload
from stream_app.sources.formats.sparkplug_sources import NAMESPACE, SparkplugSources
from stream_app.sources.paths import Foreign, Scope, finder, read_key

MOST_METRICS, MOST_NAME_LETTERS = 50_000, 1024
_REMEMBERED_TOPICS = 1 << 17
_CERTIFICATE, _CERTIFICATES = "certificate", "$sparkplug/certificates/"  # a broker's copy of a birth, and its topic
_BIRTHS, _DATA, _DEATHS = ("NBIRTH", "DBIRTH", _CERTIFICATE), ("NDATA", "DDATA"), ("NDEATH", "DDEATH")
_FOLLOWED = {"NBIRTH", "DBIRTH", *_DATA, *_DEATHS}
_SIGNED_BITS = {1: 8, 2: 16, 3: 32, 4: 64}  # by datatype: Int8 to Int64
_GOOD = range(192, 256)  # 192 in the specification; Ignition has more kinds of good above it
_NO_BIRTH = Birth(Moment(0, 0, 0), Moment(0, 0, 0))
_arrival, _sending = attrgetter("stamp_ms"), itemgetter(0, 1)
# These are made for every record, and a named tuple's own constructor takes several times as long.
_moment, _said = partial(tuple.__new__, Moment), partial(tuple.__new__, Said)


class _NoBirthError(Exception):
    """A metric's name or datatype is not known."""


class Sparkplug(Decoder):
    def __init__(self, births: Births, nodes: Nodes, sources: Sequence[Source], topic_path: str) -> None:
        """`topic_path` finds the MQTT topic in a record."""
        self._births, self._topic_path, self._find_topic = births, topic_path, finder(topic_path)
        self._nodes, self._sources = nodes, SparkplugSources(sources)

    def to_prepare(self, records: Records) -> Records:
        """Those with such a word anywhere from their key to their headers."""
        places = [found.start() for word in (b"BIRTH", b"DEATH") for found in re.finditer(word, records.data.data)]
        positions = np.unique(np.searchsorted(records.index["key_at"], places, "right")) - 1
        return records[positions[positions >= 0]]

    def reads_headers(self, records: Records) -> bool:
        return "$header" in self._topic_path

    async def prepare(self, records: Iterable[Foreign]) -> None:
        """Learn the births and deaths among them. What is wrong with one is said when it is decoded."""
        found: list[tuple[Sender, Birth, bool]] = []
        for record in records:
            with suppress(RejectedError):
                kind, sender = self._address(record)
                if kind in _DEATHS:
                    when = Moment(record.stamp_ms, 0, record.offset)
                    found.append((sender, Birth(when, when, session=_session_of_death(record)), True))
                elif kind in _BIRTHS and record.value:
                    found.append((sender, _birth(record), False))
        for sender, birth, is_death in sorted(found, key=lambda one: one[1].first):
            if is_death:
                self._births.end(sender, birth.first, birth.session)
            else:
                self._births.add(sender, birth)

    def follow(self, records: Iterable[Foreign]) -> None:
        """Once for each record of the whole topic, after `prepare`. Without it, a birth's values are all repeats."""
        for arrived_ms, together in groupby(sorted(records, key=_arrival), _arrival):
            for sent_ms, seq, kind, sender, record, payload in self._as_sent(together):
                when, name = _moment((arrived_ms, sent_ms, record.offset)), sender[:2]
                if kind in _DEATHS and self._births.is_current(sender, when._replace(sent_ms=0), _session(payload)):
                    self._nodes.died(sender, when)
                if kind == "NDEATH":  # it was written at the start of its session, and has no `seq`
                    continue
                is_numbered = (seq or payload.HasField("seq")) and self._sources.hear_all(record, name)
                if not (node := self._nodes.hear(name, when, seq % 256 if is_numbered else None, kind == "NBIRTH")):
                    continue
                if is_birth := kind in _BIRTHS:
                    names = _birth(record).datatypes
                    node.watch(sender[2], (one for one in names if self._sources.may_count(sender, one)))
                if sender[2] in node.values and kind != "DDEATH":
                    self._follow_values(node, sender, when, payload, is_birth)

    def _as_sent(self, records: Iterable[Foreign]) -> list[tuple[int, int, str, Sender, Foreign, Any]]:
        """Those of nodes, opened, in the order of their own timestamps and `seq`."""
        found = []
        for record in records:
            try:
                kind, sender = self._address(record)
                if kind in _FOLLOWED:
                    payload = parse_payload(record.value or b"")
                    found.append((payload.timestamp, payload.seq, kind, sender, record, payload))
            except RejectedError:
                continue
        return sorted(found, key=_sending) if len(found) > 1 else found

    def _follow_values(self, node: EdgeNode, sender: Sender, when: Moment, payload: Any, is_birth: bool) -> None:
        values = node.values[device := sender[2]]
        try:
            reading = self._read(sender, when, payload, is_birth)
        except RejectedError:
            self._nodes.doubt(values.values(), when.arrived_ms)
            return
        for message in reading.messages:
            if message["name"] in values:
                said = _said((device, message["name"], when.sent_ms, message["timestamp"], is_birth))
                self._nodes.take(node, sender, when, said, message["value"])
        for name in reading.bad:
            if name in values:
                values[name].is_stale = self._nodes.has_new_values = True
        if reading.unknown:
            self._nodes.doubt(values.values(), when.arrived_ms)

    def decode(self, record: Foreign) -> bytes | None:
        kind, sender = self._address(record)
        if kind not in _DATA and kind not in _BIRTHS:
            return self._death(record, sender) if kind in _DEATHS else None
        payload = parse_payload(record.value or b"")
        sent_ms, node = payload.timestamp, self._nodes.of.get(sender[:2])
        reading = self._read(sender, _moment((record.stamp_ms, sent_ms, record.offset)), payload, kind in _BIRTHS)
        messages, verdicts = reading.messages, node.verdicts if node and kind != _CERTIFICATE else {}
        if verdicts or kind in _BIRTHS:
            messages = [
                _without_value(sender, one["name"], "changes")
                if self._repeats(record, one, sent_ms, kind in _BIRTHS, verdicts)
                else one
                for one in messages
            ]
        if (
            lacking := reading.bad + reading.null
        ):  # first, so that a good metric of the same component has the last word
            messages = self._offline(sender, lacking) + messages
        if unknown := reading.unknown:
            self._births.wanted.add(sender[:2])
            rest = Payload(timestamp=sent_ms, metrics=unknown).SerializeToString()
            message = (
                f"No birth of {title(sender)} is known that explains {len(unknown)} of these metrics. "
                "Have the node send its birth again, and then use `wearcast rejected --resend`."
            )
            raise unless_partly(Reason.NO_BIRTH, message, messages, rest)
        return as_json(messages) if messages else None

    def _death(self, record: Foreign, sender: Sender) -> bytes | None:
        dying = self._births.dying(sender, Moment(record.stamp_ms, 0, record.offset), _session_of_death(record))
        messages = [message for one, birth in dying for message in self._offline(one, birth.datatypes)]
        return as_json(messages) if messages else None

    def _offline(self, sender: Sender, names: Iterable[str]) -> list[dict[str, Any]]:
        return [_without_value(sender, name, "offline") for name in names if self._sources.may_be_read(sender, name)]

    def _read(self, sender: Sender, when: Moment, payload: Any, is_birth: bool) -> "_Reading":
        birth = None if is_birth else self._births.in_force(sender, when)  # a birth names its own metrics
        reading = _Reading(sender, birth or _NO_BIRTH)
        for metric in _counted(payload.metrics):
            before = len(reading.messages)
            try:
                reading.take(metric, "", when.sent_ms or when.arrived_ms, 0)
            except _NoBirthError:
                del reading.messages[before:]
                reading.unknown.append(metric)
        return reading

    def _repeats(
        self, record: Foreign, message: dict[str, Any], sent_ms: int, in_birth: bool, verdicts: dict[Said, None]
    ) -> bool:
        """Whether it is an event or a shock that has been counted. A level may well be said again."""
        device, name = message["device"], message["name"]
        if ((device, name, sent_ms, message["timestamp"], in_birth) in verdicts) == in_birth:
            return False
        sender = message["group"], message["node"], device
        return self._sources.may_count(sender, name) and self._sources.counts(record, message)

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
        case [group, kind, node, *device] if len(device) < 2 and "#" not in device:
            is_copy = kind in _BIRTHS and _CERTIFICATES in topic
            return _CERTIFICATE if is_copy else kind, (group, node, device[0] if device else None)
    return None


class _Reading:
    """The messages of one payload."""

    __slots__ = ("_birth", "_sender", "bad", "messages", "null", "unknown")

    def __init__(self, sender: Sender, birth: Birth) -> None:
        self._sender, self._birth = sender, birth
        self.messages: list[dict[str, Any]] = []
        self.bad: list[str] = []  # the names of those whose quality is
        self.null: list[str] = []
        self.unknown: list[Any] = []  # metrics that the birth does not explain

    def take(self, metric: Any, parent: str, stamp_ms: int, depth: int) -> None:
        # An alias of 0 is a valid one.
        name = parent + _text(own) if (own := metric.name) else metric.HasField("alias") and self._name_of(metric)
        if name and metric.HasField("properties") and _is_bad(metric.properties):
            self.bad.append(name)
            return
        if name and metric.is_null:
            self.null.append(name)
            return
        if not name or not (field := metric.WhichOneof("value")):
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


def _without_value(sender: Sender, name: str, reporting: str) -> dict[str, Any]:
    group, node, device = sender
    return {"group": group, "node": node, "device": device, "name": name, "reporting": reporting}


def _birth(record: Foreign) -> Birth:
    """One that cannot be read explains nothing, but it still ends the one before."""
    when = Moment(record.stamp_ms, 0, record.offset)
    try:
        payload = parse_payload(record.value or b"")
        birth = Birth(when := when._replace(sent_ms=payload.timestamp), when, session=_session(payload))
        for name, metric in _declared(_counted(payload.metrics), "", 0, birth):
            birth.datatypes[name] = metric.datatype
            if metric.HasField("alias"):
                birth.names[metric.alias] = name
    except RejectedError:
        return Birth(when, when)
    return birth


def _session(payload: Any) -> int | None:
    """A node's `bdSeq`, which pairs a death with its birth."""
    metrics = payload.metrics[:MOST_METRICS]
    return next((one.long_value or one.int_value for one in metrics if one.name == "bdSeq"), None)


def _session_of_death(record: Foreign) -> int | None:
    try:
        return _session(parse_payload(record.value or b""))
    except RejectedError:
        return None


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
