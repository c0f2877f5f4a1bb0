"""A component's logbook: the events that were sent, each with what its worker made of it."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal

from schemas.messages import Kind
from schemas.times import iso_text
from solver.compiled import Struct
from stream_app.core.decoding.parse import parse, time_in
from stream_app.core.fleet import Fleet
from stream_app.core.hashing import code_of_text
from stream_app.core.inputs import Form
from stream_app.core.life.clock import calendar_time
from stream_app.core.outcomes import Fate
from stream_app.logbook.sent import Sent, SentEvents

BEGINS_A_LIFE = (Kind.INSTALLED, Kind.REPLACED, Kind.FAILED)
_SMALLEST_EPOCH, _LAST_SECOND = 1e8, 2**35


@dataclass
class Line:
    component: str
    kind: Kind
    time: float | None  # None until a worker has dated it, where times are plain numbers
    on_calendar: bool
    fate: Literal["counted", "undone", "waiting", "rejected"]
    key: str  # tells it from the component's other lines
    to: float | None = None
    code: int = 0  # of its id, which is all that a journal keeps of that
    fields: dict[str, Any] = field(default_factory=dict)  # as it was sent, if Kafka still has that
    sent: float | None = None
    refusal: str | None = None
    undo: Sent | None = None
    undo_waits: bool = False

    @property
    def stands(self) -> bool:
        return self.fate in ("counted", "waiting") and not self.undo_waits

    @property
    def of(self) -> str | float | None:
        """By which an undo names it."""
        return self.fields.get("event_id", self.time)

    @property
    def name(self) -> str:
        """Such as "N-02 replaced on 2026-03-09 at 06:10 UTC, logged by Kim"."""
        what = f"repaired to {self.to:g}" if self.kind == Kind.CORRECTED else self.kind.name.lower()
        by, order = (self.fields.get(name) for name in ("by", "ref"))
        when = f" {moment(self.time, self.on_calendar)}" if self.time is not None else ""
        return f"{self.component} {what}{when}{f', order {order}' * bool(order)}{f', logged by {by}' * bool(by)}"

    def is_named(self, of: str) -> bool:
        time, form = time_in(of)
        time = calendar_time(time, form, 0.0) if self.on_calendar else time
        is_then = form != Form.ABSENT and self.time is not None and abs(self.time - time) <= 1e-6
        return is_then or (self.code != 0 and self.code == code_of_text(of))

    def as_json(self) -> dict[str, Any]:
        is_date = self.on_calendar and self.time is not None and abs(self.time) < _LAST_SECOND
        undo = self.undo.fields if self.undo else {}
        return {
            "component": self.component,
            "event": self.kind.name.lower(),
            "time": iso_text(self.time or 0) if is_date else self.time,
            "to": self.to,
            **{name: self.fields.get(name) for name in ("type", "event_id", "by", "ref")},
            "sent": self.sent and iso_text(min(self.sent, _LAST_SECOND)),
            "fate": self.fate,
            "why": self.refusal,
            "undone_by": undo.get("by"),
            "undo_waits": self.undo_waits,
            "of": self.of,
        }


@dataclass
class Book:
    fleet: Fleet
    sent: SentEvents
    is_current: bool = True  # the workers have read all that was sent

    def lines(self, component: str) -> list[Line]:
        """Oldest first, as far back as they can be undone. A repeat has none."""
        lines, undos = self._journal(component), list[Sent]()
        for sent in self.sent.of(component):
            if (line := self._line_of(component, sent)).kind == Kind.REVERTED:
                undos.append(sent)
            elif not _is_taken_in(line, lines) and (self.sent.waits(sent) or line.refusal):
                lines.append(line)
        lines.sort(key=lambda line: math.inf if line.time is None else line.time)
        for undo in undos:
            waits, of = self.sent.waits(undo), undo.fields.get("of")
            open_to_it = (
                one for one in lines[::-1] if (one.stands if waits else one.fate == "undone" and not one.undo)
            )
            if target := next((one for one in open_to_it if (one.is_named(of) if of else waits)), None):
                target.undo, target.undo_waits = undo, waits
        return lines

    def on_calendar(self, component: str, time: float = math.inf) -> bool:
        """Where its type is not known, the size of a time tells."""
        table, types = self.fleet.table, self.fleet.types
        row = table.row_of(component)
        clocks = {one.on_calendar for name, one in types.items() if not row["life"] or name == table.types[row["type"]]}
        return clocks.pop() if len(clocks) == 1 else min(time, row["last"] or math.inf) >= _SMALLEST_EPOCH

    def settings_of(self, component: str) -> Struct:
        """All zero unless its type is configured."""
        number, settings = self.fleet.table.row_of(component)["type"], self.fleet.type_settings
        return settings[number * (number < len(settings))]

    def _journal(self, component: str) -> list[Line]:
        table, on_calendar = self.fleet.table, self.on_calendar(component)
        if table.leftovers.can_undo(table.ids.number(component)):  # old state, of a type that is not configured
            row = table.row_of(component)
            kind = Kind.CORRECTED if row["corrected"] else Kind.RETIRED if row["retired"] else Kind.REPLACED
            time = float(row["corrected_time"] if row["corrected"] else row["event_time"])
            return [Line(component, kind, time, on_calendar, "counted", str(time), float(row["level"]))]
        entries, lines = self.fleet.entries(component), []
        for entry in entries[(entries["kind"] >= Kind.INSTALLED) & (entries["kind"] <= Kind.CORRECTED)]:
            kind, time = Kind(entry["kind"]), float(entry["since" if entry["is_moved"] else "time"])
            fate: Any = {Fate.UNDONE: "undone", Fate.WAITING: "rejected"}.get(entry["fate"], "counted")
            to, code = float(entry["value"]) if kind == Kind.CORRECTED else None, int(entry["event_id"])
            lines.append(Line(component, kind, time, on_calendar, fate, f"{kind.value} {time} {code}", to, code))
        return lines

    def _line_of(self, component: str, sent: Sent) -> Line:
        message, refusal = parse((fields := sent.fields) | {"component": component}), self.sent.refusal(sent)
        on_calendar = self.on_calendar(component, message.time if message.time_form == Form.NUMBER else math.inf)
        time = calendar_time(message.time, message.time_form, sent.stamp) if on_calendar else message.time
        return Line(
            *(component, message.kind, time if on_calendar or message.time_form != Form.ABSENT else None, on_calendar),
            fate="rejected" if refusal else "waiting",
            key=str(sent.place),
            to=message.value if message.kind == Kind.CORRECTED else None,
            code=code_of_text(message.event_id),
            fields=fields,
            sent=sent.stamp,
            refusal=refusal,
        )


def _is_taken_in(sent: Line, lines: list[Line]) -> bool:
    """Whether one of the lines is that event. It then gains what it lacked: a repeat may bring the order's number."""

    def is_same(line: Line) -> bool:
        if line.code and sent.code:
            return line.code == sent.code
        is_then = line.sent is None if sent.time is None else abs((line.time or 0) - sent.time) <= 1e-6
        return line.kind == sent.kind and line.to == sent.to and is_then and not (sent.code and line.fate == "undone")

    for line in filter(is_same, lines):
        if (line.fate == "rejected" and line.sent) or (sent.refusal and line.fate != "rejected"):
            continue
        own = {name: value for name, value in sent.fields.items() if name != "event_id" or line.code}
        line.fields, line.sent, line.refusal = own | line.fields, line.sent or sent.sent, sent.refusal
        return True
    return False


def moment(time: float, on_calendar: bool) -> str:
    is_date = on_calendar and abs(time) < _LAST_SECOND
    return f"on {iso_text(time)[:16].replace('T', ' at ')} UTC" if is_date else f"at {time:.10g}"
