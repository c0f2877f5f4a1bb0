"""Whether one of the worker's duties is getting anywhere, and if not, why."""

import logging

from aiokafka.errors import KafkaError, ProducerFenced

from schemas.errors import WearcastError
from stream_app.kafka.client.responses import ThrottledError

log = logging.getLogger(__name__)


class Health:
    def __init__(self, name: str) -> None:
        self.name = name
        self.fault: str | None = None
        self.is_bug = False
        self._stalled_seconds = 0.0
        self._is_throttled = self._said_throttled = False

    def progress(self) -> None:
        self.fault, self.is_bug, self._is_throttled, self._stalled_seconds = None, False, False, 0.0

    def busy(self) -> None:
        """A step of long work. After a fault it is no progress: the work may be heading for the same fault again."""
        if self.fault is None:
            self.progress()

    def trouble(self, error: BaseException) -> None:
        if isinstance(error, ThrottledError):  # slow, but no fault
            if not self._said_throttled:
                log.warning("%s: a quota makes Kafka throttle this worker, so it is slow.", self.name)
            self._is_throttled = self._said_throttled = True
            return
        while type(error) is KafkaError and error.__cause__:  # aiokafka's sender wraps whatever ends it
            error = error.__cause__
        was_bug, self.is_bug = self.is_bug, not isinstance(error, KafkaError | OSError)
        self.fault = _described(error)
        if self.is_bug and not was_bug:
            log.error("%s: a bug in wearcast. Nothing is lost. Please report this:", self.name, exc_info=error)
        else:
            log.debug("%s: %s.", self.name, self.fault, exc_info=error)

    def wait(self, seconds: float, most_seconds: float) -> None:
        """Count so much more time without progress, and raise once that is too long."""
        self._stalled_seconds += seconds
        if self._stalled_seconds <= most_seconds:
            return
        fault, remedy = self.fault or "Kafka does not answer", "Check Kafka with `wearcast status`"
        if self.is_bug:
            fault, remedy = f"a bug in wearcast, {fault}", "Report the traceback above"
        elif self._is_throttled:
            fault, remedy = "a quota lets no batch through", "Raise its consumer_byte_rate"
        raise WearcastError(
            f"{self.name} has made no progress for {most_seconds:g} s: {fault}. "
            f"Nothing is lost. {remedy}, and start the worker again."
        )


def _described(error: BaseException) -> str:
    if isinstance(error, ProducerFenced):
        return "another owner or a time-out has fenced this worker"
    if isinstance(error, TimeoutError):
        return str(error) or "Kafka did not answer in time"
    return (str(error) if isinstance(error, KafkaError) else repr(error)).rstrip(".")
