"""Connections that log in again before their session ends (KIP-368), and that notice a refused token.

A broker may limit a login to its token's life, or to `connections.max.reauth.ms`, and hangs up on the first request
after that. aiokafka ignores the limit, which would cost a worker its transaction and a restore each time.
Like `client`, this overrides private parts of aiokafka, so review it when that pin moves.
"""

import asyncio
import math
import time
from collections.abc import Awaitable, Mapping
from typing import Any

from aiokafka import conn
from aiokafka.abc import AbstractTokenProvider
from aiokafka.errors import KafkaConnectionError, KafkaError, NodeNotReadyError, SaslAuthenticationFailed
from aiokafka.protocol.admin import SaslAuthenticateRequest, SaslHandShakeRequest
from aiokafka.protocol.api import Request

from stream_app.kafka.tokens.renewal import NoTokenError, Tokens

_RENEWED_AFTER = 0.6  # of a session. Past a half, so that `Tokens` has a newer token to give.
_SOONEST_SECONDS = 1.1  # Kafka refuses to renew a session twice in a second


class TokenProvider(AbstractTokenProvider):
    def __init__(self, tokens: Tokens, extensions: Mapping[str, str]) -> None:
        self.tokens, self._extensions = tokens, dict(extensions)

    async def token(self) -> str:
        """To aiokafka's clients, which outlive only Kafka's errors, a missing token is a broker that is away."""
        try:
            return await self.tokens.current()
        except NoTokenError as error:
            raise KafkaConnectionError(str(error)) from error

    def extensions(self) -> dict[str, str]:
        return self._extensions


class _Bearer(conn.OAuthAuthenticator):
    """A broker refuses a token with a challenge and no error code (RFC 7628), which aiokafka takes for a welcome."""

    _sent: str | None = None

    async def step(self, payload: bytes | None) -> tuple[bytes, bool] | None:
        if self._sent is None:
            self._sent = await self._sasl_oauth_token_provider.token()
            return self._build_oauth_client_request(self._sent, self._token_extensions()).encode(), True
        if payload:
            self._sasl_oauth_token_provider.tokens.refused(self._sent)
            raise SaslAuthenticationFailed("the token was refused")
        return None


class _Connection(conn.AIOKafkaConnection):
    _renew_at = math.inf
    _renewal: asyncio.Task[bool] | None = None

    async def connect(self) -> Any:
        if self._sasl_oauth_token_provider:
            await self._sasl_oauth_token_provider.token()  # without one, the broker need not be troubled
        return await super().connect()

    def authenticator_oauth(self) -> conn.OAuthAuthenticator:
        if not isinstance(self._sasl_oauth_token_provider, TokenProvider):
            return super().authenticator_oauth()
        return _Bearer(sasl_oauth_token_provider=self._sasl_oauth_token_provider)

    def send(self, request: Request, expect_response: bool = True) -> Awaitable:
        if isinstance(request, SaslAuthenticateRequest):
            return self._authenticate(request)
        if not isinstance(request, SaslHandShakeRequest):
            if self._renewal is None and time.monotonic() >= self._renew_at:
                self._renewal = asyncio.create_task(self._renew())
            if self._renewal:
                return self._send_after(self._renewal, request, expect_response)
        return super().send(request, expect_response)

    async def _authenticate(self, request: Request) -> Any:
        response = await super().send(request)
        seconds = getattr(response, "session_lifetime_ms", 0) / 1000
        self._renew_at = time.monotonic() + max(seconds * _RENEWED_AFTER, _SOONEST_SECONDS) if seconds else math.inf
        return response

    async def _renew(self) -> bool:
        """The broker first answers the requests that are under way, so a failure here costs them nothing."""
        try:
            if self._requests:
                await asyncio.wait([answer for *_, answer in self._requests], timeout=self._request_timeout)
            await self._do_sasl_handshake()
        except (KafkaError, OSError) as error:
            self.close(conn.CloseReason.AUTH_FAILURE, error)
            return False
        self._renewal = None
        return True

    async def _send_after(self, renewal: asyncio.Task[bool], request: Request, expect_response: bool) -> Any:
        if not await asyncio.shield(renewal):
            raise NodeNotReadyError("the login could not be renewed")  # which says that the request was never sent
        return await super().send(request, expect_response)


def renew_sessions() -> None:
    """For every connection from now on. aiokafka's clients offer no way to choose the class."""
    conn.AIOKafkaConnection = _Connection
