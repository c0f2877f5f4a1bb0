"""A `[[notify]]` section: who is told of downtimes and failures. docs/notifier.md explains each key.

An address often holds a password, so no message here quotes a value.
"""

import re
from typing import Annotated, Self

from pydantic import (
    BeforeValidator,
    StrictBool,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from schemas.fields import FIELDS
from schemas.kafka import Secret
from schemas.section import Section
from schemas.times import duration_seconds


def _variable(given: object) -> object:
    if not isinstance(given, str) or not re.fullmatch(r"(?!whsec_)[A-Za-z_]\w*", given, re.ASCII):
        raise ValueError('must be the name of an environment variable, such as "CMMS_SECRET", and not its value')
    return given


def _address(given: object, _: ValidatorFunctionWrapHandler, info: ValidationInfo) -> str | Secret:
    """Decided here, since a union would report a mistake once for each of its members."""
    match given:
        case str() | Secret():
            return given
        case {"env": variable, **others} if not others:
            return Secret.model_validate({"env": _variable(variable)})
        case {"file": str(path), **others} if not others and "://" not in path:
            return Secret.model_validate(given, context=info.context)
    raise ValueError(
        'must be one address in quotes, or say where it is kept: { env = "VARIABLE" } or { file = "PATH" }'
    )


def _name(given: object) -> object:
    if not isinstance(given, str) or not re.fullmatch(r"[\w.-]{1,100}", given):
        raise ValueError('must be up to 100 letters, digits, ".", "_" and "-", such as "planners"')
    return given


def _groups(given: object) -> object:
    groups = [given] if isinstance(given, str) else given
    if not isinstance(groups, list | tuple) or not groups or not all(map(FIELDS["group"].allows, groups)):
        raise ValueError('must list names in quotes, such as ["line 3"]; leave it out for the whole fleet')
    return groups


def _duration(given: object) -> object:
    duration_seconds(str(given))
    return given


Address = Annotated[str | Secret, WrapValidator(_address)]


class Notify(Section):
    name: Annotated[str, BeforeValidator(_name)] | None = None
    url: Address | None = None
    webhook: Address | None = None
    secret_env: Annotated[str, BeforeValidator(_variable)] | None = None
    groups: Annotated[tuple[str, ...], BeforeValidator(_groups)] | None = None
    max_age: Annotated[str, BeforeValidator(_duration)] = "7d"
    jobs: StrictBool = False

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if (self.url is None) == (self.webhook is None):
            raise ValueError("needs either `url` (an Apprise URL, for mail or chat) or `webhook` (an address for JSON)")
        if self.webhook is not None and not self.secret_env:
            raise ValueError("`webhook` needs `secret_env`: the environment variable that holds its signing secret")
        if self.url is not None and self.secret_env:
            raise ValueError('`secret_env` is for a `webhook`; to keep a URL secret, write url = { env = "VARIABLE" }')
        if self.jobs and self.webhook is None:
            raise ValueError("`jobs` is for a `webhook`; mail and chat get each downtime's whole list")
        if self.jobs and not self.name:
            raise ValueError("`jobs` needs a `name`, so that a change of address does not order every job again")
        return self


def _sections(given: object) -> object:
    if not isinstance(given, list | tuple) or not all(isinstance(one, dict | Notify) for one in given):
        raise ValueError("write a section for each receiver, headed [[notify]] with double brackets")
    return given


Receivers = Annotated[tuple[Notify, ...], BeforeValidator(_sections)]
