"""Making a finished downtime's work list, beside the event loop."""

import asyncio
import logging
from collections.abc import Callable
from typing import Any, TypeVar

from aiokafka.errors import TopicAuthorizationFailedError

from schemas.config import Config
from schemas.errors import WearcastError
from stream_app.kafka.tick_advisories import tick_advisories
from stream_app.worker.claim import Claim
from stream_app.worker.downtimes import Finished
from stream_app.worker.work_records import Advisories, in_parts, work_list

Result = TypeVar("Result")

log = logging.getLogger(__name__)


async def work_records(claim: Claim, config: Config, downtime: Finished) -> list[bytes]:
    """Where trying again would not help, one record says why there is no list. Later ticks must not wait for it."""
    head = {name: value for name, value in downtime.content.items() if name != "counts"}
    try:
        advisories = await _read(claim, downtime)
        return await _aside(claim, lambda: in_parts(head | work_list(config, advisories, downtime.next)))
    except WearcastError as error:
        log.error("The downtime %r has no work list. %s `wearcast plan` gives today's.", head["tick"], error)
        return in_parts(head | {"error": str(error)})


async def _read(claim: Claim, downtime: Finished) -> Advisories:
    """All or none: a list of some parts would give away the hours and spares that the others need."""
    advisories, seen, topic = Advisories(), set[str](), claim.cluster.advisories

    def is_new(fields: dict[str, Any]) -> bool:
        """A component's own tick may have the same id."""
        was_seen = (component := fields.get("component", "")) in seen
        seen.add(component)
        return not was_seen

    try:
        async for found in tick_advisories(claim.fetcher, topic, downtime.content, dict(downtime.headers), is_new):
            await _aside(claim, advisories.add, [one.text for one in found])
    except TopicAuthorizationFailedError:
        raise WearcastError(f"The workers may not read {topic}. Grant them Read on it.") from None
    if len(advisories) < sum(downtime.content["counts"].values()):
        raise WearcastError(f"Kafka no longer has all of its advisories. Raise the retention of {topic}.")
    return advisories


async def _aside(claim: Claim, work: Callable[..., Result], *arguments: Any) -> Result:
    task = asyncio.ensure_future(asyncio.to_thread(work, *arguments))
    try:
        while not task.done():
            claim.health.busy()
            await asyncio.wait([task], timeout=0.25)
        return task.result()
    except WearcastError:
        raise
    except Exception as error:
        log.exception("A bug in wearcast. Please report this:")
        raise WearcastError(f"Making it failed with {type(error).__name__}; the worker's log has more.") from error
    finally:
        task.cancel()
