"""What each Sparkplug node and device has said its aliases mean, and since when. Pure: no clock and no I/O.

An alias may change at any birth. On Kafka a birth and its data can lie in different partitions, and so be read in any
order. Data is therefore matched with the birth that was in force when it was sent, and not with the latest one met.
"""

from bisect import bisect_right
from dataclasses import dataclass, field
from operator import attrgetter
from typing import NamedTuple

Sender = tuple[str, str, str | None]  # group, node and device
DEATHS = "#"  # in place of a device, which cannot have this name: the node's deaths are kept as births of nothing
_MOST_OVERTAKING_MS = 10_000  # beyond this, a clock that contradicts the order of arrival has been set


class Moment(NamedTuple):
    arrived_ms: int  # at Kafka or the bridge
    sent_ms: int  # by the node's own clock; 0 if it does not say
    offset: int


@dataclass
class Birth:
    """It stands for a run of births that say the same, so that a node that keeps reconnecting takes no more room."""

    first: Moment
    last: Moment
    names: dict[int, str] = field(default_factory=dict)  # by alias
    datatypes: dict[str, int] = field(default_factory=dict)  # by name
    session: int | None = None  # the `bdSeq` of a node's last one
    ended_ms: int = 0  # when a death arrived after the last one


_first = attrgetter("first")


def title(sender: Sender) -> str:
    return "/".join(filter(None, sender))


def overtook(one: Moment, other: Moment) -> bool:
    """Whether `one`, which arrived first, was sent after the other."""
    lead_ms = one.sent_ms - other.sent_ms
    return lead_ms > 0 and other.sent_ms > 0 and lead_ms + other.arrived_ms - one.arrived_ms <= _MOST_OVERTAKING_MS


class Births:
    def __init__(self, later_ones_count: bool = False) -> None:
        """With `later_ones_count`, data whose birth was missed goes by the next, unless its node died in between."""
        self._of: dict[Sender, list[Birth]] = {}
        self._senders: dict[tuple[str, str], list[Sender]] = {}  # of each node
        self._later_ones_count = later_ones_count
        self.unsaved: dict[tuple[Sender, Moment], Birth] = {}
        self.wanted: set[tuple[str, str]] = set()  # the groups and nodes whose data has lacked a birth

    def add(self, sender: Sender, birth: Birth) -> None:
        """Adding one again changes nothing."""
        if not (known := self._of.setdefault(sender, [])) and sender[2] != DEATHS:
            self._senders.setdefault(sender[:2], []).append(sender)
        place = bisect_right(known, birth.first, key=_first)
        if place and ((before := known[place - 1]).names, before.datatypes) == (birth.names, birth.datatypes):
            if birth.last <= before.last:
                return
            before.last, before.session, before.ended_ms = birth.last, birth.session, birth.ended_ms
            birth = before
        else:
            known.insert(place, birth)
        self.unsaved[sender, birth.first] = birth

    def end(self, sender: Sender, death: Moment, session: int | None) -> None:
        """A node's death is that of its devices too. Each may come back with other aliases, in a birth that we miss."""
        if sender[2] is None:
            self.add((*sender[:2], DEATHS), Birth(death, death))
        for one, birth in self._born_before(sender, death) if self.is_current(sender, death, session) else ():
            if not birth.ended_ms and birth.last.arrived_ms < death.arrived_ms:
                birth.ended_ms = death.arrived_ms
                self.unsaved[one, birth.first] = birth

    def dying(self, sender: Sender, death: Moment, session: int | None) -> list[tuple[Sender, Birth]]:
        """Those whose death it is. A run keeps only its last session, so a death within it is taken to be true."""
        is_within = (run := self._latest(sender, death)) is not None and run.last.arrived_ms > death.arrived_ms
        return self._born_before(sender, death) if is_within or self.is_current(sender, death, session) else []

    def _born_before(self, sender: Sender, death: Moment) -> list[tuple[Sender, Birth]]:
        senders = self._senders.get(sender[:2], ()) if sender[2] is None else [sender]
        return [(one, birth) for one in senders if (birth := self._latest(one, death))]

    def is_current(self, sender: Sender, death: Moment, session: int | None) -> bool:
        """A broker may notice that a connection is dead only after the node has made a new one."""
        birth = self._latest(sender, death)
        return not birth or session is None or birth.session in (None, session)

    def in_force(self, sender: Sender, data: Moment) -> Birth | None:
        birth = self._latest(sender, data)
        if birth and 0 < birth.ended_ms < data.arrived_ms:
            birth = None
        if birth and sender[2] is not None and (node := self._latest((sender[0], sender[1], None), data)):
            # A node's birth ends those of its devices. Each sends a new one, which here was missed or is late.
            is_outdated = birth.last.arrived_ms < node.last.arrived_ms and birth.last.sent_ms < node.last.sent_ms
            birth = None if is_outdated and _came_before(node.last, data) else birth
        return birth or (self._next(sender, data) if self._later_ones_count else None)

    def _latest(self, sender: Sender, data: Moment) -> Birth | None:
        """By the order of arrival, which the node's clock corrects by a few seconds at most."""
        if not (known := self._of.get(sender)):
            return None
        if (newest := known[-1].first) <= data and newest.sent_ms <= data.sent_ms:  # as nearly always
            return known[-1]
        arrived = place = bisect_right(known, data, key=_first)
        while place < len(known) and _sent_ms(known, place - 1) < known[place].first.sent_ms <= data.sent_ms:
            if place and known[place].first.arrived_ms - data.arrived_ms > _MOST_OVERTAKING_MS:
                break
            place += 1
        while place and overtook(known[place - 1].first, data):
            place -= 1
        place = place or arrived  # older than every birth, so its clock tells nothing
        return known[place - 1] if place else None

    def _next(self, sender: Sender, data: Moment) -> Birth | None:
        birth = next((one for one in self._of.get(sender, ()) if one.last > data), None)
        if birth is None:
            return None
        born = birth.first if birth.first > data else birth.last
        deaths = self._of.get((*sender[:2], DEATHS), ())
        return None if any(run.first < born and run.last > data for run in deaths) else birth


def _came_before(birth: Moment, data: Moment) -> bool:
    if birth < data:
        return not overtook(birth, data)
    return birth.sent_ms <= data.sent_ms and birth.arrived_ms - data.arrived_ms <= _MOST_OVERTAKING_MS


def _sent_ms(known: list[Birth], place: int) -> int:
    return known[place].first.sent_ms if place >= 0 else 0
