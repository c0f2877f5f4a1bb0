"""The fields of an input message, each with what it may hold.

The parser, the scanner, the readers of files and sources, and the published schemas all take their rules from here.
"""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

import pydantic

from schemas.rejections import Reason

LARGEST = 1e15  # below 2^53, so that whole numbers stay exact
MOST_ID_BYTES = 256
MOST_MEASURES, MOST_WORDS = 64, 32  # of a type, and of one of its measures
MOST_MEASURES_BYTES = 1 << 16  # in one message

Number = Annotated[float, pydantic.Field(strict=True, ge=-LARGEST, le=LARGEST)]


@dataclass(frozen=True, slots=True)
class Field:
    form: Literal["id", "time", "number", "whole number", "event", "flag", "measures", "label", "reporting"]
    description: str | None = None
    least: float = -LARGEST
    most: float = LARGEST

    @property
    def reason(self) -> Reason:
        """Why a message is rejected if this field is wrong."""
        return {"id": Reason.BAD_ID, "time": Reason.BAD_TIME}.get(self.form, Reason.BAD_VALUE)

    @property
    def wanted(self) -> str:
        if self.form == "id":
            return f"a string of 1 to {MOST_ID_BYTES} bytes"
        return f"a {self.form} from {self.least:g} to {self.most:g}"

    def allows(self, value: Any) -> bool:
        """For an id or a number."""
        if self.form == "id":
            return isinstance(value, str) and 0 < len(value.encode()) <= MOST_ID_BYTES
        is_in_range = type(value) in (int, float) and self.least <= value <= self.most
        return is_in_range and not (self.form == "whole number" and value % 1)


FIELDS = {
    "component": Field("id"),
    "machine": Field("id", "The machine that it is in. Without `component`, the measures are for each of its parts."),
    "time": Field("time", "ISO 8601 or epoch s, ms, µs or ns; a plain number where the type's `interval` is one."),
    "level": Field("number"),
    "damage": Field("number", least=0),
    "event": Field("event"),
    "to": Field("number", "The true level, for `corrected`."),
    "type": Field("id", "Optional when there is one type, or the component is known."),
    "group": Field("id", "What stops together, such as a line or a site."),
    "meter": Field("number", 'Operating time so far, for `clock = "meter"`.', least=0),
    "seq": Field("whole number", "The sender's counter for this component; repeats are dropped.", 0, 2**62 - 1),
    "threshold_level": Field("number", "The level at which this component fails, in place of its type's."),
    "measures": Field("measures", "Numbers or words, by name. A type without measures ignores them."),
    "reporting": Field("reporting", "`changes` if the sensor sends only those, and `offline` once it cannot send."),
    "event_id": Field("label", "An event's own id. A second event of the component with the same id is a repeat."),
    "of": Field("label", "For `reverted`: the `event_id`, or else the time, of the event to take back."),
    "by": Field("label", "Who logged the event."),
    "ref": Field("label", "The number of the event's work order."),
    "tick": Field("id"),
    "next": Field("time", "When the following downtime is."),
    "placed": Field("flag", "Set by wearcast on the copy of a tick or a machine's reading in each partition."),
    "shared": Field("flag", "Set by `replay` on a part's copy of its machine's reading."),
    "replayed": Field("flag", "Set by `replay`: if too old to be remembered, it is a repeat."),
}
SAYS = ("damage", "level", "event", "tick")  # a message has one of these at most, and without one it needs `measures`
EXTRAS = ("machine", "type", "group", "meter", "seq", "threshold_level")  # what a reading or an event may add


def fields_of(*forms: str) -> tuple[str, ...]:
    return tuple(name for name, field in FIELDS.items() if field.form in forms)


LABELS = fields_of("label")  # of events. Older messages may have anything there, so none is ever refused.
OWN_FIELDS = tuple(name for name in FIELDS if name not in fields_of("flag", "reporting"))  # those of a history
