"""A source's trouble is shown and logged, but is no fault of the worker, which stays ready and does not exit."""

import logging
from collections.abc import Collection

from aiokafka import TopicPartition, errors

from stream_app.kafka.source_troubles import Cause, Trouble
from stream_app.worker.health import Health

GRACE_SECONDS = 10  # a leader changes, and the group hears of a deleted topic, within it
WARN_AGAIN_SECONDS = 300
_REFUSALS = (
    errors.UnknownTopicOrPartitionError,
    errors.LeaderNotAvailableError,
    errors.NotLeaderForPartitionError,
    errors.TopicAuthorizationFailedError,
)

log = logging.getLogger(__name__)


class SourceHealth(Health):
    def __init__(self, source: TopicPartition, our_topics: Collection[str]) -> None:
        super().__init__(f"{source.topic}/{source.partition}")
        self.pause: Trouble | None = None  # as its claim finds
        self._our_topics = our_topics
        self._refused_seconds: float | None = None
        self._said: Trouble | None = None
        self._said_seconds_ago = 0.0

    @property
    def is_refused(self) -> bool:
        return self._refused_seconds is not None

    @property
    def source_trouble(self) -> Trouble | None:
        return Trouble(Cause.REFUSED) if (self._refused_seconds or 0) > GRACE_SECONDS else self.pause

    def progress(self) -> None:
        super().progress()
        self._refused_seconds = None

    def trouble(self, error: BaseException) -> None:
        if isinstance(error, _REFUSALS) and not any(topic in str(error.args) for topic in self._our_topics):
            super().progress()
            self._refused_seconds = self._refused_seconds or 0.0
        else:
            super().trouble(error)
            self._refused_seconds = None

    def wait(self, seconds: float, most_seconds: float) -> None:
        if self._refused_seconds is None:
            super().wait(seconds, most_seconds)
        else:
            self._refused_seconds += seconds
        self._said_seconds_ago += seconds
        trouble, said = self.source_trouble, self._said
        if trouble and (not said or said.cause != trouble.cause or self._said_seconds_ago > WARN_AGAIN_SECONDS):
            log.warning("%s", trouble.of(self.name))
            self._said_seconds_ago = 0.0
        elif said and not trouble:
            log.info("%s goes on.", self.name)
        self._said = trouble
