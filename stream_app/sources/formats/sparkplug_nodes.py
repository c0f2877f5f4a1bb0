"""Following each Sparkplug node's messages in order: which were lost, and what a birth only repeats. Pure.

A birth carries every current value, so an event or a shock in it is usually one that has been counted already. It is
news only if it differs from the last value heard. Taking a repeat for news would make a worn part a new one, so in
doubt it is a repeat.
"""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from stream_app.sources.formats.births import Moment, Sender, overtook, title

NodeId = tuple[str, str]  # group and node
REORDER_MS = 3_000  # how long a missing message may still come
_SEQS = 256
_RECOVERY_MS = 300_000  # a birth so soon after a loss dates what was lost well enough
_SAY_AGAIN_MS = 3_600_000
_MOST_VERDICTS, _MOST_NOTICES = 10_000, 100
_ALWAYS = 1 << 62


class Said(NamedTuple):
    """One metric of one payload."""

    device: str | None
    name: str
    sent_ms: int
    stamp_ms: int
    in_birth: bool


@dataclass(slots=True)
class Value:
    """The last good one of a metric that gives events or shocks."""

    value: Any = None
    stamp_ms: int = 0
    trusted_until_ms: int = 0  # as the last that was sent
    is_stale: bool = False  # its quality has been bad since, so the next one only restates it
    was_news: bool = False  # of a birth, so the node may yet send it as stored data


@dataclass(slots=True)
class EdgeNode:
    heard: Moment = Moment(0, 0, 0)  # noqa: RUF009
    born: Moment = Moment(0, 0, 0)  # noqa: RUF009
    next_seq: int | None = None
    missing: dict[int, int] = field(default_factory=dict)  # by `seq`, since when
    values: dict[str | None, dict[str, Value]] = field(default_factory=dict)  # by device and name
    # A birth's news, and data's repeats. The partition that holds one may be read much later, by another worker.
    verdicts: dict[Said, None] = field(default_factory=dict)
    restored_ms: int = -1  # what arrived up to then was followed before

    def watch(self, device: str | None, names: Iterable[str]) -> None:
        """From a birth on, these are the device's metrics that may give events or shocks."""
        before = self.values.pop(device, {})
        if values := {name: before.get(name) or Value() for name in names}:
            self.values[device] = values


