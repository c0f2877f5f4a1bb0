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


_first = attrgetter("first")


class Births:
    def __init__(self, later_ones_count: bool = False) -> None:
        """With `later_ones_count`, data whose birth was missed goes by the next, unless its node died in between."""
        self._of: dict[Sender, list[Birth]] = {}
        self._later_ones_count = later_ones_count
        self.unsaved: dict[tuple[Sender, Moment], Birth] = {}
        self.wanted: set[tuple[str, str]] = set()  # the groups and nodes whose data has lacked a birth

    def add(self, sender: Sender, birth: Birth) -> None:
        """Adding one again changes nothing."""
        known = self._of.setdefault(sender, [])
        place = bisect_right(known, birth.first, key=_first)
        if place and ((before := known[place - 1]).names, before.datatypes) == (birth.names, birth.datatypes):
            if birth.last <= before.last:
                return
            before.last, birth = birth.last, before
        else:
            known.insert(place, birth)
        self.unsaved[sender, birth.first] = birth

    def in_force(self, sender: Sender, data: Moment) -> Birth | None:
        birth = self._latest(sender, data)
        if birth and sender[2] is not None and (node := self._latest((sender[0], sender[1], None), data)):
            # A node's birth ends those of its devices. Each sends a new one, which here was missed or is late.
            is_outdated = birth.last.arrived_ms < node.last.arrived_ms and birth.last.sent_ms < node.last.sent_ms
            birth = None if is_outdated and node.last.sent_ms <= data.sent_ms else birth
        return birth or (self._next(sender, data) if self._later_ones_count else None)

    def _latest(self, sender: Sender, data: Moment) -> Birth | None:
        """By the order of arrival, which the node's clock corrects, though not across a jump back of that clock."""
        if not (known := self._of.get(sender)):
            return None
        if (newest := known[-1].first) <= data and newest.sent_ms <= data.sent_ms:  # as nearly always
            return known[-1]
        arrived = place = bisect_right(known, data, key=_first)
        while place < len(known) and _sent_ms(known, place - 1) < known[place].first.sent_ms <= data.sent_ms:
            place += 1
        while place and data.sent_ms and known[place - 1].first.sent_ms > data.sent_ms:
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


def _sent_ms(known: list[Birth], place: int) -> int:
    return known[place].first.sent_ms if place >= 0 else 0
