"""Running the dashboard."""

from collections.abc import Callable

from stream_app.dashboard.feeds import Feeds
from stream_app.dashboard.forecasts import Forecasts
from stream_app.dashboard.routes import build_app
from stream_app.http_server import listening
from stream_app.kafka.cluster import Cluster


async def serve(
    cluster: Cluster, address: tuple[str, int], token: bytes | None, forecasts: Forecasts, ready: Callable[[str], None]
) -> None:
    """Until cancelled. `ready` is given the page's address as soon as it answers."""
    feeds = Feeds(cluster)
    async with listening(build_app(feeds, forecasts, token), *address) as url:
        ready(url)
        await feeds.run()
