"""The workers' state as the dashboard has read it, and what is worked out from it: the plan and the review."""

import asyncio
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from schemas.config import Config
from schemas.errors import WearcastError
from stream_app.core.ahead import PlannedDowntime
from stream_app.core.fleet import Fleet
from stream_app.core.plan import Plan
from stream_app.core.records import Records
from stream_app.reports.review import refit_command, reviews_of
from stream_app.worker.planning import coming_downtimes, given_downtimes

HORIZON = 4
_FRESH_SECONDS = 30  # a plan for "now" ages even if nothing is read
_REST_PER_COMPONENT = 5e-5  # seconds; several times what planning for one takes
Result = TypeVar("Result")


@dataclass(frozen=True)
class Changes:
    """Components whose state was written, in columns."""

    components: list[str]
    life: NDArray
    retired: NDArray
    newest: NDArray  # the time of its latest reading or event
    began: NDArray  # the time of the event that began its life, else minus infinity
    began_failed: NDArray
    damage: NDArray
    repaired_at: NDArray  # in this life, else minus infinity
    has_withdrawn: NDArray


@dataclass
class _Work(Generic[Result]):
    task: asyncio.Task[Result]
    version: int
    began: float
    rests_until: float = 0.0


class Standing:
    def __init__(self, config: Config, place: Sequence[str] = ()) -> None:
        """`place` has the flags with which a command reaches this plant."""
        self.config, self.fleet, self._place = config, Fleet(config.types, register=config.plant), place
        self.read_at: float | None = None  # when a worker last stored a new reading, in epoch seconds
        self._lock = asyncio.Lock()  # a thread reads the rows, which meanwhile must stand still
        self._version = 0
        self._works: dict[tuple, _Work] = {}
        self._readings = np.zeros(0, np.int64)

    async def go_by(self, config: Config) -> None:
        async with self._lock:
            self.config, self.fleet = config, Fleet(config.types, register=config.plant, table=self.fleet.table)
            self._works = {}

    async def take(self, records: Records) -> Changes:
        table = self.fleet.table
        async with self._lock:
            numbers = np.unique(table.restore(records))
        rows, components = table.rows.take(numbers), [key.decode() for key in table.ids.encoded(numbers)]
        if len(numbers):
            self._version += 1
            self._note_readings(numbers, rows["readings"], int(records.index["stamp_ms"].max()) / 1000)
        began = np.where(rows["dated"], rows["event_time"], -np.inf)
        return Changes(
            *(components, rows["life"], rows["retired"] | (rows["life"] == 0), rows["last"], began),
            *(rows["began_failed"], rows["damage"], np.where(rows["corrected"], rows["corrected_time"], -np.inf)),
            rows["has_withdrawn"],
        )

    async def plan(self, at: str | float | None = None) -> Plan:
        """Of the whole fleet, in which each group has its own stops. So one plan serves whichever is asked for."""
        given = None if at is None else given_downtimes(self.config, at, None, time.time())

        def work() -> Plan:
            return Plan(self.fleet, self.config, given or self._coming(), HORIZON)

        return await self._latest(("plan", at), work)

    async def opened(self, machine: str) -> Plan:
        """Of a machine that has stopped unplanned, for now. What waits, waits for its group's next downtime."""
        if not (number := self.fleet.table.machines.number(machine)):
            raise WearcastError("No part is known to be in this machine.")

        def work() -> Plan:
            return Plan(self.fleet, self.config, self._coming(), HORIZON, opened=number)

        return await self._latest(("opened", machine), work)

    async def reviews(self) -> dict[str, dict[str, Any]]:
        def work() -> dict[str, dict[str, Any]]:
            return reviews_of(self.fleet, {name: refit_command(name, self._place) for name in self.config.types})

        return await self._latest(("review",), work)

    def hurry(self) -> None:
        """Somebody is waiting to see what they have just done."""
        for work in self._works.values():
            work.rests_until = 0

    def _coming(self) -> PlannedDowntime:
        return coming_downtimes(self.config, self.fleet, time.time())

    async def _latest(self, key: tuple, make: Callable[[], Result]) -> Result:
        """Made again once the state has moved on, but a large fleet's only after a rest."""
        work, now = self._works.pop(key, None), time.monotonic()
        is_old = work and (work.version != self._version or now > work.began + _FRESH_SECONDS)
        if not work or (work.task.done() and is_old and now > work.rests_until):
            work = _Work(asyncio.create_task(self._in_thread(key, make)), self._version, now)
        self._works = dict([*self._works.items()][-3:]) | {key: work}
        config, result = self.config, await asyncio.shield(work.task)
        return result if config is self.config else await self._latest(key, make)

    async def _in_thread(self, key: tuple, make: Callable[[], Result]) -> Result:
        async with self._lock:
            self.fleet.finish_restore()
            result = await asyncio.to_thread(make)
        if work := self._works.get(key):
            work.rests_until = time.monotonic() + _REST_PER_COMPONENT * self.fleet.table.ids.count
        return result

    def _note_readings(self, numbers: NDArray, readings: NDArray, stamp: float) -> None:
        if numbers[-1] >= len(self._readings):
            self._readings = np.pad(self._readings, (0, 2 * numbers[-1]))
        if ((readings != self._readings[numbers]) & (readings > 0)).any():
            self.read_at = max(self.read_at or 0, stamp)
        self._readings[numbers] = readings
