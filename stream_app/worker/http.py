"""The probes and metrics of a worker or a notifier."""

from collections.abc import Callable
from typing import Protocol

from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, generate_latest


class Scraped(Protocol):
    registry: CollectorRegistry

    @property
    def before_scrape(self) -> Callable[[], None]: ...


def probes(is_ready: Callable[[], bool], metrics: Scraped) -> web.Application:
    """A worker that is stuck exits by itself, so to be alive is to answer at all."""

    async def alive(_: web.Request) -> web.Response:
        return web.Response(text="ok\n")

    async def ready(_: web.Request) -> web.Response:
        return web.Response(text="ready\n") if is_ready() else web.Response(text="not ready\n", status=503)

    async def series(_: web.Request) -> web.Response:
        metrics.before_scrape()
        return web.Response(body=generate_latest(metrics.registry), headers={"Content-Type": CONTENT_TYPE_LATEST})

    site = web.Application()
    site.add_routes([web.get("/healthz", alive), web.get("/readyz", ready), web.get("/metrics", series)])
    return site
