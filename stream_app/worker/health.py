"""Whether one of the worker's duties is getting anywhere, and if not, why."""

import logging
import time

from aiokafka.errors import KafkaError, ProducerFenced

log = logging.getLogger(__name__)


class Health:
    """Logs an outage once when it begins and once when it ends, however many attempts lie between."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.fault: str | None = None
        self._progressed_at = time.monotonic()

    @property
    def stalled_seconds(self) -> float:
        return time.monotonic() - self._progressed_at

    def progress(self) -> None:
        if self.fault:
            log.info("%s has recovered after %.0f s.", self.name, self.stalled_seconds)
        self.fault, self._progressed_at = None, time.monotonic()

    def trouble(self, error: BaseException) -> None:
        is_news, self.fault = self.fault is None, _described(error)
        log.log(logging.WARNING if is_news else logging.DEBUG, "%s: %s. Trying again.", self.name, self.fault)
        log.debug("The error was:", exc_info=error)


def _described(error: BaseException) -> str:
    while isinstance(error, KafkaError) and isinstance(error.__cause__, KafkaError):
        error = error.__cause__
    if isinstance(error, ProducerFenced):
        return "another owner or a time-out has fenced this worker"
    if isinstance(error, TimeoutError):
        return "Kafka did not answer in time"
    return (str(error) if isinstance(error, KafkaError) else repr(error)).rstrip(".")
