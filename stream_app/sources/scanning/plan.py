"""Sources as the tables of a workspace."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from schemas.fields import FIELDS
from schemas.sources import PATH_ROOTS, PLACEHOLDER, Source, path_steps
from stream_app.core.decoding.structure import NULL, TEXT
from stream_app.sources.fields import expects_reading, is_scaled
from stream_app.sources.paths import Foreign, Scope, finder, is_outside_value
from stream_app.sources.scanning import questions
from stream_app.sources.scanning.answers import Question
from stream_app.sources.scanning.workspace import (
    ABSENT,
    ANSWERS_AT,
    KNOWN_NAMES,
    MOST_ENTRIES,
    WORKSPACE,
    Root,
    ValueForm,
)

_ROOTS = {"$key": Root.KEY, "$header": Root.HEADERS, "$name": Root.NAME, "$envelope": Root.ENVELOPE, "$": Root.MESSAGE}
_FORMS = {
    "id": ValueForm.ID,
    "label": ValueForm.ID,
    "number": ValueForm.NUMBER,
    "whole number": ValueForm.COUNTER,
    "time": ValueForm.TIME,
}
_LARGEST_TIME = 9e18  # below the 2^63 that fields.py allows
_LARGEST_INDEX = 1 << 31


class ScanPlan:
    def __init__(self, sources: Iterable[Source], topic: str) -> None:
        sources = list(sources)
        self._spelt_paths: list[str] = []
        may_be_read = partial(questions.may_be_read, None if any(one.each for one in sources) else self._spelt_paths)
        self.questions: list[Question] = [questions.text, questions.logical, may_be_read]
        self._topic, self._text = topic, bytearray(KNOWN_NAMES)
        self._markers: list[float] = []
        self._tables: dict[str, list[dict[str, Any]]] = {"steps": [], "paths": [{}], "rules": [{}], "readers": []}
        self._tables["nodes"] = [{"kind": NULL, "after": 1}]
        for source in sources:
            self._add_reader(source)

    def workspace(self) -> NDArray | None:
        """None if the tables don't fit. Of its memory, only what gets used is ever taken."""
        if max(len(self._markers), *map(len, self._tables.values())) > MOST_ENTRIES or len(self._text) > ANSWERS_AT:
            return None
        workspace = np.zeros(1, WORKSPACE)
        for table, entries in self._tables.items():
            for place, entry in enumerate(entries):
                for name, value in entry.items():
                    workspace[table][name][0, place] = value
        workspace["text"][0, : len(self._text)] = np.frombuffer(self._text, np.uint8)
        workspace["markers"][0, : len(self._markers)] = self._markers
        roots = {path.get("root") for path in self._tables["paths"]}
        workspace["reads_key"] = bool(roots & {Root.KEY, Root.KEY_AS_JSON})
        workspace["reads_key_as_json"] = Root.KEY_AS_JSON in roots
        workspace["reads_headers"] = bool(roots & {Root.HEADERS, Root.CLOUD_TIME})
        workspace["reader_count"], workspace["fixed_nodes"] = len(self._tables["readers"]), len(self._tables["nodes"])
        workspace["answer_to"] = ANSWERS_AT
        return workspace

    def _add_reader(self, source: Source) -> None:
        reader = self._rules_in_a_row(source) | self._missing(source)
        if reading := "level" if source.level else "damage" if source.damage else None:
            reader["reading"] = self._add("rules", **self._field(source, reading))
        if source.format == "sparkplug":
            at, stop = self._span(',"reporting":"changes"' * source.reports_changes)
            path = self._add("paths", **self._path("reporting"))
            reader["reporting"] = self._add("rules", path=path, label_at=at, label_stop=stop)
        if source.quality:
            reader["quality"] = self._add("rules", **self._test(source.quality, partial(questions.quality, source)))
        if source.event:
            rule = self._test(source.event, partial(questions.event, source)) | self._label("event")
            reader["event"] = self._add("rules", **rule)
        self._add(
            "readers",
            **reader,
            each=self._add("paths", **self._path(source.each)) if source.each else ABSENT,
            order_question=self._question(partial(questions.order, source)),
            zone_question=self._question(partial(questions.zone, source)),
            expects_reading=expects_reading(source),
            names_may_repeat=any(map(PLACEHOLDER.search, source.measures)),
            scale=source.scale,
            offset=source.offset,
        )

    def _rules_in_a_row(self, source: Source) -> dict[str, int]:
        tests = {path: self._test(path, partial(questions.where, choices)) for path, choices in source.where.items()}
        sorts = {
            "outer_tests": [test for path, test in tests.items() if is_outside_value(path)],
            "inner_tests": [test for path, test in tests.items() if not is_outside_value(path)],
            "fields": [self._field(source, name) for name in source.fields],
            "labels": [self._field(source, name) for name in source.labels if name != "of"],
            "measures": [self._measure(name, path) for name, path in source.measures.items()],
            "stop": [],
        }
        return {sort: self._extend("rules", rules)["first"] for sort, rules in sorts.items()}

    def _missing(self, source: Source) -> dict[str, int]:
        first = len(self._markers)
        for marker in source.missing:
            with suppress(ValueError):
                self._markers.append(float(str(marker)))
        question = self._question(partial(questions.marker, source)) if source.missing else ABSENT
        return {"marker_question": question, "first_marker": first, "stop_marker": len(self._markers)}

    def _test(self, path: str, question: Question) -> dict[str, Any]:
        return {"path": self._add("paths", **self._path(path)), "question": self._question(question)}

    def _field(self, source: Source, name: str) -> dict[str, Any]:
        given, field = getattr(source, name), FIELDS[name]
        path = (
            {"root": Root.CLOUD_TIME} if not given else self._template(given) if name == "type" else self._path(given)
        )
        form = ValueForm.NONE if name == "time" and source.time_format else _FORMS[field.form]
        least, most = (-_LARGEST_TIME, _LARGEST_TIME) if name == "time" else (field.least, field.most)
        return self._label(name, is_first=name == source.subject) | {
            "path": self._add("paths", **path),
            "question": self._question(partial(questions.field, source, name)),
            "form": ValueForm.SCALED if is_scaled(name, source) else form,
            "is_optional": source.is_optional(name) or not given,
            "least": least,
            "most": most,
        }

    def _measure(self, name: str, path: str) -> dict[str, Any]:
        paths = {"name": self._add("paths", **self._template(name)), "path": self._add("paths", **self._path(path))}
        return paths | self._label("measures")

    def _label(self, name: str, is_first: bool = False) -> dict[str, Any]:
        at, stop = self._span(f'{"{" if is_first else ","}"{name}":')
        return {"label_at": at, "label_stop": stop}

    def _path(self, path: str) -> dict[str, Any]:
        if path.startswith("=") or PLACEHOLDER.search(path):
            return self._template(path.removeprefix("="))
        steps = path_steps(path)
        match root := steps.pop(0) if steps[0] in PATH_ROOTS else "":
            case "$topic":
                return self._fixed(finder(path)(Scope(Foreign(self._topic, None))))
            case "$key" if steps:
                return {"root": Root.KEY_AS_JSON} | self._steps(steps)
            case "$header":
                steps = [".".join(steps)]
            case "$name":
                steps = []
        may_name_envelope = not root and steps[0] in ("payload", "data")
        return {"root": _ROOTS.get(root, Root.ELEMENT), "may_name_envelope": may_name_envelope} | self._steps(steps)

    def _template(self, text: str) -> dict[str, Any]:
        if not PLACEHOLDER.search(text):
            return self._fixed(text)
        pieces = enumerate(PLACEHOLDER.split(text))
        paths = [self._path(piece) if place % 2 else self._fixed(piece) for place, piece in pieces if piece]
        return {"root": Root.TEMPLATE} | self._extend("paths", paths)

    def _fixed(self, text: str | None) -> dict[str, Any]:
        if text is None:
            return {"root": Root.FIXED, "node": ABSENT}
        (at, stop), after = self._span(text), len(self._tables["nodes"]) + 1
        return {"root": Root.FIXED, "node": self._add("nodes", kind=TEXT, at=at, stop=stop, after=after)}

    def _steps(self, names: Sequence[str]) -> dict[str, int]:
        self._spelt_paths.append(".".join(names))
        (at, rest_stop), steps = self._span(".".join(names)), []
        for name in names:
            is_index, stop = name.removeprefix("-").isdecimal(), at + len(name.encode())
            index = max(-_LARGEST_INDEX, min(int(name), _LARGEST_INDEX)) if is_index else 0
            steps.append({"at": at, "stop": stop, "rest_stop": rest_stop, "is_index": is_index, "index": index})
            at = stop + 1
        return self._extend("steps", steps)

    def _span(self, text: str) -> tuple[int, int]:
        """A space follows it, at which the reading of a number stops."""
        at = len(self._text)
        self._text += f"{text} ".encode()
        return at, len(self._text) - 1

    def _question(self, question: Question) -> int:
        self.questions.append(question)
        return len(self.questions) - 1

    def _add(self, table: str, /, **entry: Any) -> int:
        return self._extend(table, [entry])["first"]

    def _extend(self, table: str, entries: Sequence[dict[str, Any]]) -> dict[str, int]:
        self._tables[table] += entries
        return {"first": len(self._tables[table]) - len(entries), "stop": len(self._tables[table])}
