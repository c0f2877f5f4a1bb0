"""Running the dashboard."""

from collections.abc import Callable

from stream_app.dashboard.feeds import Feeds
from stream_app.dashboard.forecasts import Forecasts
from stream_app.dashboard.guard import AccessTokens
from stream_app.dashboard.routes import build_app
from stream_app.http_server import listening


async def serve(
    feeds: Feeds, address: tuple[str, int], tokens: AccessTokens, forecasts: Forecasts, ready: Callable[[str], None]
) -> None:
    """Until cancelled. `ready` is given the page's address as soon as it answers."""
    async with listening(build_app(feeds, forecasts, tokens), *address) as url:
        ready(url)
        await feeds.run()
