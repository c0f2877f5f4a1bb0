"""Closing a connection without waiting long for the broker's farewell.

Over TLS, a broker may never answer a close that comes on the heels of a request, as a consumer's does. aiokafka then
waits for the event loop to give up, which takes 30 s.
"""

import asyncio
from typing import Any

from aiokafka.conn import AIOKafkaConnection

_FAREWELL_SECONDS = 0.2
_close = AIOKafkaConnection.close


def close_promptly() -> None:
    """For every connection. aiokafka has no setting for this."""
    AIOKafkaConnection.close = _close_promptly


def _close_promptly(connection: AIOKafkaConnection, *arguments: Any, **options: Any) -> asyncio.Future | None:
    writer, closed = connection._writer, _close(connection, *arguments, **options)
    if writer and connection._ssl_context:
        connection._loop.call_later(_FAREWELL_SECONDS, lambda: closed.done() or writer.transport.abort())
    return closed
