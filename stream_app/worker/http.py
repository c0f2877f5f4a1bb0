"""The worker's probes and metrics."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from schemas.errors import WearcastError
from stream_app.worker.worker import Worker


@asynccontextmanager
async def serving_http(worker: Worker, host: str, port: int) -> AsyncIterator[int]:
    """Gives the port. A worker that is stuck exits by itself, so to be alive is to answer at all."""

    async def alive(_: web.Request) -> web.Response:
        return web.Response(text="ok\n")

    async def ready(_: web.Request) -> web.Response:
        return web.Response(text="ready\n") if worker.is_ready else web.Response(text="not ready\n", status=503)

    async def metrics(_: web.Request) -> web.Response:
        return web.Response(
            body=generate_latest(worker.metrics.registry), headers={"Content-Type": CONTENT_TYPE_LATEST}
        )

    site = web.Application()
    site.add_routes([web.get("/healthz", alive), web.get("/readyz", ready), web.get("/metrics", metrics)])
    runner = web.AppRunner(site, access_log=None, shutdown_timeout=1)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, host, port).start()
        except OSError as error:
            raise WearcastError(f"Cannot listen on {host}:{port}: {error.strerror}. Choose another --http.") from None
        yield runner.addresses[0][1]
    finally:
        await runner.cleanup()
