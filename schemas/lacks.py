"""What a tick says of a source that it has gone ahead without."""

from contextlib import suppress
from typing import Annotated

from pydantic import BaseModel, Field, TypeAdapter, ValidationError

from schemas.messages import Id

LACKING_FIELD = "wearcast.lacking"  # in the copy of a tick, so that every partition says the same whoever owns it
_OPENING, _CLOSING = "It may lack readings from the source ", ", which could not be read at this downtime."


class Lack(BaseModel):
    """A source that could not be read to its end within its `tick_wait`."""

    source: Annotated[str, Field(min_length=1, max_length=249, description="Its topic.")]
    groups: list[Id] | None = Field(None, description="Those whose advice may lack readings. Null for all.")

    def concerns(self, group: str | None) -> bool:
        return self.groups is None or group in self.groups

    @property
    def note(self) -> str:
        """For an advisory that it concerns."""
        return _OPENING + self.source + _CLOSING

    @property
    def sentence(self) -> str:
        """For a downtime."""
        whose = f" for {', '.join(self.groups)}" if self.groups else ""
        return f"The advice{whose} may lack readings from the source {self.source}, which could not be read."


_LACKS = TypeAdapter(list[Lack])


def lacks_in(value: object) -> list[Lack]:
    """Anybody can write to a topic, so what is no list of them is passed over."""
    with suppress(ValidationError):
        return _LACKS.validate_python(value or [])
    return []


def sources_in(notes: list[str]) -> list[str]:
    """Those that an advisory's notes say it may lack."""
    return [note.removeprefix(_OPENING).removesuffix(_CLOSING) for note in notes if note.startswith(_OPENING)]
