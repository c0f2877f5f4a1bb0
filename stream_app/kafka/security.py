"""Secrets and TLS, for Kafka and for the other servers that we talk to."""

import os
import ssl
from pathlib import Path

from schemas.errors import WearcastError
from schemas.kafka import Secret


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


def tls_context(ca: Path | None, certificate: Path | None, key: Path | None, password: str = "") -> ssl.SSLContext:
    """Always checks the broker's certificate and host name. Without any password, OpenSSL would ask the terminal."""
    using, remedy = f"the authorities' file {ca}", "It must hold certificates in PEM form."
    try:
        context = ssl.create_default_context(cafile=ca)
        # From Python 3.13 this is on, and refuses an authority without a key usage, as `openssl req -x509` makes them.
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT
        if certificate:
            using = f"the certificate file {certificate} and its key"
            remedy = "They must match and be in PEM form. An encrypted key needs the right `key_password` in [kafka]."
            context.load_cert_chain(certificate, key, password)
    except OSError as error:
        cause = (getattr(error, "reason", error.strerror) or "unreadable").lower().replace("_", " ")
        raise WearcastError(f"Cannot use {using}: {cause}. {remedy}") from None
    return context
