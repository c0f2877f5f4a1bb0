"""`wearcast why` for the component's page. It reads whole partitions, so it runs only when somebody asks."""

import asyncio
import time
from typing import Any

from aiokafka.errors import KafkaError

from schemas.config import Config
from schemas.errors import WearcastError
from stream_app.kafka.cluster import Cluster
from stream_app.logbook.advised import TimeBound
from stream_app.logbook.why import why

_KEPT, _FRESH_SECONDS, _REST_PER_SECOND_WORKED = 8, 3, 10


class Audits:
    def __init__(self, cluster: Cluster) -> None:
        self._cluster, self._one_at_a_time = cluster, asyncio.Lock()
        self._asked: dict[tuple[str, TimeBound], asyncio.Task[tuple[dict[str, Any], float]]] = {}

    async def answer(self, config: Config, component: str, at: TimeBound) -> dict[str, Any]:
        """It goes on if the caller stops waiting."""
        task = self._asked.pop((component, at), None)
        if not task or (task.done() and time.monotonic() > task.result()[1]):
            task = asyncio.create_task(self._made(config, component, at))
        for forgotten in [*self._asked][:-_KEPT]:
            self._asked.pop(forgotten).cancel()
        self._asked[component, at] = task
        return (await asyncio.shield(task))[0]

    async def _made(self, config: Config, component: str, at: TimeBound) -> tuple[dict[str, Any], float]:
        """With the time at which it is old."""
        async with self._one_at_a_time:
            began = time.monotonic()
            try:
                answer = await why(self._cluster, config, component, at)
            except WearcastError as error:
                answer = {"error": str(error)}
            except KafkaError:
                return {"error": "Kafka cannot be reached. This is tried again."}, 0
        ended = time.monotonic()
        return answer, ended + max(_FRESH_SECONDS, _REST_PER_SECOND_WORKED * (ended - began))
