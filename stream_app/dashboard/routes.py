"""What the dashboard answers. Routes under /api are public; those under /page serve the page and may change."""

import asyncio
from collections.abc import AsyncIterator, Awaitable
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import unquote

import numpy as np
import orjson
from aiohttp import web
from aiohttp.typedefs import Handler
from aiokafka.errors import KafkaError

from schemas.errors import WearcastError
from schemas.notes import Note
from stream_app.dashboard.feeds import Feeds
from stream_app.dashboard.forecasts import Forecasts
from stream_app.dashboard.guard import Tokens, add_security_headers, guard
from stream_app.dashboard.plan_view import plan_page
from stream_app.dashboard.requests import Listing, Logged, PlanListing, Question, Replacement, posted, queried
from stream_app.logbook.advised import Moment
from stream_app.worker.logbook import Entry, undo_of

_STATIC = Path(__file__).with_name("static")
_FEEDS = web.AppKey("feeds", Feeds)
_FORECASTS = web.AppKey("forecasts", Forecasts)
_TOKENS = web.AppKey("tokens", Tokens)
_RECORD_SECONDS = 15
_WORK_SECONDS = 5  # after which the page is told to ask again
_NEEDS_TYPES = "This needs the types' models. Start the dashboard with -c FILE."

Result = TypeVar("Result")
routes = web.RouteTableDef()


def build_app(feeds: Feeds, forecasts: Forecasts, tokens: Tokens) -> web.Application:
    app = web.Application(middlewares=[_errors_as_json, guard(tokens)], client_max_size=16 << 10)
    app[_FEEDS], app[_FORECASTS], app[_TOKENS] = feeds, forecasts, tokens
    app.on_response_prepare.append(add_security_headers)
    app.add_routes(routes)
    app.router.add_static("/static", _STATIC, name="static")
    return app


@routes.get("/", name="page")
async def _page(_: web.Request) -> web.Response:
    return web.Response(text=(_STATIC / "index.html").read_text(encoding="utf-8"), content_type="text/html")


@routes.get("/healthz", name="health")
async def _health(_: web.Request) -> web.Response:
    return web.Response(text="ok\n")


@routes.get("/api/components")
async def _components(request: web.Request) -> web.Response:
    asked, feeds = queried(Listing, request), request.app[_FEEDS]
    total, components = feeds.fleet.page(asked.selection, asked.offset, asked.limit)
    page = {"total": total, "offset": asked.offset, "limit": asked.limit}
    return _json(page | {"feed": feeds.condition, "components": components})


@routes.get("/api/components/{id:(?s:.+)}")
async def _component(request: web.Request) -> web.Response:
    # From the raw path, so that an id with "%2F" in it stays apart from one with a slash.
    return _json(_advisory(request, unquote(request.rel_url.raw_path.split("/", 3)[3])))


@routes.post("/api/replacements")
async def _replacement(request: web.Request) -> web.Response:
    asked = await posted(Replacement, request, '{"component": "tube-17", "life": 1}')
    if asked.life > (life := _advisory(request, asked.component)["life"]):
        raise web.HTTPConflict(text=f"The latest advice is on life {life}, so life {asked.life} cannot be ended here.")
    async with _on_kafka("the replacement", "Try again; it will not count twice."):
        return _json({"recorded": await request.app[_FEEDS].work_log.replace(asked.component, asked.life)})


@routes.post("/api/events")
async def _events(request: web.Request) -> web.Response:
    feeds, example = request.app[_FEEDS], '{"components": ["tube-17"], "event": "replaced"}'
    asked = await posted(Logged, request.clone(client_max_size=1 << 20), example)
    if feeds.condition == "loading":
        raise web.HTTPServiceUnavailable(text="The dashboard is still reading the topics. Try again in a moment.")
    events = feeds.work_log.events_of(Entry(**asked.model_dump()))
    async with _on_kafka("it", "Look whether it has arrived before you try again."):
        refused = await feeds.work_log.send(events)
    feeds.standing.hurry()
    return _json({"applied": refused is not None, "rejected": refused or {}})


@routes.get("/page/overview")
async def _overview(request: web.Request) -> web.Response:
    feeds = request.app[_FEEDS]
    standing = feeds.standing
    beside = {
        "feed": feeds.condition,
        "rejected": feeds.rejections.counts.total(),
        "silent_note": Note.SILENT,
        "may_write": request.app[_TOKENS].lets_write(request),
        "version": feeds.versions.newest if feeds.versions else 0,
        "has_plan": bool(standing.config.types),
        "on_calendar": standing.config.on_calendar is not False,
        "last_reading_at": standing.fleet.newest_calendar_time() or standing.read_at,
    }
    return _json(feeds.fleet.overview() | beside)


