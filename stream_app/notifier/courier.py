"""Trying a message until its receiver takes it, at the pace that the receiver asks for."""

import asyncio
import logging
import math
import time
from collections.abc import Awaitable, Callable, Iterator

from stream_app.notifier.messages import (
    Channel,
    DowntimeMessage,
    GoneError,
    Message,
    PartlyDeliveredError,
    UndeliveredError,
)
from stream_app.notifier.metrics import ReceiverHealth
from stream_app.notifier.wording import subject

FIRST_RETRY_SECONDS, LONGEST_RETRY_SECONDS = 1, 120
FOLLOW_UP_SECONDS = 86_400  # for a recipient who lacks a mail that others have
_MOST_FOLLOW_UPS = 100

log = logging.getLogger(__name__)


class Courier:
    """All of one receiver's messages go through one. `allowed` returns while no other notifier may send."""

    def __init__(self, channel: Channel, watch: ReceiverHealth, allowed: Callable[[], Awaitable[None]]) -> None:
        self._channel, self.watch, self._allowed, self._name = channel, watch, allowed, watch.receiver
        self._is_lost = False
        self._not_before = -math.inf
        self._follow_ups: set[asyncio.Task] = set()
        self._following_up = asyncio.Lock()  # one at a time, or new mail would queue behind them all

    async def deliver(self, message: Message) -> str | None:
        """As the channel's `send`, however long it takes. Even a 4xx is tried again: a wrong secret can be mended."""
        if isinstance(message, DowntimeMessage) and not message.is_complete:
            log.warning("Kafka no longer has all advisories of the tick %s.", message.record.get("tick"))
        self.watch.waits(message.id)
        answer = await self._persist(message)
        self.watch.goes_on(message.id)
        self.watch.sent.inc()
        if self._is_lost:
            self._is_lost = False
            log.info("%s is back.", self._name)
        log.info("Sent to %s: %s", self._name, subject(message))
        return answer

    async def _persist(self, message: Message) -> str | None:
        pauses = _pauses()
        while True:
            await self._allowed()
            if (seconds := self._not_before - time.monotonic()) > 0:
                await asyncio.sleep(min(seconds, LONGEST_RETRY_SECONDS))
                continue
            try:
                return await self._channel.send(message)
            except PartlyDeliveredError as error:
                self._follow_up(message, error)
                return None
            except UndeliveredError as error:
                self._note(error)
            await asyncio.sleep(next(pauses))

    def _note(self, error: UndeliveredError) -> None:
        self.watch.failed.inc()
        self._not_before = max(self._not_before, time.monotonic() + error.wait_seconds)
        if isinstance(error, GoneError):
            self._not_before = math.inf
            log.error(
                "Stopped sending to %s: %s. Its messages wait in Kafka. Mend its address or remove its section, "
                "and start the notifier again.",
                *(self._name, error),
            )
        elif not self._is_lost:
            log.warning("Lost %s: %s. Its messages wait in Kafka, and are tried again.", self._name, error)
        self._is_lost = True

    def _follow_up(self, message: Message, error: PartlyDeliveredError) -> None:
        """On the side, since one full mailbox must not keep later mail from all the others."""
        if error.send_to_rest and len(self._follow_ups) < _MOST_FOLLOW_UPS:
            log.warning("Some recipients of %s lack a message, and it is tried again for them: %s.", self._name, error)
            self._follow_ups.add(task := asyncio.create_task(self._reach_the_rest(message, error)))
            task.add_done_callback(self._follow_ups.discard)
        else:
            self._give_up(message, error)

    async def _reach_the_rest(self, message: Message, error: PartlyDeliveredError) -> None:
        """Needs no leave to send: the place has moved on, so no other notifier knows of this message."""
        deadline, pauses = time.monotonic() + FOLLOW_UP_SECONDS, _pauses()
        try:
            while error.send_to_rest and time.monotonic() < deadline:
                await asyncio.sleep(next(pauses))
                try:
                    async with self._following_up:
                        await error.send_to_rest()
                except PartlyDeliveredError as again:
                    error = again
                else:
                    log.info("Sent to the rest of %s: %s", self._name, subject(message))
                    return
        except asyncio.CancelledError:
            self._give_up(message, error)
            raise
        self._give_up(message, error)

    def _give_up(self, message: Message, error: PartlyDeliveredError) -> None:
        self.watch.missed.inc()
        log.warning(
            'Only some recipients of %s got "%s", and it is not sent again: %s.', self._name, subject(message), error
        )


def _pauses() -> Iterator[float]:
    seconds = FIRST_RETRY_SECONDS
    while True:
        yield seconds
        seconds = min(2 * seconds, LONGEST_RETRY_SECONDS)
