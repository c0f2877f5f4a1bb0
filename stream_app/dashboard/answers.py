"""What the routes that read and those that write have in common."""

from typing import Any

import orjson
from aiohttp import web

from stream_app.core.work.work_list import job_id
from stream_app.dashboard.feeds import Feeds
from stream_app.kafka.jobs import Orders

FEEDS = web.AppKey("feeds", Feeds)
STILL_READING = "The dashboard is still reading the topics. Try again in a moment."

routes = web.RouteTableDef()


def as_json(body: object, **options: Any) -> web.Response:
    content = orjson.dumps(body, option=orjson.OPT_SERIALIZE_NUMPY)
    return web.Response(body=content, content_type="application/json", **options)


def advisory_on(request: web.Request, component: str) -> dict[str, Any]:
    if advisory := request.app[FEEDS].advised().advisory(component):
        return advisory
    if request.app[FEEDS].condition == "loading":
        raise web.HTTPServiceUnavailable(text=STILL_READING)
    raise web.HTTPNotFound(text="There is no advice on this component: it is new, retired or unknown.")


def with_orders(entries: list[dict[str, Any]], orders: Orders) -> list[dict[str, Any]]:
    """The same entries. Those whose job has an order gain its number."""
    for entry in entries:
        if order := orders.number_of(job_id(entry["component"], entry["life"])):
            entry["order"] = order
    return entries
