"""The latest advice on every component, and whether it still stands. No I/O.

Memory grows with the components and not with the downtimes: each has one advisory and one bounded trail.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from typing import Any, Literal, get_args

import numpy as np
import orjson
from numpy.typing import NDArray

from schemas.lacks import sources_in
from schemas.messages import Advisory, Kind
from schemas.notes import Note
from schemas.times import iso_seconds
from stream_app.dashboard.decisions import Decisions
from stream_app.dashboard.standing import Changes
from stream_app.dashboard.trail import add_point, read_points

# The plant's decision, or else the advisory's action; `replaced` once that life has ended, and `changed` where the
# figures behind a job no longer hold. Most urgent first.
Status = Literal["failed", "replace", "deferred", "changed", "continue", "replaced"]
STATUSES: tuple[Status, ...] = get_args(Status)
_CHANGED, _REPLACED, _HIDDEN = STATUSES.index("changed"), STATUSES.index("replaced"), len(STATUSES)
# What has happened since an advisory.
_SINCE = (None, "withdrawn", "repaired", "undone", "replaced", "failed", "retired")
_SINCE_OF_KIND = {Kind.CORRECTED: "repaired", Kind.FAILED: "failed", Kind.RETIRED: "retired"}
_RARE = ("deferred", "changed")
MOST_CHOICES = 500

# A life of 0 means that nothing is known.
_ADVISED = np.dtype(
    [
        ("life", "i4"),
        ("action", "u1"),
        ("silent", "?"),
        ("risk", "f4"),
        ("worn", "f4"),  # damage as a share of the limit
        ("group", "i4"),
        ("type", "i4"),
        ("machine", "i4"),
        ("time", "f8"),
        ("least_damage", "f4"),  # any less is not just rounding or noise
        ("unworn_at", "f8"),  # its time, if the life had aged without any wear; else infinity
    ]
)
_STANDING = np.dtype(
    [
        *(("life", "i4"), ("retired", "?"), ("began", "f8"), ("newest", "f8"), ("began_failed", "?")),
        *(("damage", "f4"), ("repaired_at", "f8"), ("has_withdrawn", "?")),
    ]
)
_UNKNOWN = np.array((0, False, -np.inf, -np.inf, False, 0, -np.inf, False), _STANDING)


@lru_cache(maxsize=1024)
def time_number(time: str | float) -> float:
    """A message's time as the workers store it."""
    return iso_seconds(time) if isinstance(time, str) else float(time)


@dataclass(frozen=True)
class Selection:
    """Which components to list. `text` is looked for in ids, machines and groups, in any case."""

    text: str = ""
    group: str | None = None
    type: str | None = None
    statuses: Sequence[str] = STATUSES
    silent: bool = False
    machine: str | None = None


