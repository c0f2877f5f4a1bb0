"""What the dashboard answers. Routes under /api are public; those under /page serve the page and may change."""

import asyncio
from collections.abc import Awaitable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar
from urllib.parse import unquote

from aiohttp import web
from aiohttp.typedefs import Handler
from aiokafka.errors import KafkaError

from schemas.errors import WearcastError
from schemas.messages import Kind
from schemas.notes import Note
from stream_app.dashboard import writes  # noqa: F401  (for its routes)
from stream_app.dashboard.answers import FEEDS, advisory_on, as_json, routes, with_orders
from stream_app.dashboard.feeds import Feeds
from stream_app.dashboard.forecasts import Forecasts
from stream_app.dashboard.guard import AccessTokens, add_security_headers, guard
from stream_app.dashboard.plan_view import plan_page, planned
from stream_app.dashboard.requests import InView, ListQuery, PlanQuery, Question, queried
from stream_app.logbook.advised import TimeBound

_STATIC = Path(__file__).with_name("static")
_FORECASTS = web.AppKey("forecasts", Forecasts)
_TOKENS = web.AppKey("tokens", AccessTokens)
_MOST_NAMED = 20
_WORK_SECONDS = 5  # after which the page is told to ask again
_NEEDS_TYPES = "This needs the types' models. Start the dashboard with -c FILE."

Result = TypeVar("Result")


def build_app(feeds: Feeds, forecasts: Forecasts, tokens: AccessTokens) -> web.Application:
    app = web.Application(middlewares=[_errors_as_json, guard(tokens)], client_max_size=16 << 10)
    app[FEEDS], app[_FORECASTS], app[_TOKENS] = feeds, forecasts, tokens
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
    asked, feeds = queried(ListQuery, request), request.app[FEEDS]
    total, components = feeds.advised().page(asked.selection, asked.offset, asked.limit)
    page = {"total": total, "offset": asked.offset, "limit": asked.limit}
    return as_json(page | {"feed": feeds.condition, "components": with_orders(components, feeds.orders)})


@routes.get("/api/components/{id:(?s:.+)}")
async def _component(request: web.Request) -> web.Response:
    # From the raw path, so that an id with "%2F" in it stays apart from one with a slash.
    advisory = advisory_on(request, unquote(request.rel_url.raw_path.split("/", 3)[3]))
    return as_json(with_orders([advisory], request.app[FEEDS].orders)[0])


@routes.get("/page/overview")
async def _overview(request: web.Request) -> web.Response:
    feeds, text = request.app[FEEDS], request.query.get("q")
    standing, waiting = feeds.standing, feeds.work_log.waiting()
    beside = {
        "feed": feeds.condition,
        "has_workers": feeds.has_workers,
        "waiting": [line.as_json() for line in waiting[:_MOST_NAMED]],
        "more_waiting": max(len(waiting) - _MOST_NAMED, 0),
        "retired": feeds.fleet.retired(text, _MOST_NAMED) if text else [],
        "rejected": feeds.rejections.counts.total(),
        "silent_note": Note.SILENT,
        "may_write": request.app[_TOKENS].lets_write(request),
        "version": feeds.versions.newest if feeds.versions else 0,
        "has_plan": bool(standing.config.types),
        "on_calendar": standing.config.on_calendar is not False,
        "last_reading_at": standing.fleet.newest_calendar_time() or standing.read_at,
    }
    return as_json(feeds.advised().overview() | beside)


@routes.get("/page/plan")
async def _plan(request: web.Request) -> web.Response:
    asked, feeds = queried(PlanQuery, request), _with_types(request)
    making = feeds.standing.opened(asked.machine or "") if asked.opened else feeds.standing.plan(asked.at)
    if (plan := await _soon(making)) is None:
        return as_json({"working": True})
    page = plan_page(plan, asked.selection, asked.capacity, asked.offset, asked.limit, _ended(feeds))
    lists = (
        page["components"],
        page["work"],
        page.get("waiting", ()),
        *(one["jobs"] for one in page.get("machines", ())),
    )
    with_orders([entry for own in lists for entry in own], feeds.orders)
    return as_json(page)


@routes.get("/page/review")
async def _review(request: web.Request) -> web.Response:
    return as_json({"types": await _soon(_with_types(request).standing.reviews())})


@routes.get("/page/component")
async def _component_page(request: web.Request) -> web.Response:
    """The id is in the query, because browsers rewrite a path that holds "." or ".."."""
    asked, feeds = queried(InView, request), request.app[FEEDS]
    advisory, row, entry, plan = (
        feeds.advised().advisory(asked.id),
        feeds.standing.fleet.table.row_of(asked.id),
        None,
        None,
    )
    if feeds.standing.config.types and (plan := await _soon(feeds.standing.plan(asked.at))):
        entry = planned(plan, asked.selection, asked.capacity, _ended(feeds), asked.id)
    with_orders([one for one in (advisory, entry) if one], feeds.orders)
    return as_json(
        {"advisory": advisory, "planned": entry, "trail": feeds.fleet.trail(asked.id) if advisory else []}
        | {"working": bool(feeds.standing.config.types and not plan), "retired": bool(row["retired"])}
        | {"lines": [line.as_json() for line in feeds.work_log.book.lines(asked.id)]}
    )


@routes.get("/page/readings")
async def _readings(request: web.Request) -> web.Response:
    if not (raw := request.app[FEEDS].raw_readings(request.query.get("id", ""))):
        return as_json({"points": []})
    with suppress(KafkaError):  # the page says so, and shows what it has
        await _soon(raw.catch_up())
    return as_json(raw.shown())


@routes.get("/page/why")
async def _why(request: web.Request) -> web.Response:
    asked, feeds = queried(Question, request), request.app[FEEDS]
    at = TimeBound.given(asked.at, "The time", is_end=True)
    return as_json(await _soon(feeds.audits.answer(feeds.standing.config, asked.id, at)) or {"working": True})


@routes.get("/page/rejections")
async def _rejections(request: web.Request) -> web.Response:
    return as_json({"reasons": request.app[FEEDS].rejections.by_reason()})


@routes.get("/page/forecast")
async def _forecast(request: web.Request) -> web.Response:
    has_types = request.app[FEEDS].standing.config.types
    return as_json(request.app[_FORECASTS].latest() if has_types else {"error": _NEEDS_TYPES})


@web.middleware
async def _errors_as_json(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except WearcastError as error:
        return as_json({"error": str(error)}, status=web.HTTPBadRequest.status_code)
    except web.HTTPError as error:
        kept = {name: error.headers[name] for name in ("Allow", "WWW-Authenticate") if name in error.headers}
        return as_json({"error": error.text}, status=error.status, headers=kept)


def _ended(feeds: Feeds) -> set[str]:
    return {line.component for line in feeds.work_log.waiting() if line.stands and line.kind != Kind.CORRECTED}


def _with_types(request: web.Request) -> Feeds:
    if not request.app[FEEDS].standing.config.types:
        raise web.HTTPNotFound(text=_NEEDS_TYPES)
    return request.app[FEEDS]


async def _soon(work: Awaitable[Result]) -> Result | None:
    """None if it takes long, as it does the first time."""
    with suppress(TimeoutError):
        return await asyncio.wait_for(work, _WORK_SECONDS)
    return None
