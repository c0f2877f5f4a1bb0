"""The routes of the logbook and of work orders."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import numpy as np
from aiohttp import web
from aiokafka.errors import KafkaError, TopicAuthorizationFailedError

from schemas.times import iso_text
from stream_app.dashboard.answers import FEEDS, STILL_READING, advisory_on, as_json, routes
from stream_app.dashboard.feeds import Feeds
from stream_app.dashboard.requests import LogbookQuery, Logged, OrderRequest, ReplacementRequest, posted, queried
from stream_app.kafka.connection import UnreachableError
from stream_app.logbook.drafts import MOST_COMPONENTS, LogRequest, drafts

RECORD_SECONDS = 15
_AGAIN = "Try again once it is back: nothing will count twice."


@routes.get("/api/events")
async def _logbook(request: web.Request) -> web.Response:
    asked, book = queried(LogbookQuery, request), request.app[FEEDS].work_log.book
    if bool(asked.component) == bool(asked.machine):
        raise web.HTTPBadRequest(text="Give either `component` or `machine`.")
    table, components = book.fleet.table, [asked.component or ""]
    if asked.machine:
        rows = np.flatnonzero(table.rows.get("machine") == (table.machines.number(asked.machine) or -1))
        components = [name.decode() for name in table.ids.encoded(rows[:MOST_COMPONENTS])]
    lines = (line for component in components for line in book.lines(component))
    return as_json({"events": [line.as_json() for line in sorted(lines, key=lambda line: line.time or np.inf)]})


@routes.post("/api/events")
async def _events(request: web.Request) -> web.Response:
    feeds, example = request.app[FEEDS], '{"components": ["tube-17"], "event": "replaced"}'
    asked = await posted(Logged, request.clone(client_max_size=1 << 20), example)
    async with _on_kafka(feeds):
        drafted = drafts(
            feeds.work_log.book, entry := LogRequest(**asked.model_dump(exclude={"confirmed"})), time.time()
        )
        warnings = [warning for one in drafted for warning in one.warnings]
        outcomes = await feeds.work_log.write(entry) if asked.confirmed or not warnings else []
    return as_json(
        {
            "applied": bool(outcomes) and all(one.fate != "waiting" for one in outcomes),
            "rejected": {one.draft.event["component"]: one.refusal for one in outcomes if one.refusal},
            "events": [one.as_json() for one in outcomes],
            "warnings": warnings,
        }
    )


@routes.post("/api/replacements")
async def _replacement(request: web.Request) -> web.Response:
    asked, feeds = await posted(ReplacementRequest, request, '{"component": "tube-17", "life": 1}'), request.app[FEEDS]
    advisory, newest = advisory_on(request, asked.component), feeds.fleet.newest_time(asked.component)
    if asked.life > (life := advisory["life"]):
        raise web.HTTPConflict(text=f"The latest advice is on life {life}, so life {asked.life} cannot be ended here.")
    if asked.life < life or advisory.get("replaced"):
        return as_json({"recorded": False})
    # Never before the newest reading, or the old part's damage would be handed to the new one.
    when = iso_text(max(time.time(), newest)) if isinstance(advisory["time"], str) else max(advisory["time"], newest)
    async with _on_kafka(feeds):
        [outcome] = await feeds.work_log.write(
            LogRequest([asked.component], "replaced", when, lives={asked.component: life})
        )
    if outcome.refusal:
        raise web.HTTPConflict(text=outcome.sentence)
    return as_json({"recorded": outcome.fate != "repeat"})


@routes.post("/api/orders")
async def _order(request: web.Request) -> web.Response:
    asked = await posted(OrderRequest, request, '{"job": "3f2a9c1b5d7e8a60", "order": "WO-4711"}')
    async with _on_kafka(feeds := request.app[FEEDS]):
        await feeds.orders.record(asked.job, str(asked.order))
    return as_json({"recorded": True})


@asynccontextmanager
async def _on_kafka(feeds: Feeds) -> AsyncIterator[None]:
    if feeds.condition != "live":
        offline = f"Kafka cannot be reached, so this was not logged. {_AGAIN}"
        raise web.HTTPServiceUnavailable(text=STILL_READING if feeds.condition == "loading" else offline)
    try:
        async with asyncio.timeout(RECORD_SECONDS):
            yield
    except TopicAuthorizationFailedError:
        raise web.HTTPForbidden(text="The dashboard's Kafka login may not write this. See docs/security.md.") from None
    except (KafkaError, UnreachableError, OSError):
        raise web.HTTPServiceUnavailable(text=f"Kafka did not confirm this. {_AGAIN}") from None
