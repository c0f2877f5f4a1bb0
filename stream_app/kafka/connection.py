"""Checking that Kafka answers, and putting its errors into one line with a remedy."""

import asyncio
import socket
import ssl
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiokafka import errors
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.conn import create_conn

from schemas.errors import WearcastError
from stream_app.kafka.cluster import Cluster

CONNECT_SECONDS = 10
PATIENCE_SECONDS = 30

_ACL_ERRORS = (
    errors.TopicAuthorizationFailedError,
    errors.GroupAuthorizationFailedError,
    errors.ClusterAuthorizationFailedError,
    errors.TransactionalIdAuthorizationFailed,
)


class UnreachableError(WearcastError):
    """Kafka did not answer. Unlike a refused login, this may pass by itself."""

    def __init__(self, cluster: Cluster, reason: str = "it stopped answering") -> None:
        super().__init__(
            f"Cannot reach Kafka at {cluster.broker}: {reason}. "
            "Check --broker and that Kafka is running, or start a local one with `wearcast broker`."
        )


async def check_connection(cluster: Cluster) -> None:
    """Raise unless some broker lets us in. aiokafka's clients only log why they could not connect."""
    attempts = [asyncio.create_task(_connect(cluster, *address)) for address in cluster.addresses()]
    try:
        failures = []
        for attempt in asyncio.as_completed(attempts):
            if (failure := await attempt) is None:
                return
            failures.append(failure)
        raise min(failures, key=lambda failure: isinstance(failure, UnreachableError))
    finally:
        for attempt in attempts:
            attempt.cancel()


@asynccontextmanager
async def admin_client(cluster: Cluster) -> AsyncIterator[AIOKafkaAdminClient]:
    admin = AIOKafkaAdminClient(**cluster.client_options(), request_timeout_ms=PATIENCE_SECONDS * 1000)
    try:
        await admin.start()
        yield admin
    finally:
        await admin.close()


def explain(cluster: Cluster, error: Exception) -> WearcastError:
    """For an error of a client that had connected."""
    if isinstance(error, errors.NodeNotReadyError):
        return UnreachableError(cluster, "a broker does not answer at the address that it advertises")
    if isinstance(error, errors.KafkaConnectionError | errors.KafkaTimeoutError | errors.RequestTimedOutError):
        return UnreachableError(cluster)
    if isinstance(error, TimeoutError):
        return UnreachableError(cluster)
    if isinstance(error, _ACL_ERRORS):
        return WearcastError(f"Kafka refused access ({error}). Grant the ACLs that docs/security.md lists.")
    return WearcastError(f"Kafka at {cluster.broker} answered with an error: {error}")


async def _connect(cluster: Cluster, host: str, port: int) -> WearcastError | None:
    try:
        async with asyncio.timeout(CONNECT_SECONDS):
            connection = await create_conn(host, port, **cluster.security_options)
    except (OSError, EOFError, UnicodeError, errors.KafkaError) as error:
        return _explain_first_contact(cluster, error)
    connection.close()
    return None


def _explain_first_contact(cluster: Cluster, error: Exception) -> WearcastError:
    settings, kafka = cluster.settings, f"Kafka at {cluster.broker}"
    match error:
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
