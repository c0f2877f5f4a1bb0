"""Why an input was refused, with the particulars that its sender needs. Only a rejected input pays for them."""

import re
from collections.abc import Mapping
from contextlib import suppress

import orjson

from schemas.component_type import ComponentType
from schemas.fields import LARGEST
from schemas.rejections import Reason, RejectedError
from schemas.times import iso_text
from solver.compiled import Struct
from stream_app.core.inputs import Form, Inputs
from stream_app.core.life.clock import calendar_time
from stream_app.core.outcomes import Outcome, refusals_for
from stream_app.core.records import Bytes, cut
from stream_app.core.state.table import StateTable

_JSON_REMEDY = (
    'Send an object such as {"component": "a", "level": 1.5}, with no NaN, or read another format through [[sources]].'
)
_NUMBER = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?([eE][-+]?\d+)?", re.ASCII)
_MOST_LETTERS = 40


class Refusals:
    def __init__(self, types: Mapping[str, ComponentType], table: StateTable) -> None:
        self._types, self._table, self._general = types, table, refusals_for(types)
        self._numbers = {
            name: {measure.name for measure in one.learned.measures if not measure.words}
            for name, one in types.items()
            if one.learned
        }
        # For a new component, whose type is not yet in the table.
        measures = [measure for one in types.values() if one.learned for measure in one.learned.measures]
        self._numbers_in_any = {one.name for one in measures} - {one.name for one in measures if one.words}

    def general(self, inputs: Inputs, outcome: Outcome, record: int, element: int) -> RejectedError:
        """The same words for all that are wrong in one way, so that they can be tallied."""
        if outcome != Outcome.UNDECODED:
            return self._general[outcome]
        refusal = inputs.refusals[record, element]
        is_bare = refusal.reason == Reason.NOT_JSON
        return RejectedError(refusal.reason, f"{refusal.message} {_JSON_REMEDY}") if is_bare else refusal

    def particular(self, data: Bytes, item: Struct, general: RejectedError) -> RejectedError:
        """For an input whose outcome `has_particulars`."""
        if item["outcome"] == Outcome.BAD_MEASURES:
            words = _bad_measure(_text(data, item, "measures"), self._numbers_of(data, item))
        else:
            row = self._table.row_of(_text(data, item, "component"))
            part_type, words = self._types.get(self._table.types[row["type"]]), None
            with suppress(OverflowError):  # a Kafka timestamp can be past the calendar's end
                words = _too_early(item, row, part_type.on_calendar) if part_type else None
        return RejectedError(general.reason, words) if words else general

    def _numbers_of(self, data: Bytes, item: Struct) -> set[str]:
        if len(self._numbers) == 1:  # which spares a flood the look-up
            return self._numbers_in_any
        row = self._table.row_of(_text(data, item, "component"))
        return self._numbers.get(_text(data, item, "type") or self._table.types[row["type"]], self._numbers_in_any)


def has_particulars(outcome: Outcome) -> bool:
    return outcome in (Outcome.BAD_MEASURES, Outcome.BEFORE_LIFE)


def _too_early(item: Struct, row: Struct, on_calendar: bool) -> str:
    def shown(time: float) -> str:
        return iso_text(round(time, 3)) if on_calendar else f"{time:.15g}"

    time, form = float(item["time"]), int(item["time_form"])
    time = calendar_time(time, form, float(item["stamp"])) if on_calendar else time
    dated = f" {shown(time)}," * (on_calendar or form != Form.ABSENT)
    began = shown(float(row["event_time" if row["dated"] else "start"]))
    return (
        f"It is dated{dated} before all that is still known of the component, whose present life began at {began}. "
        "Check `time`, which must run on across lives."
    )


def _bad_measure(measures: str, numbers: set[str]) -> str | None:
    """None if the fault is another, such as their size."""
    with suppress(orjson.JSONDecodeError, AttributeError):
        for name, value in orjson.loads(measures).items():
            if name in numbers and not _is_reading(value):
                text = orjson.dumps(value).decode()
                text = text if len(text) <= _MOST_LETTERS else f"{text[:_MOST_LETTERS]}…"
                return f"The measure `{name}` is {text}. Send a number within 1e15 of zero, or null for no reading."
    return None


def _is_reading(value: object) -> bool:
    if isinstance(value, str):
        return not value or (bool(_NUMBER.fullmatch(value)) and abs(float(value)) <= LARGEST)
    return value is None or (isinstance(value, int | float) and abs(value) <= LARGEST)


def _text(data: Bytes, item: Struct, field: str) -> str:
    return (cut(data, item[f"{field}_at"], item[f"{field}_size"]) or b"").decode()
