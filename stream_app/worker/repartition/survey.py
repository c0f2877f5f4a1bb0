"""What the old prefix's state holds beside its components: places in the inputs, tick memories and bookmarks."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from aiokafka import TopicPartition
from numpy.typing import NDArray

from schemas.errors import WearcastError
from schemas.state import (
    ANSWER_PREFIX,
    BOOKMARK_PREFIX,
    GROUP_PREFIX,
    LAYOUTS,
    MACHINE_PREFIX,
    NAME_PREFIX,
    PROGRESS,
    PROGRESS_KEY,
    SCOPE,
)
from stream_app.core.records import Records
from stream_app.kafka.client.fetcher import Fetcher
from stream_app.kafka.log_reader import LogReader
from stream_app.worker.bookmarks import Bookmarks, bookmarks_in
from stream_app.worker.repartition.keys import id_sizes

_OF_ANY_SIZE = BOOKMARK_PREFIX, ANSWER_PREFIX, NAME_PREFIX, MACHINE_PREFIX


@dataclass
class StateSurvey:
    """Each list has an entry for each partition of the state."""

    ends: dict[TopicPartition, int] = field(default_factory=dict)  # how far the state was read
    progress: list[NDArray] = field(default_factory=list)
    bookmarks: list[Bookmarks] = field(default_factory=list)
    answers: dict[bytes, bytes] = field(default_factory=dict)
    # Every partition sees every tick of the fleet or a group, unless retention took one. So the fullest memory stands.
    scopes: dict[bytes, bytes] = field(default_factory=dict)
    version: int = min(LAYOUTS)  # the newest among the PROGRESS records, so that a move upgrades nothing

    def progress_record(self, partitions: int, offset: int) -> Records:
        """For a new partition. A row is passed over if its `tick_serial` is one more than this, and none can be."""
        progress = max(self.progress, key=lambda one: one["ticks_seen"][0]).copy()
        progress["serial"] = max(one["serial"][0] for one in self.progress)
        progress["partitions"], progress["offset"], progress["element"] = partitions, offset, 0
        return Records.of([PROGRESS_KEY], [bytes([self.version]) + progress.tobytes()])


async def survey_state(fetcher: Fetcher, topic: str, report: Callable[[float], None]) -> StateSurvey:
    survey, partitions = StateSurvey(), await fetcher.partitions(topic)
    for partition in partitions:
        log, latest = LogReader(partition), dict[bytes, bytes]()
        async for records in log.catch_up(fetcher):
            for key, value in records[(id_sizes(records) == 0) & (records.index["key_size"] > 0)]:
                if value:
                    latest[key or b""] = value
                else:
                    latest.pop(key or b"", None)
        survey.ends[partition] = log.position
        _check(topic, latest)
        _take(survey, latest)
        report((partition.partition + 1) / len(partitions))
    return survey


def _take(survey: StateSurvey, latest: dict[bytes, bytes]) -> None:
    progress = latest.get(PROGRESS_KEY)
    survey.progress.append(_opened(progress, PROGRESS) if progress else np.zeros(1, PROGRESS))
    survey.version = max(survey.version, progress[0] if progress else 0)
    survey.bookmarks.append(bookmarks_in(Records.of(list(latest), list(latest.values()))))
    for key, value in latest.items():
        if key.startswith(ANSWER_PREFIX):
            survey.answers[key] = value
        elif key.startswith(NAME_PREFIX):  # like a scope, it goes to every partition
            survey.scopes[key] = value
        elif key.startswith(MACHINE_PREFIX) and len(survey.progress) == 1:
            survey.scopes[key] = value  # the other partitions keep the same readings, under other numbers
        elif key.startswith(GROUP_PREFIX):
            known = survey.scopes.get(key, value)
            survey.scopes[key] = max(known, value, key=lambda one: _opened(one, SCOPE)["ticks_seen"][0])


def _check(topic: str, latest: dict[bytes, bytes]) -> None:
    """A record that we cannot place must not be left behind without a word."""
    for key, value in latest.items():
        layout = PROGRESS if key == PROGRESS_KEY else SCOPE if key.startswith(GROUP_PREFIX) else None
        fits = len(value) == 1 + layout.itemsize if layout else key.startswith(_OF_ANY_SIZE)
        if not fits or value[0] not in LAYOUTS:
            raise WearcastError(
                f"{topic} holds a record that this wearcast did not write, with the key {key[:200]!r}. Run the "
                "workers' own release of `wearcast repartition`, or stop whatever else writes there."
            )


def _opened(value: bytes, layout: np.dtype) -> NDArray:
    return np.frombuffer(value[1:], layout)
