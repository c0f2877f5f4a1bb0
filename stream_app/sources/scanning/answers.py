"""What the plain code has said about single values, so that compiled code need not know the rules.

Whether "Good" is a good quality, or "wear" matches a pattern, is a question about a value from a small set. The scan
looks the answer up, or else notes the question and leaves the record. Python then answers, and the scan is run again.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from solver.compiled import Struct, inner
from stream_app.core.decoding.structure import ARRAY, NULL, OBJECT, TEXT
from stream_app.core.hashing import GOLDEN, fnv1a
from stream_app.core.records import Bytes
from stream_app.sources.scanning.workspace import ANSWERS_AT, MOST_ANSWERS, RECORD_AT, doubt, is_same, transfer

Question = Callable[[Any], bytes]  # raises ValueError if a record with this value is for the plain mapping
_LONGEST_VALUE = 256
_MOST_PROBES = 32  # so that values made to collide cost no more than others
_UNANSWERED = -1


@inner
def ask(text: Bytes, work: Struct, question: int, kind: int, at: int, stop: int) -> tuple[int, int]:
    """The span of the answer, which is empty if there is none."""
    if stop - at <= _LONGEST_VALUE and kind != OBJECT and kind != ARRAY:
        code = np.int64((fnv1a(text, at, stop - at) + np.uint64(question)) * GOLDEN >> np.uint64(40))
        for probe in range(_MOST_PROBES):
            slot = (code + probe) & (len(work.slots) - 1)
            if not work.slots[slot]:
                work.slots[slot] = _note(text, work, question, kind, at, stop)
                break
            known = work.answers[work.slots[slot]]
            is_about_it = known.question == question and known.kind == kind
            if is_about_it and is_same(text, at, stop, known.value_at, known.value_stop):
                if known.stop == _UNANSWERED:
                    break
                return known.at, known.stop
    doubt(work)
    return at, at


@inner
def verdict(text: Bytes, work: Struct, question: int, number: int) -> int:
    """An answer of one byte about a node."""
    node = work.nodes[number]
    at, stop = ask(text, work, question, node.kind, node.at, node.stop)
    return np.int64(text[at]) if at < stop else 0  # type: ignore[return-value]


@inner
def _note(text: Bytes, work: Struct, question: int, kind: int, at: int, stop: int) -> int:
    if work.answer_count + 1 == MOST_ANSWERS or work.answer_to + stop - at > RECORD_AT:
        return 0
    work.answer_count += 1
    noted = work.answers[work.answer_count]
    noted.question, noted.kind, noted.stop, noted.value_at = question, kind, _UNANSWERED, work.answer_to
    noted.value_stop = work.answer_to = transfer(text, at, stop, work, work.answer_to)
    return work.answer_count


def answer_since(count: int, workspace: NDArray, questions: Sequence[Question]) -> bool:
    """Answer what was noted after the first so many. Tells whether there was anything."""
    noted, to = workspace["answers"][0, count + 1 : workspace["answer_count"][0] + 1], workspace["answer_to"].item()
    text, spans = workspace["text"][0].data, []
    for question, kind, at, stop, _, _ in noted.tolist():
        given = text[at:stop]
        try:
            answer = questions[question](str(given, "utf-8") if kind == TEXT else _loaded(kind, given))
        except ValueError:
            answer = None
        if answer is None or to + len(answer) > RECORD_AT:
            spans.append((0, _UNANSWERED))
        else:
            text[to : to + len(answer)] = answer
            spans.append((to, to := to + len(answer)))
    if spans:
        (noted["at"], noted["stop"]), workspace["answer_to"] = zip(*spans, strict=True), to
    return bool(spans)


def make_room(workspace: NDArray) -> None:
    """Start afresh once they are nearly full, as they will be if the values are times."""
    used = (
        workspace["answer_count"][0] / MOST_ANSWERS,
        (workspace["answer_to"][0] - ANSWERS_AT) / (RECORD_AT - ANSWERS_AT),
    )
    if max(used) > 0.9:
        workspace["slots"], workspace["answer_count"], workspace["answer_to"] = 0, 0, ANSWERS_AT


def _loaded(kind: int, given: memoryview) -> Any:
    return None if kind == NULL else orjson.loads(given)
