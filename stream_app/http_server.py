"""Serving HTTP, for the dashboard and for a worker's probes."""

import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiohttp import web

from schemas.errors import WearcastError


@asynccontextmanager
async def listening(app: web.Application, host: str, port: int) -> AsyncIterator[str]:
    """Gives the address at which the application answers until the block ends."""
    shown = f"[{host}]" if ":" in host else host
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=2)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, host, port).start()
        except (OSError, UnicodeError) as error:
            number = getattr(error, "errno", None) or -1
            cause = os.strerror(number).lower() if number > 0 else "no such host"
            raise WearcastError(f"Cannot listen on {shown}:{port}: {cause}. Give --http another address.") from error
        yield f"http://{shown}:{runner.addresses[0][1]}"
    finally:
        await runner.cleanup()
