"""One token for all of a process's connections, renewed well before it expires."""

import asyncio
import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field

from schemas.errors import WearcastError

RETRY_SECONDS = 1.0  # between requests for a token, however many connections want one
_SPARE_WAIT_SECONDS = 0.5  # for a new token, while the old one still holds

log = logging.getLogger(__name__)


class NoTokenError(WearcastError):
    def __init__(self, message: str, *, may_pass: bool = False) -> None:
        super().__init__(message)
        self.may_pass = may_pass


@dataclass(frozen=True)
class Token:
    text: str = field(repr=False)
    seconds: float  # its lifetime


class Tokens:
    """Serves any thread and event loop. `fetch` blocks, so it runs in a thread, and raises NoTokenError."""

    def __init__(self, fetch: Callable[[], Token]) -> None:
        self._fetch, self._lock = fetch, threading.Lock()
        self._text, self._renew_at, self._expires_at = "", 0.0, 0.0
        self._attempt: Future[Token | Exception] | None = None
        self._retry_at, self._is_failing = 0.0, False

    async def current(self) -> str:
        """From half of a token's life on, a new one is asked for. The old one serves until that comes."""
        if time.monotonic() < self._renew_at:
            return self._text
        attempt = self._begin_or_join()
        with suppress(TimeoutError):
            await asyncio.wait_for(asyncio.wrap_future(attempt), _SPARE_WAIT_SECONDS)
        if time.monotonic() < self._expires_at:
            return self._text
        if isinstance(outcome := await asyncio.wrap_future(attempt), Exception):
            raise outcome.with_traceback(None)
        return outcome.text

    def refused(self, text: str) -> None:
        """It may have been revoked, or its key withdrawn, so the next call asks for another."""
        with self._lock:
            if text == self._text:
                self._renew_at = self._expires_at = 0.0

    def _begin_or_join(self) -> Future[Token | Exception]:
        with self._lock:
            if self._attempt is None or (self._attempt.done() and time.monotonic() >= self._retry_at):
                self._attempt = Future()
                self._attempt.set_running_or_notify_cancel()  # so no caller that gives up cancels it for the others
                threading.Thread(target=self._renew, args=(self._attempt,), daemon=True).start()
            return self._attempt

    def _renew(self, attempt: Future[Token | Exception]) -> None:
        outcome: Token | Exception
        began = time.monotonic()
        try:
            outcome = token = self._fetch()
        except Exception as error:
            outcome = error
            if self._text and not self._is_failing:  # the first token's failure is the command's own error
                self._is_failing = True
                log.warning("%s Trying again. Work goes on until the present token expires, and then waits.", error)
        else:
            with self._lock:
                self._text = token.text
                self._renew_at, self._expires_at = began + token.seconds / 2, began + token.seconds
            if self._is_failing:
                self._is_failing = False
                log.info("The token is renewed.")
        self._retry_at = time.monotonic() + RETRY_SECONDS
        attempt.set_result(outcome)
