"""Giving up on one schema that a registry keeps failing on, so that the records behind it can be read."""

import time

from schemas.registry import Registry
from stream_app.sources.formats.decoder import UnavailableError
from stream_app.sources.formats.registry import RegistryClient, Schema, UnknownSchemaError

GIVE_UP_SECONDS = 900
_NO_SCHEMA = f"ids/{2**31 - 1}"


class GivenUpError(UnknownSchemaError):
    """The registry may well have it."""


class GivingUpClient(RegistryClient):
    """A registry that is away as a whole is waited for without end, since no record is to blame."""

    def __init__(self, settings: Registry) -> None:
        super().__init__(settings)
        self._failing_since: dict[str, float] = {}

    async def schema(self, place: str, subject: str | None = None) -> Schema:
        try:
            schema = await super().schema(place, subject)
        except UnavailableError as error:
            if not await self._answers(subject):
                self._failing_since.clear()
                raise
            since = self._failing_since.setdefault(place, time.monotonic())
            if time.monotonic() - since < GIVE_UP_SECONDS:
                raise
            raise GivenUpError(f"it alone has failed for {GIVE_UP_SECONDS} s. {str(error).rstrip('.')}") from None
        self._failing_since.pop(place, None)
        return schema

    async def _answers(self, subject: str | None) -> bool:
        """To say that it lacks a schema, a registry has to let us in and look in its store."""
        try:
            await super().schema(_NO_SCHEMA, subject)
        except UnknownSchemaError:
            return True
        except UnavailableError:
            return False
        return True
