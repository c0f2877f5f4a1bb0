"""The forecast, made by `wearcast forecast` in a child process: it takes seconds of CPU, and pages must not wait."""

import asyncio
import sys
import time
from collections.abc import Sequence
from typing import Any

import orjson

from schemas.times import iso_text

_FRESH_SECONDS = 15
RETRY_SECONDS = 2.0
_REST_PER_SECOND_WORKED = 5


class Forecasts:
    """Makes one only while somebody is looking, and one at a time."""

    def __init__(self, arguments: Sequence[str]) -> None:
        self._arguments = arguments
        self._latest: dict[str, Any] = {}
        self._making: asyncio.Task | None = None
        self._stale_at = 0.0

    def latest(self) -> dict[str, Any]:
        """The last `forecast` and its `time`, if any, and an `error` if the last try failed. Starts another if due."""
        if time.monotonic() > self._stale_at and (self._making is None or self._making.done()):
            self._making = asyncio.create_task(self._make(self._arguments))
        return self._latest

    async def _make(self, arguments: Sequence[str]) -> None:
        began = time.monotonic()
        command = [sys.executable, "-P", "-m", "stream_app.cli", "forecast", "--json", "--as-applied"]
        pipe = asyncio.subprocess.PIPE
        child = await asyncio.create_subprocess_exec(*command, *arguments, stdout=pipe, stderr=pipe)
        try:
            out, err = await child.communicate()
        finally:
            if child.returncode is None:
                child.kill()
        rest = max(_FRESH_SECONDS, _REST_PER_SECOND_WORKED * (time.monotonic() - began))
        if child.returncode == 0:
            self._latest = {"forecast": orjson.loads(out), "time": iso_text(time.time())}
        else:
            last_line = err.decode(errors="replace").strip().rpartition("\n")[2]
            self._latest |= {"error": last_line or f"`wearcast forecast` ended with status {child.returncode}."}
            if "Kafka" in last_line:  # the time went in waiting and not in work, and the cause may pass at any moment
                rest = RETRY_SECONDS
        self._stale_at = time.monotonic() + rest
