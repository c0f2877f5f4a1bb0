"""The `[registry]` section: a Confluent-compatible schema registry. docs/configuration.md explains each key."""

import re
from typing import Annotated, Self

from pydantic import AfterValidator, model_validator

from schemas.kafka import OAUTH_KEYS, OPTIONAL_OAUTH_KEYS, Login, Secret


def _url(text: str) -> str:
    if "@" in text:
        raise ValueError("must hold no login; give `username` and `password` instead")
    found = re.fullmatch(r"https?://([\w.-]{1,253}|\[[0-9A-Fa-f:.]+\])(:(?P<port>\d{1,5}))?(/[^\s?#]*)?", text, re.A)
    if not found or int(found["port"] or 0) > 65_535:
        raise ValueError('is not an address; write one like "https://registry.example.com:8081"')
    return text.rstrip("/")


class Registry(Login):
    url: Annotated[str, AfterValidator(_url)]
    token: Secret | None = None

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        """As in `[kafka]`, a key that would be ignored is refused."""
        if (self.ca_file or self.certificate_file) and not self.url.startswith("https:"):
            raise ValueError("`ca_file` and `certificate_file` need a `url` that begins with https://")
        if (self.key_file or self.key_password) and not self.certificate_file:
            raise ValueError("`key_file` and `key_password` need `certificate_file`")
        if bool(self.username) != bool(self.password):
            raise ValueError("needs both `username` and `password`, or neither")
        if self.token and self.password:
            raise ValueError("has both `token` and `password`; keep one")
        if any(getattr(self, key) for key in (*OAUTH_KEYS, "scope")):
            if missing := [key for key in OAUTH_KEYS if not getattr(self, key)]:
                raise ValueError(f"OAuth needs `{missing[0]}`")
            if self.token or self.password:
                raise ValueError(f"has both `token_url` and `{'token' if self.token else 'password'}`; keep one")
        for key in OPTIONAL_OAUTH_KEYS:
            if getattr(self, key) and not (self.token_url or self.token):
                raise ValueError(f"`{key}` needs `token_url` or `token`")
        return self
