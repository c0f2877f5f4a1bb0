"""From the `[[notify]]` sections to receivers that can be sent to."""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass

from schemas.errors import WearcastError
from schemas.kafka import Secret
from schemas.notify import Notify
from stream_app.kafka.security import reveal
from stream_app.notifier.messages import Channel

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Receiver:
    name: str  # in the log, and in the consumer group that keeps its place
    channel: Channel
    groups: tuple[str, ...]  # none for the whole fleet
    max_age: str
    hears_of_jobs: bool = False  # in place of downtimes and failures

    def covers(self, group: object) -> bool:
        return not self.groups or group in self.groups


def receivers_of(sections: Sequence[Notify]) -> list[Receiver]:
    receivers: list[Receiver] = []
    for number, section in enumerate(sections, 1):
        try:
            receiver = _receiver(section)
        except WearcastError as error:
            raise WearcastError(f"notify[{number}]: {error}") from None
        if receiver.name in (names := [other.name for other in receivers]):
            raise WearcastError(
                f"notify[{names.index(receiver.name) + 1}] and notify[{number}] are both called {receiver.name}, "
                "so they would share one place in Kafka. Give each a `name` of its own."
            )
        receivers.append(receiver)
    return receivers


def _receiver(section: Notify) -> Receiver:
    channel: Channel
    if section.url is not None:
        from stream_app.notifier.people import People

        channel = People(_text(section.url, "url"))
    else:
        from stream_app.notifier.webhook import LEAST_SECRET_BYTES, Webhook

        channel = Webhook(_text(section.webhook or "", "webhook"), _text(Secret(env=section.secret_env), "secret_env"))
        if channel.secret_bytes < LEAST_SECRET_BYTES:
            log.warning(
                "The secret in %s has fewer than %d bytes, so a signature could be forged. "
                "Make one for both sides with: echo whsec_$(openssl rand -base64 32)",
                *(section.secret_env, LEAST_SECRET_BYTES),
            )
    name = section.name or _keeping_place(section.url or section.webhook) or channel.default_name
    return Receiver(name, channel, tuple(sorted(set(section.groups or ()))), section.max_age, section.jobs)


def _text(given: str | Secret, key: str) -> str:
    return (reveal(given, key) if isinstance(given, Secret) else given).strip()


def _keeping_place(address: str | Secret | None) -> str | None:
    """The variable or file that holds an address, which stays when the address changes."""
    if not isinstance(address, Secret):
        return None
    return re.sub(r"[^\w.-]", "-", address.file.name) if address.file else address.env
