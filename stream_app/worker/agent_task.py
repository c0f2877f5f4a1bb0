"""Work handed to an agent. Faust may drop an event or be slow with it; a task is done exactly once all the same."""

import asyncio
from collections.abc import AsyncIterable, Awaitable, Callable
from typing import Any

RESEND_SECONDS = 1.0


class AgentTask:
    def __init__(self, *arguments: Any) -> None:
        self._arguments = arguments
        self._started: asyncio.Future[asyncio.Task] = asyncio.get_running_loop().create_future()

    async def run(self, send: Callable[[Any], Awaitable]) -> Any:
        """Send it until an agent starts on it, and give the result or the error. Cancelling this cancels the work."""
        try:
            while not self._started.done():
                await send(self)
                await asyncio.wait([self._started], timeout=RESEND_SECONDS)
            return await self._started.result()
        finally:
            if not self._started.cancel():
                self._started.result().cancel()
            self._arguments = ()

    async def do(self, work: Callable[..., Any]) -> None:
        """Unless it was taken or given up already. Errors are the sender's, so no agent ever crashes."""
        if not self._started.done():
            self._started.set_result(running := asyncio.create_task(work(*self._arguments)))
            await asyncio.wait([running])


def agent_for(work: Callable[..., Any]) -> Callable[[AsyncIterable[AgentTask]], Awaitable[None]]:
    """The body of a Faust agent. It yields nothing: a yielding agent publishes wherever a record's header tells it."""

    async def agent(tasks: AsyncIterable[AgentTask]) -> None:
        async for task in tasks:
            await task.do(work)

    return agent
