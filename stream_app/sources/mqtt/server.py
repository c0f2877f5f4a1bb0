"""Where the MQTT broker is, and how to log in."""

import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self
from urllib.parse import urlsplit

from schemas.errors import WearcastError
from stream_app.kafka.security import tls_context

_PORTS = {"mqtt": 1883, "mqtts": 8883}


@dataclass(frozen=True)
class Server:
    host: str
    port: int
    tls: ssl.SSLContext | None = None
    username: str | None = None
    password: str | None = field(default=None, repr=False)

    @classmethod
    def at(
        cls,
        address: str,
        username: str | None,
        password: str | None,
        ca_file: Path | None,
        certificate_file: Path | None,
        key_file: Path | None,
    ) -> Self:
        """Of HOST[:PORT], with mqtt:// or mqtts:// before it. A certificate or authority implies TLS."""
        if "@" in address:
            raise WearcastError("Leave the login out of --mqtt. Use --username, and WEARCAST_MQTT_PASSWORD.")
        has_files = bool(ca_file or certificate_file or key_file)
        try:
            url = urlsplit(address if "://" in address else f"{'mqtts' if has_files else 'mqtt'}://{address}")
            port = url.port or _PORTS[url.scheme]
            if not url.hostname or url.scheme not in _PORTS or url.path.strip("/"):
                raise ValueError
        except (ValueError, KeyError):
            raise WearcastError(
                f'--mqtt "{address}" is not an address; write HOST:PORT or mqtts://HOST:PORT.'
            ) from None
        if has_files and url.scheme == "mqtt":
            raise WearcastError("Certificates are of no use without TLS. Begin --mqtt with mqtts://.")
        if password and not username:
            raise WearcastError("An MQTT password needs --username.")
        if key_file and not certificate_file:
            raise WearcastError("--key-file needs --certificate-file.")
        tls = tls_context(ca_file, certificate_file, key_file) if url.scheme == "mqtts" else None
        return cls(url.hostname, port, tls, username, password)

    def __str__(self) -> str:
        return f"the MQTT broker at {self.host}:{self.port}"
