"""Checking that Kafka answers, and putting its errors into one line with a remedy."""

import asyncio
import socket
import ssl
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, closing
from typing import TypeVar

from aiokafka import errors
from aiokafka.admin import AIOKafkaAdminClient

from schemas.errors import WearcastError
from stream_app.kafka.client.bootstrap import advertised_addresses
from stream_app.kafka.client.closing import close_promptly
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.tokens.renewal import NoTokenError

CONNECT_SECONDS = 10
PATIENCE_SECONDS = 30
PROBE_SECONDS = 5

Address = tuple[str, int]
Answer = TypeVar("Answer")
_START_IT = "Check --broker and that Kafka is running, or start a local one with `wearcast broker`."
_SILENCES = (errors.KafkaConnectionError, errors.KafkaTimeoutError, errors.RequestTimedOutError, TimeoutError)
_HANG_UPS = (ssl.SSLEOFError, ConnectionResetError, BrokenPipeError, EOFError, errors.KafkaConnectionError)
_ACL_ERRORS = (
    errors.TopicAuthorizationFailedError,
    errors.GroupAuthorizationFailedError,
    errors.ClusterAuthorizationFailedError,
    errors.TransactionalIdAuthorizationFailed,
)

close_promptly()


class UnreachableError(WearcastError):
    """Kafka did not answer. Unlike a refused login, this may pass by itself."""

    def __init__(self, cluster: Cluster, reason: str = "it stopped answering", remedy: str = _START_IT) -> None:
        super().__init__(f"Cannot reach Kafka at {cluster.broker}: {reason}. {remedy}")


async def check_connection(cluster: Cluster) -> None:
    """Raise unless some broker lets us in. aiokafka's clients only log why they could not connect."""
    advertised = await _connect_to_any(cluster, cluster.addresses())
    if advertised and set(advertised).isdisjoint(cluster.addresses()):
        try:
            await _connect_to_any(cluster, advertised)
        except UnreachableError:
            reason = "it sends its clients on to {}:{}, which does not answer here".format(*advertised[0])
            raise UnreachableError(cluster, reason, "Mend the broker's `advertised.listeners`.") from None


async def connection_changes(cluster: Cluster) -> AsyncIterator[WearcastError | None]:
    """The reason when Kafka is lost, and None when it is back. A consumer cannot tell that from a quiet topic."""
    was_lost = False
    while True:
        await asyncio.sleep(PROBE_SECONDS)
        try:
            await check_connection(cluster)
            reason = None
        except WearcastError as error:
            reason = error
        if was_lost != (was_lost := reason is not None):
            yield reason


@asynccontextmanager
async def admin_client(cluster: Cluster) -> AsyncIterator[AIOKafkaAdminClient]:
    admin = AIOKafkaAdminClient(**cluster.client_options(), request_timeout_ms=cluster.request_ms(PATIENCE_SECONDS))
    try:
        await admin.start()
        yield admin
    finally:
        await admin.close()


async def persistently(request: Callable[[], Awaitable[Answer]]) -> Answer:
    """Ask again while the error may pass. The admin client picks any broker, even one that has just died."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while True:
        try:
            return await request()
        except errors.KafkaError as error:
            if not error.retriable or time.monotonic() > deadline:
                raise
        await asyncio.sleep(0.1)


def explain(cluster: Cluster, error: Exception) -> WearcastError:
    """For an error of a client that had connected."""
    if isinstance(error, errors.NodeNotReadyError):
        return UnreachableError(cluster, "a broker does not answer at the address that it advertises")
    if isinstance(error, _SILENCES):
        return UnreachableError(cluster)
    if isinstance(error, _ACL_ERRORS):
        return WearcastError(f"Kafka refused access ({error}). Grant the ACLs that docs/security.md lists.")
    if isinstance(error, errors.InvalidSessionTimeoutError):
        return WearcastError(
            f"Kafka at {cluster.broker} refuses this --session-timeout. Give one between the broker's "
            "group.min.session.timeout.ms and group.max.session.timeout.ms, which are 6 s and 30 min by default."
        )
    return WearcastError(f"Kafka at {cluster.broker} answered with an error: {error}")


async def _connect_to_any(cluster: Cluster, addresses: list[Address]) -> list[Address]:
    """The brokers' own addresses, from the first to answer. A refusal says more than a silence, so it is raised."""
    options = cluster.security_options
    attempts = [asyncio.create_task(_connect(cluster, *address, options)) for address in addresses]
    try:
        failures = []
        for attempt in asyncio.as_completed(attempts):
            if not isinstance(answer := await attempt, WearcastError):
                return answer
            failures.append(answer)
        raise min(failures, key=lambda failure: isinstance(failure, UnreachableError))
    finally:
        for unfinished in attempts:
            unfinished.cancel()