class FleetView:
    def __init__(self) -> None:
        self.unreadable = 0
        self._rows: dict[str, int] = {}
        self._folded_ids: list[str] = []
        self._advisories: list[bytes] = []
        self._trails: list[bytes] = []
        self._decisions = Decisions()
        self._advised = np.zeros(1024, _ADVISED)
        self._standing = np.full(1024, _UNKNOWN)
        self._codes: dict[str, dict[str, int]] = {"group": {}, "type": {}, "machine": {}}
        self._waiting: dict[int, int] = {}  # places in _SINCE, of events that no worker has applied
        self._lacking: dict[int, list[str]] = {}  # the sources whose readings a row's advisory may lack
        self._downtime: tuple[int, dict[str, Any] | None] = (0, None)
        self._by_risk: NDArray[np.intp] | None = None

    def take_advisory(self, value: bytes, timestamp_ms: int, *, past: bool = False) -> None:
        """A `past` advisory is older than any taken so far for its component."""
        try:
            advisory = Advisory.model_validate(fields := orjson.loads(value))
            time = time_number(advisory.time)
            row = self._row(advisory.component)
            if not (past and self._advisories[row]):
                self._make_latest(row, advisory, time, value)
                self._decide(row, fields)
            if advisory.life == self._advised["life"][row]:
                point = time, advisory.age, advisory.damage, advisory.limit, advisory.failure_risk
                self._trails[row] = add_point(self._trails[row], *point)
        except (ValueError, OverflowError):
            self.unreadable += 1
            return
        is_newest = timestamp_ms > self._downtime[0] if past else timestamp_ms >= self._downtime[0]
        if advisory.tick is not None and is_newest:
            self._downtime = timestamp_ms, {"tick": advisory.tick, "time": advisory.time, "at": timestamp_ms / 1000}

    def take_work(self, value: bytes) -> None:
        """A part of a work list, in the order of their topic."""
        try:
            changed = self._decisions.take(value)
        except ValueError:  # somebody else's record
            return
        for row in {self._row(component) for component in changed}:
            if self._advisories[row]:
                self._decide(row, orjson.loads(self._advisories[row]))

    def take_state(self, changes: Changes) -> None:
        """What the workers have stored, in the order in which they stored it."""
        rows = np.array([self._row(component) for component in changes.components], np.intp)
        for name in _STANDING.names or ():
            self._standing[name][rows] = getattr(changes, name)

    def take_waiting(self, events: Mapping[str, Kind]) -> None:
        """All that no worker has applied. They count ahead of the workers."""
        self._waiting = {
            self._row(name): _SINCE.index(_SINCE_OF_KIND.get(kind, "replaced")) for name, kind in events.items()
        }

    def retired(self, text: str, most: int) -> list[str]:
        """Those whose ids hold the text."""
        rows, text = np.flatnonzero(self._standing["retired"] & (self._standing["life"] > 0)), text.casefold()
        found = {*islice((row for row in rows.tolist() if text in self._folded_ids[row]), most)}
        return [name for name, row in self._rows.items() if row in found] if found else []

    def advisory(self, component: str) -> dict[str, Any] | None:
        """The latest advisory, with `"replaced": true` once its life has ended, and with what has come `since`."""
        row = self._rows.get(component)
        if row is None or (status := self._statuses()[row]) == _HIDDEN:
            return None
        return self._described(row, status, self._since()[row])

    def trail(self, component: str) -> list[dict[str, float]]:
        return read_points(self._trails[self._rows[component]])

    def newest_time(self, component: str) -> float:
        """The time of the newest reading or event that a worker has stored, else minus infinity."""
        return float(self._standing["newest"][self._row(component)])

    def page(self, selection: Selection, offset: int, limit: int) -> tuple[int, list[dict[str, Any]]]:
        """How many components are selected, and those of one page, most urgent first."""
        if self._by_risk is None:
            advised = self._advised[: len(self._rows)]
            self._by_risk = np.lexsort((-advised["worn"], -advised["risk"]))
        statuses = self._statuses()
        rows = self._by_risk[self._selected(selection, statuses)[self._by_risk]]
        shown = rows[np.argsort(statuses[rows], kind="stable")[offset : offset + limit]]
        since = self._since()
        return len(rows), [self._described(row, statuses[row], since[row]) for row in shown]

    def overview(self) -> dict[str, Any]:
        statuses = self._statuses()
        unadvised = (self._advised["life"] == 0) & (self._standing["life"] > 0) & ~self._standing["retired"]
        counts = {status: int((statuses == code).sum()) for code, status in enumerate(STATUSES)}
        lacking = Counter(one for row, own in self._lacking.items() if statuses[row] < _REPLACED for one in own)
        return ({"lacking": dict(lacking)} if lacking else {}) | {
            "downtime": self._downtime[1],
            "counts": {status: count for status, count in counts.items() if count or status not in _RARE},
            "silent": int(self._selected(Selection(silent=True), statuses).sum()),
            "unadvised": int(unadvised.sum()),
            "unreadable": self.unreadable,
            "groups": self._choices("group", statuses),
            "types": self._choices("type", statuses),
        }

    def _row(self, component: str) -> int:
        row = self._rows.setdefault(component, len(self._rows))
        if row == len(self._advisories):
            self._folded_ids.append(component.casefold())
            self._advisories.append(b"")
            self._trails.append(b"")
            if row == len(self._advised):
                self._advised = np.concatenate([self._advised, np.zeros_like(self._advised)])
                self._standing = np.concatenate([self._standing, np.full(row, _UNKNOWN)])
        return row

    def _make_latest(self, row: int, advisory: Advisory, time: float, value: bytes) -> None:
        if advisory.life != self._advised["life"][row]:
            self._trails[row] = b""
        self._advised[row] = (
            advisory.life,
            STATUSES.index(advisory.action),
            Note.SILENT in advisory.notes,
            advisory.failure_risk,
            (advisory.damage or 0) / (advisory.limit or advisory.threshold or 1),
            self._code("group", advisory.group),
            self._code("type", advisory.type),
            self._code("machine", advisory.machine),
            time,
            (advisory.damage or 0) - 0.01 * (advisory.threshold or 1),
            time if advisory.age and not (advisory.damage if advisory.threshold else advisory.last_reading) else np.inf,
        )
        self._lacking.pop(row, None)
        if advisory.notes and (sources := sources_in(advisory.notes)):
            self._lacking[row] = sources
        self._advisories[row] = value
        self._by_risk = None

    def _decide(self, row: int, advisory: dict[str, Any]) -> None:
        self._advised["action"][row] = STATUSES.index(self._decisions.on(advisory).get("action", advisory["action"]))

    def _code(self, column: str, name: str | None) -> int:
        codes = self._codes[column]
        return -1 if name is None else codes.setdefault(name, len(codes))

    def _since(self) -> NDArray:
        """Places in _SINCE. Within a life, only a repair or a withdrawn reading takes wear away."""
        then, now = self._advised, self._standing
        # Replacing a part that has no readings only moves the start of its life.
        has_ended = (now["life"] > then["life"]) | (now["began"] >= then["unworn_at"])
        is_less_worn, is_repaired = now["damage"] < then["least_damage"], np.isfinite(now["repaired_at"])
        cases = {
            "retired": now["retired"],
            "failed": has_ended & now["began_failed"],
            "replaced": has_ended,
            "undone": (now["life"] > 0) & (now["life"] < then["life"]),
            "repaired": (now["repaired_at"] > then["time"]) | (is_less_worn & is_repaired),
            "withdrawn": is_less_worn & now["has_withdrawn"],
        }
        since = np.select([*cases.values()], [*map(_SINCE.index, cases)], 0)
        since[[*self._waiting]] = np.maximum(since[[*self._waiting]], [*self._waiting.values()])
        return since

    def _statuses(self) -> NDArray[np.uint8]:
        statuses, since = self._advised["action"].copy(), self._since()
        statuses[((since > 0) & (statuses < _CHANGED)) | (since == _SINCE.index("undone"))] = _CHANGED
        statuses[since >= _SINCE.index("replaced")] = _REPLACED
        statuses[(self._advised["life"] == 0) | (since == _SINCE.index("retired"))] = _HIDDEN
        return statuses

    def _selected(self, selection: Selection, statuses: NDArray[np.uint8]) -> NDArray[np.bool_]:
        selected = np.array([status in selection.statuses for status in STATUSES] + [False])[statuses]
        if selection.silent:
            selected &= self._advised["silent"] & (statuses != _REPLACED)
        for column in self._codes:
            if (name := getattr(selection, column)) is not None:
                selected &= self._advised[column] == self._codes[column].get(name, -2)
        if text := selection.text.casefold():
            found = np.zeros(len(selected), bool)
            for column in ("group", "machine"):
                codes = [code for name, code in self._codes[column].items() if text in name.casefold()]
                found |= np.isin(self._advised[column], codes)
            found[[row for row, folded in enumerate(self._folded_ids) if text in folded]] = True
            selected &= found
        return selected

    def _choices(self, column: str, statuses: NDArray[np.uint8]) -> list[str]:
        """The names in use. Of too many for a menu, the first seen; the search finds the rest."""
        names = list(self._codes[column])
        in_use = np.flatnonzero(np.bincount(self._advised[column][statuses != _HIDDEN] + 1)[1:])
        return sorted(names[code] for code in in_use[:MOST_CHOICES])

    def _described(self, row: int, status: int, since: int) -> dict[str, Any]:
        advisory = orjson.loads(self._advisories[row])
        marks = {"replaced": status == _REPLACED, "changed": status == _CHANGED, "since": _SINCE[since]}
        marks["waiting"] = row in self._waiting
        return advisory | self._decisions.on(advisory) | {name: mark for name, mark in marks.items() if mark}
