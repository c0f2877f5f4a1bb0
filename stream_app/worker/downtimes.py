"""One record in the downtimes topic, once every partition has answered a tick.

1. Each partition counts its advisories in bookmarks, which commit with them.
2. With its last advisories, it writes its answer to partition 0 of the state topic.
3. The owner of the ticks reads the answers there. When it has one from every partition, it writes the downtime's
   record and its work list, and deletes those answers, in one transaction.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import orjson

from schemas.messages import ADVISORIES_HEADER
from schemas.state import ANSWER_PREFIX, FORMAT_VERSION
from schemas.versions import VERSION_HEADER
from stream_app.core.advice.answers import ACTIONS
from stream_app.core.output import FinishedTick
from stream_app.core.records import Records
from stream_app.worker.bookmarks import Bookmarks, as_records


class Finished(NamedTuple):
    """A tick that every partition has answered."""

    content: dict[str, Any]  # of its record
    headers: list[tuple[str, bytes]]
    next: float | None
    version: int  # of the configuration, or 0
    keys: list[bytes]  # of the answers


class TickTally:
    """Of the tick that one partition is answering."""

    def __init__(self, bookmarks: Bookmarks) -> None:
        self._numbers = {name: bookmarks.get(f"tick {name}") or 0 for name in (*ACTIONS, "offset")}

    def begin(self, offset: int) -> None:
        """`offset` is where the advisories topic ends. A tick that a crash interrupted keeps its own."""
        if not any(self._numbers[action] for action in ACTIONS):
            self._numbers["offset"] = offset

    def add(self, actions: Mapping[str, int]) -> None:
        for action, count in actions.items():
            self._numbers[action] += count

    def stored(self) -> Records:
        return as_records({f"tick {name}": number for name, number in self._numbers.items()})

    def answer(
        self, tick: FinishedTick, partition: int, serial: int, advisories_partition: int, version: int
    ) -> Records:
        """It then counts from 0 again."""
        counts, offset = {action: self._numbers[action] for action in ACTIONS}, self._numbers["offset"]
        self._numbers = dict.fromkeys(self._numbers, 0)
        content = tick._asdict() | {"counts": counts, "advisories": [advisories_partition, offset], "version": version}
        key = ANSWER_PREFIX + b"%d/%d" % (partition, serial)
        return Records.of([key], [bytes([FORMAT_VERSION]) + orjson.dumps(content)])


def finished_downtimes(answers: Mapping[bytes, bytes], partitions: int) -> Iterator[Finished]:
    """In order."""
    waiting: dict[tuple, dict[int, list]] = defaultdict(lambda: defaultdict(list))
    for key in sorted(answers, key=lambda key: _place(key)[::-1]):
        answer = orjson.loads(answers[key][1:])
        own = waiting[answer["tick"], answer["group"]]  # an id may be answered more than once
        own[_place(key)[0]].append((key, answer))
        if len(own) == partitions and all(own.values()):
            keys, whole = zip(*(queue.pop(0) for queue in own.values()), strict=True)
            yield _finished(whole, list(keys))


def _place(key: bytes) -> tuple[int, ...]:
    """The partition, and how many ticks it has finished."""
    return tuple(map(int, key.removeprefix(ANSWER_PREFIX).split(b"/")))


def _finished(answers: tuple[dict, ...], keys: list[bytes]) -> Finished:
    counts, places = Counter[str](), dict[str, list[int]]()
    for answer in answers:
        counts.update(answer["counts"])
        (partition, offset), count = answer["advisories"], sum(answer["counts"].values())
        if count:
            earliest, others = places.get(str(partition), (offset, 0))
            places[str(partition)] = [min(earliest, offset), others + count]
    content = {name: answers[0][name] for name in ("tick", "time", "group")} | {"counts": counts}
    content |= {"replayed": True} if answers[0]["replayed"] else {}
    # An older worker's answer has neither of these.
    content |= next(({"lacking": answer["lacking"]} for answer in answers if answer.get("lacking")), {})
    following = next((answer["next"] for answer in answers if "next" in answer), None)
    version = max(answer.get("version", 0) for answer in answers)
    headers = [(ADVISORIES_HEADER, orjson.dumps(places)), *[(VERSION_HEADER, b"%d" % version)] * bool(version)]
    return Finished(content, headers, following, version, keys)
