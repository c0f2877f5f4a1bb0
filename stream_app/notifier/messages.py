"""What a receiver is told, and what a channel has to do to tell it."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any, Protocol

from schemas.jobs import Told
from stream_app.notifier.digests import digest

Advisory = dict[str, Any]


@dataclass(frozen=True)
class WorkSummary:
    """What the plant's work list adds, as far as it concerns the receiver."""

    machines: list[dict[str, Any]]  # those of the listed jobs
    waiting: list[Advisory]  # the most urgent first
    totals: dict[str, Any]


@dataclass(frozen=True)
class DowntimeMessage:
    id: str
    record: dict[str, Any]  # as on the downtimes topic, but with the counts of the receiver's groups
    components: list[Advisory]  # those that call for work, the most urgent first
    groups: tuple[str, ...] = ()  # to which a downtime of the whole fleet was narrowed
    is_complete: bool = True  # whether Kafka still had all of its advisories
    is_test: bool = False
    work: WorkSummary | None = None  # with it, the counts and components are the plant's decision
    lacks_work: bool = False  # the plant has a work list, but it could not be had

    def count(self, action: str) -> int:
        return self.record["counts"].get(action, 0)

    @property
    def jobs(self) -> int:
        return self.count("replace") + self.count("failed")


@dataclass(frozen=True)
class Failures:
    id: str
    first: list[Advisory]
    count: int = 1


@dataclass(frozen=True)
class JobChange:
    told: Told
    is_test: bool = False

    @property
    def id(self) -> str:
        return digest(self.told.receiver, self.told.job, self.told.serial)


Message = DowntimeMessage | Failures | JobChange


class UndeliveredError(Exception):
    """Its text says why, and holds no secret."""

    def __init__(self, cause: str, wait_seconds: float = 0) -> None:
        super().__init__(cause)
        self.wait_seconds = wait_seconds  # for which the receiver wants no message at all


class GoneError(UndeliveredError):
    """The receiver wants no more messages."""


class PartlyDeliveredError(UndeliveredError):
    """Some of an address's recipients have the message. `send_to_rest` tries the others, and may raise this again."""

    def __init__(self, cause: str, send_to_rest: Callable[[], Awaitable[None]] | None = None) -> None:
        super().__init__(cause)
        self.send_to_rest = send_to_rest


class Channel(Protocol):
    is_for_people: bool
    most_listed: int
    most_planned: int  # of a work list's entries, which are longer
    default_name: str  # the same after a password has changed, and free of secrets

    async def send(self, message: Message) -> str | None:
        """One attempt. Raises UndeliveredError. Gives the number of a job's order, if the answer has one."""
