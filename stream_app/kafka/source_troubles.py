"""What can keep a source from being read, and the remedy. A worker tells `status` in a note beside its offset."""

from collections.abc import Mapping
from enum import StrEnum
from typing import NamedTuple

from aiokafka import OffsetAndMetadata, TopicPartition

_NOTE = "trouble "
_MOST_DETAIL = 1000  # characters; Kafka refuses a note of over 4,096


class Cause(StrEnum):
    MISSING = "missing"
    REFUSED = "refused"
    SCHEMA = "schema"
    TRANSACTION = "transaction"
    TRUNCATED = "truncated"

    @property
    def remedy(self) -> str:
        return _WORDS[self][1]


_WORDS = {
    Cause.MISSING: ("does not exist, or may not be seen", "Create it and grant Read on it, or mend [[sources]]."),
    Cause.REFUSED: ("cannot be fetched", "Start the broker that holds it, or grant the workers Read on it."),
    Cause.SCHEMA: (
        "is paused for lack of a schema",
        "Mend the schema registry or [registry], or install what it needs.",
    ),
    Cause.TRANSACTION: (
        "is held up by an open transaction",
        "Have its producer end that, or abort it with `kafka-transactions`.",
    ),
    Cause.TRUNCATED: (
        "is paused, since Kafka has lost records of it",
        "Accept the loss with the command that `wearcast status` gives.",
    ),
}


class Trouble(NamedTuple):
    cause: Cause
    detail: str = ""  # whole sentences, with a closer remedy than the cause's

    def of(self, source: str) -> str:
        return (
            f"The source {source} {_WORDS[self.cause][0]}. Ticks wait for it up to its `tick_wait`, and then say that "
            f"advice may lack readings. {self.detail or self.cause.remedy}"
        )

    @property
    def note(self) -> str:
        return f"{_NOTE}{self.cause} {self.detail[:_MOST_DETAIL]}"


def noted_troubles(offsets: Mapping[TopicPartition, OffsetAndMetadata]) -> dict[TopicPartition, Trouble]:
    found = {}
    for partition, (_, note) in offsets.items():
        cause, _, detail = (note or "").removeprefix(_NOTE).partition(" ")
        if (note or "").startswith(_NOTE) and cause in _WORDS:
            found[partition] = Trouble(Cause(cause), detail)
    return found
