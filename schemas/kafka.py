"""The `[kafka]` section: how every command proves itself to the brokers, and what they allow.

docs/kafka.md explains each key.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, model_validator

from schemas.section import Section
from schemas.times import duration_seconds

OAUTH_KEYS = ("token_url", "client_id", "client_secret")
OPTIONAL_OAUTH_KEYS = ("scope", "logical_cluster", "identity_pool")
_PASSWORD_KEYS = ("username", "password")
_NEEDED_KEYS = {"OAUTHBEARER": OAUTH_KEYS, "AWS_MSK_IAM": ("region",)}
_URL = re.compile(r"https?://([\w.-]{1,253}|\[[0-9A-Fa-f:.]+\])(:(?P<port>\d{1,5}))?(/[!-~]*)?", re.A)


def _beside_the_configuration(path: Path, info: ValidationInfo) -> Path:
    return (info.context or {}).get("directory", Path()) / path


def _token_url(text: str) -> str:
    found = _URL.fullmatch(text)
    if not found or int(found["port"] or 0) > 65_535:
        raise ValueError('must be an address without a login, like "https://login.example.com/oauth2/token"')
    return text


def _request_timeout(text: str) -> str:
    # A transaction may take three times as long, and brokers allow it 15 minutes.
    if not 1 <= duration_seconds(text) <= 300:
        raise ValueError('must be from "1s" to "5m"')
    return text


def _flattened(table: dict, prefix: str = "") -> Iterator[tuple[str, str]]:
    """To TOML, a name with dots and no quotes is a table within a table."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        elif isinstance(value, str | int | float):
            yield f"{prefix}{key}", str(value).lower() if isinstance(value, bool) else str(value)
        else:
            raise ValueError(f"`{prefix}{key}` must be a number or text")


def _topic_settings(given: object) -> object:
    if not isinstance(given, dict):
        raise ValueError('must be a table, like { "retention.ms" = 7776000000 }')
    if "cleanup.policy" in (settings := dict(_flattened(given))):
        raise ValueError("cannot change `cleanup.policy`: the state must be compacted, and the readings must not")
    return settings


File = Annotated[Path, AfterValidator(_beside_the_configuration)]
_Id = Annotated[str, Field(pattern=r"^[!-~]+$")]  # fit for an HTTP header and a SASL extension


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


class Login(Section):
    """The keys that `[kafka]` and `[registry]` share."""

    ca_file: File | None = None
    certificate_file: File | None = None
    key_file: File | None = None
    key_password: Secret | None = None
    username: str | None = None
    password: Secret | None = None
    token_url: Annotated[str, AfterValidator(_token_url)] | None = None
    client_id: str | None = None
    client_secret: Secret | None = None
    scope: str | None = None
    logical_cluster: _Id | None = None
    identity_pool: _Id | None = None


class Kafka(Login):
    security_protocol: Literal["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"] = "PLAINTEXT"
    sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER", "AWS_MSK_IAM"] | None = None
    region: Annotated[str, Field(pattern=r"^[a-z0-9-]+$")] | None = None
    compression: Literal["lz4", "gzip", "none"] = "lz4"
    request_timeout: Annotated[str, AfterValidator(_request_timeout)] | None = None
    request_bytes: Annotated[int, Field(ge=1_040_000)] | None = None  # room for the largest rejection
    topic_settings: Annotated[dict[str, str], BeforeValidator(_topic_settings)] = Field(default_factory=dict)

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
        if uses_sasl and not self.sasl_mechanism:
            raise ValueError(f"{self.security_protocol} needs `sasl_mechanism`")
        needed = _NEEDED_KEYS.get(self.sasl_mechanism or "", _PASSWORD_KEYS)
        allowed = ("sasl_mechanism", *needed, *(OPTIONAL_OAUTH_KEYS if self.sasl_mechanism == "OAUTHBEARER" else ()))
        for key in ("sasl_mechanism", *_PASSWORD_KEYS, *OAUTH_KEYS, *OPTIONAL_OAUTH_KEYS, "region"):
            if getattr(self, key) and not uses_sasl:
                raise ValueError(f'`{key}` needs `security_protocol` "SASL_SSL" or "SASL_PLAINTEXT"')
            if getattr(self, key) and key not in allowed:
                raise ValueError(f"{self.sasl_mechanism} does not use `{key}`; remove it, or change `sasl_mechanism`")
            if uses_sasl and key in needed and not getattr(self, key):
                raise ValueError(f"{self.sasl_mechanism} needs `{key}`")
        return self

    def __hash__(self) -> int:
        return hash(self.model_dump_json(exclude={"topic_settings"}))  # a table has no hash

    @property
    def uses_tls(self) -> bool:
        return self.security_protocol.endswith("SSL")

    def request_seconds(self, usual: float) -> float:
        """How long to wait for an answer: as long as is usual for that request, or `request_timeout` if longer."""
        return max(usual, duration_seconds(self.request_timeout)) if self.request_timeout else usual
