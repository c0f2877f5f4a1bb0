"""The `[kafka]` section: how every command proves itself to the brokers. docs/security.md explains each key."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, ValidationInfo, model_validator

from schemas.section import Section


def _beside_the_configuration(path: Path, info: ValidationInfo) -> Path:
    return (info.context or {}).get("directory", Path()) / path


File = Annotated[Path, AfterValidator(_beside_the_configuration)]


class Secret(Section):
    """Where a secret is kept. The configuration never holds the secret itself."""

    env: str | None = None
    file: File | None = None

    @model_validator(mode="before")
    @classmethod
    def _names_one_place(cls, given: object) -> object:
        if not isinstance(given, dict) or (given.get("env") is None) == (given.get("file") is None):
            raise ValueError('must say where the secret is kept: { env = "VARIABLE" } or { file = "PATH" }')
        return given


class Kafka(Section):
    security_protocol: Literal["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"] = "PLAINTEXT"
    ca_file: File | None = None
    certificate_file: File | None = None
    key_file: File | None = None
    key_password: Secret | None = None
    sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] | None = None
    username: str | None = None
    password: Secret | None = None

    @model_validator(mode="after")
    def _keys_suit_the_protocol(self) -> Self:
        """A key that would be ignored is refused, so that nobody believes a connection safer than it is."""
        for key in ("ca_file", "certificate_file"):
            if getattr(self, key) and not self.uses_tls:
                raise ValueError(f'`{key}` needs `security_protocol` "SSL" or "SASL_SSL"')
        for key in ("key_file", "key_password"):
            if getattr(self, key) and not self.certificate_file:
                raise ValueError(f"`{key}` needs `certificate_file`")
        uses_sasl = self.security_protocol.startswith("SASL")
        for key in ("sasl_mechanism", "username", "password"):
            if uses_sasl and not getattr(self, key):
                raise ValueError(f"{self.security_protocol} needs `{key}`")
            if getattr(self, key) and not uses_sasl:
                raise ValueError(f'`{key}` needs `security_protocol` "SASL_SSL" or "SASL_PLAINTEXT"')
        return self

    @property
    def uses_tls(self) -> bool:
        return self.security_protocol.endswith("SSL")
