"""What the dashboard answers. Routes under /api are public; those under /page serve the page and may change."""

import asyncio
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import unquote

import orjson
from aiohttp import web
from aiohttp.typedefs import Handler
from aiokafka.errors import KafkaError
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from schemas.errors import WearcastError
from schemas.fields import MOST_ID_BYTES
from schemas.messages import Id
from schemas.notes import Note
from stream_app.dashboard.feeds import Feeds
from stream_app.dashboard.fleet_view import STATUSES, Selection, Status
from stream_app.dashboard.forecasts import Forecasts
from stream_app.dashboard.guard import add_security_headers, guard

MOST_PAGE_SIZE = 1000
_STATIC = Path(__file__).with_name("static")
_FEEDS = web.AppKey("feeds", Feeds)
_FORECASTS = web.AppKey("forecasts", Forecasts)
_RECORD_SECONDS = 15

Model = TypeVar("Model", bound=BaseModel)
routes = web.RouteTableDef()


class _Listing(BaseModel):
    model_config = ConfigDict(extra="forbid")

    q: str = Field("", max_length=MOST_ID_BYTES)
    group: str | None = None
    type: str | None = None
    action: list[Status] = list(STATUSES)
    silent: bool = False
    offset: int = Field(0, ge=0, lt=1 << 40)
    limit: int = Field(100, ge=1, le=MOST_PAGE_SIZE)


class _Replacement(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)

    component: Id
    life: int = Field(ge=1)


def build_app(feeds: Feeds, forecasts: Forecasts, token: bytes | None) -> web.Application:
    app = web.Application(middlewares=[_errors_as_json, guard(token)], client_max_size=16 << 10)
    app[_FEEDS], app[_FORECASTS] = feeds, forecasts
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
    actions = {"action": request.query.getall("action")} if "action" in request.query else {}
    asked = _checked(_Listing, {**request.query, **actions})
    feeds = request.app[_FEEDS]
    selection = Selection(asked.q, asked.group, asked.type, asked.action, asked.silent)
    total, components = feeds.fleet.page(selection, asked.offset, asked.limit)
    page = {"total": total, "offset": asked.offset, "limit": asked.limit}
    return _json(page | {"feed": feeds.condition, "components": components})


@routes.get("/api/components/{id:(?s:.+)}")
async def _component(request: web.Request) -> web.Response:
    # From the raw path, so that an id with "%2F" in it stays apart from one with a slash.
    return _json(_advisory(request, unquote(request.rel_url.raw_path.split("/", 3)[3])))


@routes.post("/api/replacements")
async def _replacement(request: web.Request) -> web.Response:
    try:
        asked = _checked(_Replacement, orjson.loads(await request.read()))
    except orjson.JSONDecodeError:
        raise web.HTTPBadRequest(text='Send JSON such as {"component": "tube-17", "life": 1}.') from None
    if asked.life > (life := _advisory(request, asked.component)["life"]):
        raise web.HTTPConflict(text=f"The latest advice is on life {life}, so life {asked.life} cannot be ended here.")
    try:
        async with asyncio.timeout(_RECORD_SECONDS):
            return _json({"recorded": await request.app[_FEEDS].replacements.record(asked.component, asked.life)})
    except (KafkaError, WearcastError, TimeoutError) as error:
        cause = str(error) or "no answer"
        raise web.HTTPServiceUnavailable(
            text=f"Kafka did not confirm the replacement ({cause}). Try again; it will not count twice."
        ) from error


@routes.get("/page/overview")
async def _overview(request: web.Request) -> web.Response:
    feeds = request.app[_FEEDS]
    beside = {"feed": feeds.condition, "rejected": feeds.rejections.counts.total(), "silent_note": Note.SILENT}
    return _json(feeds.fleet.overview() | beside)


@routes.get("/page/component")
async def _component_page(request: web.Request) -> web.Response:
    """The id is in the query, because browsers rewrite a path that holds "." or ".."."""
    fleet, component = request.app[_FEEDS].fleet, request.query.get("id", "")
    advisory = fleet.advisory(component)
    return _json({"advisory": advisory, "trail": advisory and fleet.trail(component)})


@routes.get("/page/rejections")
async def _rejections(request: web.Request) -> web.Response:
    return _json({"reasons": request.app[_FEEDS].rejections.by_reason()})


@routes.get("/page/forecast")
async def _forecast(request: web.Request) -> web.Response:
    return _json(request.app[_FORECASTS].latest())


@web.middleware
async def _errors_as_json(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except web.HTTPError as error:
        kept = {name: error.headers[name] for name in ("Allow", "WWW-Authenticate") if name in error.headers}
        return _json({"error": error.text}, status=error.status, headers=kept)


def _advisory(request: web.Request, component: str) -> dict[str, Any]:
    if advisory := request.app[_FEEDS].fleet.advisory(component):
        return advisory
    if request.app[_FEEDS].condition == "loading":
        raise web.HTTPServiceUnavailable(text="The dashboard is still reading the topics. Try again in a moment.")
    raise web.HTTPNotFound(text="There is no advice on this component: it is new, retired or unknown.")


def _checked(model: type[Model], given: object) -> Model:
    try:
        return model.model_validate(given)
    except ValidationError as error:
        first = error.errors()[0]
        mistake = f"{first['loc'][0]}: {first['msg']}" if first["loc"] else "Send a JSON object"
        raise web.HTTPBadRequest(text=f"{mistake}. The fields are {', '.join(model.model_fields)}.") from None


def _json(body: object, **options: Any) -> web.Response:
    return web.Response(body=orjson.dumps(body), content_type="application/json", **options)