@routes.get("/page/plan")
async def _plan(request: web.Request) -> web.Response:
    asked, feeds = queried(PlanListing, request), _with_types(request)
    making = feeds.standing.opened(asked.machine or "") if asked.opened else feeds.standing.plan(asked.at)
    if (plan := await _soon(making)) is None:
        return _json({"working": True})
    return _json(plan_page(plan, asked.selection, asked.capacity, asked.offset, asked.limit, feeds.fleet.unapplied()))


@routes.get("/page/review")
async def _review(request: web.Request) -> web.Response:
    return _json({"types": await _soon(_with_types(request).standing.reviews())})


@routes.get("/page/component")
async def _component_page(request: web.Request) -> web.Response:
    """The id is in the query, because browsers rewrite a path that holds "." or ".."."""
    feeds, component = request.app[_FEEDS], request.query.get("id", "")
    advisory, table, planned = feeds.fleet.advisory(component), feeds.standing.fleet.table, None
    if feeds.standing.config.types and (plan := await _soon(feeds.standing.plan())):
        places = np.flatnonzero(plan.advice.views["row"] == table.ids.number(component))
        planned = next(plan.jobs(places).entries(), None)
    found = {"advisory": advisory, "planned": planned, "trail": feeds.fleet.trail(component) if advisory else []}
    waits = component in feeds.fleet.unapplied()
    return _json(
        found | {"unapplied": waits, "can_undo": waits or undo_of(feeds.standing.fleet, component) is not None}
    )


@routes.get("/page/readings")
async def _readings(request: web.Request) -> web.Response:
    if not (raw := request.app[_FEEDS].raw_readings(request.query.get("id", ""))):
        return _json({"points": []})
    with suppress(KafkaError):  # the page says so, and shows what it has
        await _soon(raw.catch_up())
    return _json({"points": [*raw.points], "on_calendar": raw.inputs.part_type.on_calendar})


@routes.get("/page/why")
async def _why(request: web.Request) -> web.Response:
    asked, feeds = queried(Question, request), request.app[_FEEDS]
    at = Moment.given(asked.at, "The time", is_end=True)
    return _json(await _soon(feeds.audits.answer(feeds.standing.config, asked.id, at)) or {"working": True})


@routes.get("/page/rejections")
async def _rejections(request: web.Request) -> web.Response:
    return _json({"reasons": request.app[_FEEDS].rejections.by_reason()})


@routes.get("/page/forecast")
async def _forecast(request: web.Request) -> web.Response:
    has_types = request.app[_FEEDS].standing.config.types
    return _json(request.app[_FORECASTS].latest() if has_types else {"error": _NEEDS_TYPES})


@web.middleware
async def _errors_as_json(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except WearcastError as error:
        return _json({"error": str(error)}, status=web.HTTPBadRequest.status_code)
    except web.HTTPError as error:
        kept = {name: error.headers[name] for name in ("Allow", "WWW-Authenticate") if name in error.headers}
        return _json({"error": error.text}, status=error.status, headers=kept)


def _advisory(request: web.Request, component: str) -> dict[str, Any]:
    if advisory := request.app[_FEEDS].fleet.advisory(component):
        return advisory
    if request.app[_FEEDS].condition == "loading":
        raise web.HTTPServiceUnavailable(text="The dashboard is still reading the topics. Try again in a moment.")
    raise web.HTTPNotFound(text="There is no advice on this component: it is new, retired or unknown.")


def _with_types(request: web.Request) -> Feeds:
    if not request.app[_FEEDS].standing.config.types:
        raise web.HTTPNotFound(text=_NEEDS_TYPES)
    return request.app[_FEEDS]


async def _soon(work: Awaitable[Result]) -> Result | None:
    """None if it takes long, as it does the first time."""
    with suppress(TimeoutError):
        return await asyncio.wait_for(work, _WORK_SECONDS)
    return None


@asynccontextmanager
async def _on_kafka(what: str, remedy: str) -> AsyncIterator[None]:
    try:
        async with asyncio.timeout(_RECORD_SECONDS):
            yield
    except (KafkaError, WearcastError, TimeoutError) as error:
        cause = str(error) or "no answer"
        raise web.HTTPServiceUnavailable(text=f"Kafka did not confirm {what} ({cause}). {remedy}") from error


def _json(body: object, **options: Any) -> web.Response:
    return web.Response(
        body=orjson.dumps(body, option=orjson.OPT_SERIALIZE_NUMPY), content_type="application/json", **options
    )
