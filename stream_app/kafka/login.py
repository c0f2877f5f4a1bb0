"""From the `[kafka]` section to aiokafka's options for TLS and SASL."""

from typing import Any

from schemas.kafka import Kafka
from stream_app.kafka.security import reveal, tls_context
from stream_app.kafka.sessions import TokenProvider, renew_sessions
from stream_app.kafka.tokens.aws import AwsSigner
from stream_app.kafka.tokens.oauth import TokenServer
from stream_app.kafka.tokens.renewal import Tokens


def security_options(settings: Kafka) -> dict[str, Any]:
    options: dict[str, Any] = {"security_protocol": settings.security_protocol}
    if settings.uses_tls:
        password = reveal(settings.key_password, "kafka.key_password") if settings.key_password else ""
        options["ssl_context"] = tls_context(settings.ca_file, settings.certificate_file, settings.key_file, password)
    if settings.sasl_mechanism:
        renew_sessions()
        options |= _sasl_options(settings)
    return options


def _sasl_options(settings: Kafka) -> dict[str, Any]:
    if settings.password:
        return {
            "sasl_mechanism": settings.sasl_mechanism,
            "sasl_plain_username": settings.username,
            "sasl_plain_password": reveal(settings.password, "kafka.password"),
        }
    # From all but Java's clients, MSK takes its signature as a bearer token.
    source = AwsSigner(settings.region) if settings.region else TokenServer(settings, "kafka")
    extensions = {"logicalCluster": settings.logical_cluster, "identityPoolId": settings.identity_pool}
    provider = TokenProvider(Tokens(source.fetch), {name: text for name, text in extensions.items() if text})
    return {"sasl_mechanism": "OAUTHBEARER", "sasl_oauth_token_provider": provider}
