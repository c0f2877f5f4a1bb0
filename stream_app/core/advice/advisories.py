"""Answers to advisories: they are put into words and JSON, a column at a time."""

import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import orjson
from numpy.typing import NDArray

from schemas.component_type import ComponentType
from schemas.lacks import Lack
from schemas.messages import ADVISORY_VERSION
from schemas.notes import Note
from stream_app.core.advice.answers import ACTIONS, Advice
from stream_app.core.advice.summaries import Summaries
from stream_app.core.advice.troubles import sentences
from stream_app.core.records import RECORD, Records, as_array
from stream_app.core.state.table import StateTable
from stream_app.core.texts import Part, Texts, as_iso, as_json, by_value, either, joined

_ID_BYTES = 16
Fields = dict[str, Any]  # each a Part, or a sequence of them


class Occasion(NamedTuple):
    """What an advisory answers."""

    tick: str | None = None
    again_at: float = 0  # tells a second answer to a tick from the first, for subscribers who go by the `id`
    lacks: Sequence[Lack] = ()


class Writer:
    def __init__(self, types: Mapping[str, ComponentType], table: StateTable) -> None:
        self._table = table
        self._types = [_TypeWriter(name, part_type, table) for name, part_type in types.items()]

    def records(self, advice: Advice, occasions: Sequence[Occasion], which: NDArray) -> Records:
        """One for each view, on the occasion that `which` gives for its place."""
        return self._by_type(advice, lambda writer, own: writer.at_tick(advice.at(own), occasions, which[own]))

    def planned(self, advice: Advice, /, **fields: Texts) -> Records:
        """Without what only a tick gives, and with these fields as well or instead."""

        def planned(writer: _TypeWriter, own: NDArray) -> Fields:
            return writer.fields(advice.at(own)) | {name: texts[own] for name, texts in fields.items()}

        return self._by_type(advice, planned)

    def _by_type(self, advice: Advice, fields: Callable[["_TypeWriter", NDArray], Fields]) -> Records:
        index, contents, types = np.zeros(len(advice.views), RECORD), list[memoryview](), advice.views["type"]
        for number in np.flatnonzero(np.bincount(types)).tolist():
            own = np.flatnonzero(types == number)
            keys = self._table.ids.texts(advice.views["row"][own])
            both = joined(len(own), (keys, *_object(**fields(self._types[number - 1], own))))
            index["key_at"][own], index["key_size"][own] = both.at + sum(map(len, contents)), keys.size
            index["size"][own] = both.size - keys.size
            contents.append(both.data.data)
        index["at"], index["offset"] = index["key_at"] + index["key_size"], np.arange(len(index))
        return Records(as_array(contents[0] if len(contents) == 1 else b"".join(contents)), index)


class _TypeWriter:
    def __init__(self, name: str, part_type: ComponentType, table: StateTable) -> None:
        self._table, self._part_type, self._summaries = table, part_type, Summaries(part_type)
        self._time = as_iso if part_type.on_calendar else as_json
        self._name, self._policy, self._model = map(orjson.dumps, (name, part_type.policy, part_type.fingerprint))

    def at_tick(self, advice: Advice, occasions: Sequence[Occasion], which: NDArray) -> Fields:
        fields, tick = self.fields(advice), by_value(lambda place: orjson.dumps(occasions[place].tick), which)
        again = by_value(lambda place: b"," + orjson.dumps(at) if (at := occasions[place].again_at) else b"", which)
        identity = (b"[", *fields["component"], b",", fields["life"], b",", tick, b",", fields["time"], again, b"]")
        first = {"id": (b'"', _hashes(joined(len(which), identity)), b'"'), "version": b"%d" % ADVISORY_VERSION}
        if any(occasion.lacks for occasion in occasions):
            fields["notes"] = self._notes_with_lacks(advice, occasions, which)
        return first | {name: fields[name] for name in ("component", "type", "group", "life")} | {"tick": tick} | fields

    def fields(self, advice: Advice) -> Fields:
        views, answers = advice.views, advice.answers
        name = self._table.ids.texts(views["row"]).escaped()
        machines = partial(self._table.machines.texts, views["machine"])  # a field only for parts that have one
        return dict(  # noqa: C408
            component=(b'"', name, b'"'),
            type=self._name,
            group=(
                by_value(lambda number: orjson.dumps(self._table.groups[number] or None), views["group"]),
                *either(views["machine"] > 0, lambda: (b',"machine":"', machines().escaped(), b'"'), list),
            ),
            life=as_json(views["life"]),
            time=self._time(views["time"]),
            action=by_value(lambda action: orjson.dumps(ACTIONS[action]), answers["action"]),
            damage=as_json(answers["damage"]),
            shocks=as_json(views["shocks"].clip(0, 2**62).round().astype(np.int64)),
            age=as_json(views["age"].round(6)),
            limit=as_json(answers["limit"]),
            threshold=as_json(answers["threshold"]),
            failure_risk=as_json(answers["risk"]),
            cost_of_waiting=as_json(answers["cost"]),
            remaining_life=_object(**dict(zip(("p10", "p50", "p90"), map(as_json, answers["left"].T), strict=True))),
            last_reading=either(
                views["readings"] > 0,
                lambda: _object(time=self._time(views["last"]), level=as_json(views["last_level"])),
                lambda: [b"null"],
            ),
            drivers=Texts.of([*map(orjson.dumps, advice.each_ones_drivers())]) if advice.drivers else b"[]",
            policy=self._policy,
            model=self._model,
            notes=self._notes(answers),
            summary=(b'"', *self._summaries.of(advice, name), b'"'),
        )

    def _notes(self, answers: NDArray) -> Part:
        def written(notes: int, *troubles: int) -> bytes:
            return orjson.dumps(self._sentences(notes, troubles))

        if not answers["troubles"].any():
            return by_value(written, answers["notes"])
        return _by_row(written, np.c_[answers["notes"], answers["troubles"]])

    def _notes_with_lacks(self, advice: Advice, occasions: Sequence[Occasion], which: NDArray) -> Part:
        def written(occasion: int, group: int, notes: int, *troubles: int) -> bytes:
            lacks = [one.note for one in occasions[occasion].lacks if one.concerns(self._table.groups[group])]
            return orjson.dumps(self._sentences(notes, troubles) + lacks)

        columns = which, advice.views["group"], advice.answers["notes"], advice.answers["troubles"]
        return _by_row(written, np.column_stack(columns))

    def _sentences(self, notes: int, troubles: tuple[int, ...]) -> list[str]:
        plain = [note.value for place, note in enumerate(Note) if notes >> place & 1]
        return plain + sentences(self._part_type, troubles)


def _by_row(written: Callable[..., bytes], rows: NDArray) -> Texts:
    distinct, places = np.unique(rows, axis=0, return_inverse=True)
    return Texts.of([written(*one) for one in distinct.tolist()])[places]


def _object(**fields: Part | Sequence[Part]) -> list[Part]:
    def parts() -> Iterator[Part]:
        for place, (name, value) in enumerate(fields.items()):
            yield b'%s"%s":' % (b"," if place else b"{", name.encode())
            yield from [value] if isinstance(value, Part) else value

    return [*parts(), b"}"]


def _hashes(texts: Texts) -> Texts:
    fresh, digests = hashlib.blake2s(digest_size=_ID_BYTES).copy, []
    for text in texts.tolist():
        one = fresh()  # a copy is made in half the time
        one.update(text)
        digests.append(one.digest())
    size = np.full(len(digests), 2 * _ID_BYTES)
    return Texts(as_array(b"".join(digests).hex().encode()), np.cumsum(size) - size, size)
