"""Valid messages as the lines of an export: with only our own fields, their type, and a time."""

from collections import Counter
from collections.abc import Mapping

import numpy as np
import orjson
from numpy.typing import NDArray

from schemas.component_type import ComponentType
from schemas.fields import OWN_FIELDS
from schemas.messages import Kind
from stream_app.core.decoding.parse import load
from stream_app.core.inputs import Form, Inputs, is_of_machine
from stream_app.core.life.clock import READING_LEAD, TICK_LEAD, calendar_times
from stream_app.core.records import as_array, cut
from stream_app.core.state.names import NONE, Names
from stream_app.core.texts import Texts, as_iso, by_value, either, joined

_SMALLEST_EPOCH = 1e8


class LineWriter:
    def __init__(self, types: Mapping[str, ComponentType]) -> None:
        self._on_calendar = [part_type.on_calendar for part_type in types.values()]
        self._ids, self._types = Names(), Names(list(types))
        self._type_of = np.zeros(1, np.int32)  # by component
        self._has_plain_times = False
        self.counts: Counter[str] = Counter()

    def of(self, inputs: Inputs) -> Texts:
        """A line for each; an empty text where only the Kafka timestamp shows the message to be wrong."""
        items = inputs.items
        if not len(items):
            return Texts.of([])
        types = self._types_of(inputs)
        on_calendar = self._are_on_calendar(items, types)
        is_valid = ~(on_calendar & _are_ahead(items))
        self.counts.update(written=int(is_valid.sum()), invalid=int((~is_valid).sum()))
        parts = (
            _unclosed(inputs),
            by_value(
                self._type_field, types * (items["type_size"] == 0)
            ),  # so that --where type=NAME finds all its rows
            *either(
                on_calendar & (items["time_form"] == Form.ABSENT.value),
                lambda: [b',"time":', as_iso(items["stamp"])],
                list,
            ),
            b"}\n",
        )
        return joined(len(items), either(is_valid, lambda: parts, lambda: [b""]))

    def _type_field(self, number: int) -> bytes:
        return b',"type":' + orjson.dumps(self._types[number]) if number != NONE else b""

    def _types_of(self, inputs: Inputs) -> NDArray:
        """The latest that was given for each one's component. A tick has none, nor has a machine."""
        items, is_own = inputs.items, (inputs.items["kind"] != Kind.TICK.value) & ~is_of_machine(inputs.items)
        given = self._types.numbers(inputs.data, items["type_at"], items["type_size"] * is_own)
        if not given.any() and self._ids.count == 1:
            return given
        numbers = self._ids.numbers(inputs.data, items["component_at"], items["component_size"] * is_own)
        if self._ids.count > len(self._type_of):
            self._type_of = np.pad(self._type_of, (0, self._ids.count))
        order = np.argsort(numbers, kind="stable")
        own, given = numbers[order], given[order]
        is_first = np.diff(own, prepend=-1) != 0
        given = np.where(is_first & (given == NONE), self._type_of[own], given)
        types = np.empty_like(given)
        types[order] = given[np.maximum.accumulate(np.arange(len(own)) * (is_first | (given != NONE)))]
        self._type_of[numbers] = types
        return types

    def _are_on_calendar(self, items: NDArray, types: NDArray) -> NDArray:
        """Without a configuration, times are calendar times until a number too small for that turns up."""
        if self._on_calendar:
            known = np.array([any(self._on_calendar), *self._on_calendar])
            return known[types * (types < len(known))]
        is_plain = (items["time_form"] == Form.NUMBER.value) & (items["time"] < _SMALLEST_EPOCH)
        are_plain = np.logical_or.accumulate(is_plain & (items["kind"] != Kind.TICK.value)) | self._has_plain_times
        self._has_plain_times = are_plain[-1]
        return ~are_plain


def _are_ahead(items: NDArray) -> NDArray:
    latest = items["stamp"] + np.where(items["kind"] == Kind.TICK.value, TICK_LEAD, READING_LEAD)
    return calendar_times(items) > latest


def _unclosed(inputs: Inputs) -> Texts:
    """Each message less its closing brace: as it was sent if it has nothing to leave out, and else written anew."""
    at, size = inputs.items["at"].astype(np.int64), inputs.items["size"].astype(np.int64)
    others = np.flatnonzero(~_are_tidy(inputs))
    messages = (load(cut(inputs.data, *span)) for span in zip(at[others].tolist(), size[others].tolist(), strict=True))
    tidied = Texts.of(
        [orjson.dumps({name: one[name] for name in OWN_FIELDS if one.get(name) is not None}) for one in messages]
    )
    at[others], size[others] = len(inputs.data) + tidied.at, tidied.size
    return Texts(as_array(np.concatenate([inputs.data, tidied.data]).data), at, size - 1)


def _are_tidy(inputs: Inputs) -> NDArray:
    """Readings on one line, with just as many quotes as the fields that were understood account for."""
    data, items = inputs.data, inputs.items
    quotes, breaks = np.flatnonzero(data == ord('"')), np.flatnonzero((data == ord("\n")) | (data == ord("\r")))

    def within(places: NDArray, prefix: str = "") -> NDArray:
        at = items[f"{prefix}at"]
        return np.searchsorted(places, at + items[f"{prefix}size"]) - np.searchsorted(places, at)

    texts = sum(items[f"{name}_size"] > 0 for name in ("component", "type", "group"))
    is_quoted = data[(items["machine_at"] - 1).clip(0)] == ord('"')  # a machine may be a number
    machines = (items["machine_size"] > 0) * (1 + is_quoted)
    flags = sum(items[name].astype(int) for name in ("has_meter", "has_seq", "has_threshold"))
    named = flags + (items["kind"] <= Kind.LEVEL.value) + (items["measures_size"] > 0)
    times = (items["time_form"] != Form.ABSENT.value).astype(int) + (items["time_form"] == Form.ISO.value)
    is_whole = within(quotes) == 2 * (2 * texts + machines + named + times) + within(quotes, "measures_")
    is_bare = (data[items["at"]] == ord("{")) & (data[items["at"] + items["size"] - 1] == ord("}"))
    return (items["kind"] <= Kind.MEASURES.value) & is_whole & is_bare & (within(breaks) == 0)
