"""Running the dashboard."""

import os
from collections.abc import Callable

from aiohttp import web

from schemas.errors import WearcastError
from stream_app.kafka.cluster import Cluster
from stream_app.web.feeds import Feeds
from stream_app.web.forecasts import Forecasts
from stream_app.web.routes import build_app


async def serve(
    cluster: Cluster, address: tuple[str, int], token: bytes | None, forecasts: Forecasts, ready: Callable[[str], None]
) -> None:
    """Until cancelled. `ready` is given the page's address as soon as it answers."""
    feeds = Feeds(cluster)
    runner = web.AppRunner(build_app(feeds, forecasts, token), access_log=None, shutdown_timeout=2)
    await runner.setup()
    try:
        ready(await _listen(runner, *address))
        await feeds.run()
    finally:
        await runner.cleanup()


async def _listen(runner: web.AppRunner, host: str, port: int) -> str:
    shown = f"[{host}]" if ":" in host else host
    try:
        await web.TCPSite(runner, host, port).start()
    except (OSError, UnicodeError) as error:
        number = getattr(error, "errno", None) or -1
        cause = os.strerror(number).lower() if number > 0 else "no such host"
        raise WearcastError(f"Cannot listen on {shown}:{port}: {cause}. Give --http another address.") from error
    return f"http://{shown}:{runner.addresses[0][1]}"