class Nodes:
    def __init__(self) -> None:
        self.of: dict[NodeId, EdgeNode] = {}
        self.unsaved: set[NodeId] = set()
        self.has_new_values = False
        self.missed = 0  # messages
        self.wanted: set[NodeId] = set()  # those that have lost some since their birth
        self.notices: deque[str] = deque(maxlen=_MOST_NOTICES)
        self._waiting: set[NodeId] = set()
        self._said_ms: dict[tuple[str, Sender], int] = {}

    def restore(self, name: NodeId, node: EdgeNode) -> None:
        self.of[name], node.restored_ms = node, node.heard.arrived_ms
        if node.missing:
            self._waiting.add(name)

    def hear(self, name: NodeId, when: Moment, seq: int | None, is_birth: bool) -> EdgeNode | None:
        """Of any message that has a `seq`; `is_birth` is of the node's own. None if it has been followed before."""
        node = self.of.get(name) or self.of.setdefault(name, EdgeNode())
        if when.arrived_ms <= node.restored_ms:
            return None
        if self._waiting:
            self.settle(when.arrived_ms)
        if is_birth:
            self._begin(name, node, when, seq)
        elif seq == node.next_seq and seq is not None:  # as nearly always
            node.next_seq = (seq + 1) % _SEQS
        elif seq is not None:
            self._out_of_turn(name, node, when, seq)
        if when.sent_ms >= node.heard.sent_ms or not overtook(node.heard, when):
            node.heard = when
        self.unsaved.add(name)
        return node

    def settle(self, now_ms: int) -> None:
        """Gives up on the messages that have been missing for too long."""
        for name in list(self._waiting):
            missing = self.of[name].missing
            if overdue := [seq for seq, since_ms in missing.items() if now_ms - since_ms > REORDER_MS]:
                self._lose(name, overdue)
                self.wanted.add(name)
            if not missing:
                self._waiting.remove(name)

    def died(self, sender: Sender, when: Moment) -> None:
        self._notice("death", sender, when.arrived_ms, "has gone offline, so its parts may wear unseen.")

    def take(self, node: EdgeNode, sender: Sender, when: Moment, said: Said, value: Any) -> None:
        """A good value of a watched metric."""
        known, self.has_new_values = node.values[said.device][said.name], True
        is_same, is_older = value == known.value, said.stamp_ms < known.stamp_ms
        if said.in_birth or known.is_stale:
            is_news = not is_same and said.stamp_ms > known.stamp_ms and self._trusts(known, sender, when, said)
            if is_news == said.in_birth:
                _note(node, said)
            known.is_stale, known.was_news = False, is_news and said.in_birth
        elif known.was_news and is_same and said.stamp_ms <= known.stamp_ms:
            known.was_news = False
            _note(node, said)
            return
        elif is_older:  # stored data, or a clock that was set back
            known.trusted_until_ms *= is_same
            return
        else:
            known.was_news = False
        is_overtaken = said.in_birth and overtook(node.heard, when)  # by data that could not be read without it
        known.value, known.stamp_ms, known.trusted_until_ms = value, said.stamp_ms, 0 if is_overtaken else _ALWAYS

    def doubt(self, values: Iterable[Value], since_ms: int) -> None:
        """They may have changed in a message that we lack or cannot read."""
        for value in values:
            value.trusted_until_ms = min(value.trusted_until_ms, since_ms + _RECOVERY_MS)
            self.has_new_values = True

    def _trusts(self, known: Value, sender: Sender, when: Moment, said: Said) -> bool:
        """Warns if not, except of a first birth, whose values are all of unknown age."""
        if not (is_trusted := when.arrived_ms <= known.trusted_until_ms) and (known.stamp_ms or not said.in_birth):
            text = f"changed {said.name} at an unknown time, so that is not counted. If it was an event, log it."
            self._notice(said.name, sender, when.arrived_ms, text)
        return is_trusted

    def _begin(self, name: NodeId, node: EdgeNode, when: Moment, seq: int | None) -> None:
        node.born = when
        self.wanted.discard(name)
        if seq in node.missing:  # its first messages came before it, and all before it was no gap
            order = list(node.missing)
            node.missing = {later: node.missing[later] for later in order[order.index(seq) + 1 :]}
            return
        if node.missing:
            self._lose(name, list(node.missing))
        may_be_late = node.heard.sent_ms >= when.sent_ms
        node.next_seq = None if seq is None or may_be_late else (seq + 1) % _SEQS

    def _out_of_turn(self, name: NodeId, node: EdgeNode, when: Moment, seq: int) -> None:
        if node.missing.pop(seq, None) is not None or overtook(node.born, when):
            return
        first = seq if node.next_seq is None else node.next_seq
        ahead = (seq - first) % _SEQS
        if ahead >= _SEQS // 2 and when.sent_ms <= node.heard.sent_ms:  # a copy
            return
        node.missing |= {(first + step) % _SEQS: when.arrived_ms for step in range(ahead)}
        node.next_seq = (seq + 1) % _SEQS
        self._waiting.add(name)

    def _lose(self, name: NodeId, seqs: list[int]) -> None:
        node = self.of[name]
        since_ms = min([node.missing.pop(seq) for seq in seqs])
        self.missed += len(seqs)
        self.unsaved.add(name)
        self.doubt((value for values in node.values.values() for value in values.values()), since_ms)
        text = f"has a gap of {len(seqs)} in `seq`, so messages were lost. A rebirth brings its current values."
        self._notice("gap", (*name, None), since_ms, text)

    def _notice(self, subject: str, sender: Sender, now_ms: int, text: str) -> None:
        if now_ms - self._said_ms.get((subject, sender), -_ALWAYS) > _SAY_AGAIN_MS:
            self._said_ms[subject, sender] = now_ms
            self.notices.append(f"Sparkplug's {title(sender)} {text}")


def _note(node: EdgeNode, said: Said) -> None:
    node.verdicts[said] = None
    if len(node.verdicts) > _MOST_VERDICTS:
        del node.verdicts[next(iter(node.verdicts))]
