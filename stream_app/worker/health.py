"""Whether one of the worker's duties is getting anywhere, and if not, why."""

import logging
import time

from aiokafka.errors import KafkaError, ProducerFenced

log = logging.getLogger(__name__)


class Health:
    def __init__(self, name: str) -> None:
        self.name = name
        self.fault: str | None = None
        self._progressed_at = time.monotonic()

    @property
    def stalled_seconds(self) -> float:
        return time.monotonic() - self._progressed_at

    def progress(self) -> None:
        self.fault, self._progressed_at = None, time.monotonic()

    def busy(self) -> None:
        """A step of long work. After a fault it is no progress: the work may be heading for the same fault again."""
        if self.fault is None:
            self.progress()

    def trouble(self, error: BaseException) -> None:
        self.fault = _described(error)
        log.debug("%s: %s.", self.name, self.fault, exc_info=error)


def _described(error: BaseException) -> str:
    while isinstance(error, KafkaError) and isinstance(error.__cause__, KafkaError):
        error = error.__cause__
    if isinstance(error, ProducerFenced):
        return "another owner or a time-out has fenced this worker"
    if isinstance(error, TimeoutError):
        return "Kafka did not answer in time"
    return (str(error) if isinstance(error, KafkaError) else repr(error)).rstrip(".")