async def _connect(cluster: Cluster, host: str, port: int, options: dict) -> list[Address] | WearcastError:
    try:
        async with asyncio.timeout(CONNECT_SECONDS):
            return await advertised_addresses(host, port, options)
    except (OSError, EOFError, UnicodeError, errors.KafkaError) as error:
        if isinstance(lack := error.__cause__, NoTokenError):
            return UnreachableError(cluster, "there is no token to log in with", str(lack)) if lack.may_pass else lack
        if isinstance(error, _HANG_UPS) and await _hangs_up_unasked(host, port):
            return UnreachableError(cluster, "something there accepts connections and closes them at once")
        return _explain_first_contact(cluster, error)


async def _hangs_up_unasked(host: str, port: int) -> bool:
    """A broker hangs up on what it is sent. A proxy or a forwarded port with no broker behind it does not wait."""
    try:
        async with asyncio.timeout(1):
            reader, writer = await asyncio.open_connection(host, port)
            with closing(writer):
                return not await reader.read(1)
    except OSError as error:
        return not isinstance(error, TimeoutError)


def _explain_first_contact(cluster: Cluster, error: Exception) -> WearcastError:
    settings, kafka = cluster.settings, f"Kafka at {cluster.broker}"
    match error:
        case errors.SaslAuthenticationFailed() if settings.region:
            return WearcastError(
                f"{kafka} refused the signature of AWS's credentials. Check `region` under [kafka], and that their "
                "policy allows kafka-cluster:Connect."
            )
        case errors.SaslAuthenticationFailed() if settings.token_url:
            return WearcastError(
                f'{kafka} refused the token of "{settings.client_id}". Check that it trusts this issuer and audience, '
                "and `scope`, `logical_cluster` and `identity_pool` under [kafka]."
            )
        case errors.SaslAuthenticationFailed():
            return WearcastError(
                f'{kafka} refused the login of "{settings.username}". Check `username` and `password` under [kafka].'
            )
        case errors.UnsupportedSaslMechanismError() | errors.IllegalSaslStateError():
            return WearcastError(
                f"{kafka} does not offer {settings.sasl_mechanism} on this port. "
                "Check `security_protocol` and `sasl_mechanism` under [kafka]."
            )
        case ssl.SSLCertVerificationError():
            return WearcastError(
                f"The certificate of {kafka} is not trusted: {error.verify_message.rstrip('.')}. "
                "Check `ca_file` under [kafka], and that --broker is a name in the certificate."
            )
        case socket.gaierror() | UnicodeError():
            return UnreachableError(cluster, "no such host")
        case TimeoutError():
            return UnreachableError(cluster, f"no answer in {CONNECT_SECONDS} s")
        case ssl.SSLError() | ConnectionResetError() | EOFError() | errors.KafkaError():
            certificate = ", and that it trusts `certificate_file` or needs none" if settings.uses_tls else ""
            return WearcastError(
                f"{kafka} closed the connection. Check that this port speaks {settings.security_protocol} "
                f"(`security_protocol` under [kafka]){certificate}."
            )
    return UnreachableError(cluster, "nothing accepts connections there")
