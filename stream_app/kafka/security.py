"""From the `[kafka]` section to aiokafka's options for TLS and SASL."""

import os
import ssl
from typing import Any

from schemas.errors import WearcastError
from schemas.kafka import Kafka, Secret


def security_options(settings: Kafka) -> dict[str, Any]:
    options: dict[str, Any] = {"security_protocol": settings.security_protocol}
    if settings.uses_tls:
        options["ssl_context"] = _tls_context(settings)
    if settings.password:
        options["sasl_mechanism"] = settings.sasl_mechanism
        options["sasl_plain_username"] = settings.username
        options["sasl_plain_password"] = reveal(settings.password, "kafka.password")
    return options


def reveal(secret: Secret, key: str) -> str:
    """The secret's text. `key` names it in errors."""
    if secret.file is None:
        text, place = os.environ.get(secret.env or "", ""), f"the environment variable {secret.env}"
    else:
        try:
            text, place = secret.file.read_text(encoding="utf-8").rstrip("\r\n"), str(secret.file)
        except (OSError, UnicodeError) as error:
            reason = error.strerror if isinstance(error, OSError) else "it is not UTF-8 text"
            raise WearcastError(f"Cannot read `{key}` from {secret.file}: {reason}.") from None
    if not text:
        raise WearcastError(f"`{key}` is to come from {place}, which holds nothing. Put the secret there.")
    return text


def _tls_context(settings: Kafka) -> ssl.SSLContext:
    """Always checks the broker's certificate and host name."""
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
    except OSError as error:
        raise WearcastError(
            f"Cannot use `kafka.ca_file` {settings.ca_file}: {_reason(error)}. It must hold certificates in PEM form."
        ) from None
    if settings.certificate_file:
        # Without any password, OpenSSL would ask for one on the terminal.
        password = reveal(settings.key_password, "kafka.key_password") if settings.key_password else ""
        try:
            context.load_cert_chain(settings.certificate_file, settings.key_file, password)
        except OSError as error:
            raise WearcastError(
                f"Cannot use `kafka.certificate_file` {settings.certificate_file} and its key: {_reason(error)}. "
                "They must be a matching pair in PEM form, with the right `key_password` if the key is encrypted."
            ) from None
    return context


def _reason(error: OSError) -> str:
    if isinstance(error, ssl.SSLError):
        return (error.reason or "unreadable").lower().replace("_", " ")
    return str(error.strerror)
