"""One component's readings and events, picked from the records of its partition."""

from collections import deque
from collections.abc import Iterator
from heapq import merge
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from schemas.component_type import ComponentType
from schemas.fields import LABELS
from schemas.messages import Kind
from stream_app.core.decoding.decode import decode
from stream_app.core.decoding.parse import label, load
from stream_app.core.fleet import Fleet
from stream_app.core.inputs import Inputs, is_bare_reporting, is_of_machine
from stream_app.core.outcomes import Fate, Outcome
from stream_app.core.records import Records, as_array, cut

MOST_POINTS = 1000
_BYTES_AT_ONCE = 1 << 20
_FATES = {Fate.WITHDRAWN: "withdrawn", Fate.STILL_BROKEN: "of the old part", Fate.UNDONE: "undone"}
Point = dict[str, Any]


class OwnInputs:
    """They go through a core of their own, which says what became of each. The newest of either kind are kept."""

    def __init__(self, component: str, part_type: ComponentType, machine: str = "") -> None:
        self.component, self.part_type, self.machine = component, part_type, machine
        # Readings have the even places among the verdicts and events the odd, so a flood pushes out no event.
        self._fleet = Fleet({"part": part_type}, verdicts=2 * MOST_POINTS)
        self._counts = [0, 0]
        self._kept = [deque[tuple[int, int, Point]](maxlen=MOST_POINTS) for _ in self._counts]

    @property
    def count(self) -> int:
        return sum(self._counts)

    def take(self, inputs: Inputs) -> None:
        if not len(items := inputs.items[are_own(inputs, self.component, self.machine)]):
            return
        is_shared, is_event, first = is_of_machine(items), items["kind"] > Kind.MEASURES.value, self.count
        items["shared"] |= is_shared
        items["has_seq"] &= ~is_shared
        items["component_at"], items["component_size"], items["type_size"] = len(inputs.data), 1, 0  # one name for both
        inputs = Inputs(as_array(np.append(inputs.data, np.uint8(1)).data), items)
        kinds = np.flatnonzero(~is_event), np.flatnonzero(is_event)
        for kind, places in enumerate(kinds):
            items["record"][places] = 2 * (self._counts[kind] + np.arange(len(places))) + kind
            self._counts[kind] += len(places)
        list(self._fleet.apply(inputs))
        for kept, places in zip(self._kept, kinds, strict=True):
            for place in places[-MOST_POINTS:].tolist():
                kept.append((first + place, int(items[place]["record"]), self._as_sent(inputs, items[place])))

    def points(self, first: int = 0) -> list[Point]:
        """From that input on, in the order of arrival. A later input can change the `fate` of any."""
        return [self._judged(sent, record) for number, record, sent in merge(*self._kept) if number >= first]

    def life_began(self) -> float:
        """The time of the event that began the present life, or minus infinity."""
        row = self._fleet.table.row_of("\x01")
        return float(row["event_time"]) if row["dated"] else -np.inf

    def _judged(self, sent: Point, record: int) -> Point:
        verdict = self._fleet.verdicts[record % (2 * MOST_POINTS)]
        fate = "rejected" if verdict["fate"] >= Fate.WAITING else _FATES.get(verdict["fate"], "counted")
        point = {"time": float(verdict["time"]), "fate": fate} | sent
        if verdict["withdrawn"] and (learned := self.part_type.learned):
            bits = int(verdict["withdrawn"])
            point["false"] = [name for place, name in enumerate(learned.names) if bits >> place & 1]
        return point

    def _as_sent(self, inputs: Inputs, item: Any) -> Point:
        kind, point = Kind(item["kind"]), dict[str, Any](sent=float(item["stamp"]))
        point |= {"fate": "repeat"} if item["outcome"] == Outcome.REPEAT else {}
        if kind > Kind.MEASURES:
            fields = load(cut(inputs.data, item["at"], item["size"]))
            point |= {"event": kind.name.lower()} | {name: text for name in LABELS if (text := label(fields.get(name)))}
            return point | ({"to": float(item["value"])} if kind == Kind.CORRECTED else {})
        is_read = item["outcome"] == Outcome.APPLIED and item["measures_size"] and self.part_type.learned
        given = orjson.loads(cut(inputs.data, item["measures_at"], item["measures_size"]) or b"") if is_read else {}
        names = self.part_type.learned.names if self.part_type.learned else ()
        given |= {f"{log}={code}": 1 for log, code in given.items()}  # in case it is counted
        values = {name: given[name] for name in names if type(given.get(name)) in (int, float)}
        if words := self._words(given):
            point["words"] = words
        return point | {"values": ({} if kind == Kind.MEASURES else {kind.name.lower(): float(item["value"])}) | values}

    def _words(self, given: dict[str, Any]) -> dict[str, str]:
        names = (one.name for one in self.part_type.learned.measures if one.words) if self.part_type.learned else ()
        said = {name: given[name] for name in names if given.get(name) not in (None, "")}
        return {name: word if isinstance(word, str) else orjson.dumps(word).decode() for name, word in said.items()}


def decoded(records: Records) -> Iterator[tuple[Inputs, Records]]:
    """A piece at a time, each with the records that its inputs' `record` counts in."""
    while len(records):
        inputs = decode(piece := next(records.pieces(_BYTES_AT_ONCE)).trimmed(), _BYTES_AT_ONCE)
        yield inputs, piece
        records = records[inputs.items["record"][-1] + 1 :]


def are_own(inputs: Inputs, component: str, machine: str) -> NDArray:
    """Its machine's readings are, and no tick is."""
    is_shared = is_of_machine(inputs.items) & are_named(inputs, "machine", machine)
    is_named = are_named(inputs, "component", component) & (inputs.items["kind"] != Kind.TICK.value)
    return (is_shared | is_named) & ~is_bare_reporting(inputs.items)


def are_named(inputs: Inputs, field: str, text: str) -> NDArray:
    items, name = inputs.items, np.frombuffer(text.encode(), np.uint8)
    found = items[f"{field}_size"] == len(name)
    found[found] = (inputs.data[items[f"{field}_at"][found, None] + np.arange(len(name))] == name).all(axis=1)
    return found
