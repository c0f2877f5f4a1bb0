"""Where Kafka is, how to connect to it, and what our topics are called."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from schemas.errors import WearcastError
from schemas.kafka import Kafka
from stream_app.kafka.login import security_options

DEFAULT_PORT = 9092
_IDLE_MS = 180_000  # Azure drops a connection that is idle for 240 s, and tells nobody
_PREFIX = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,199}")
_ADDRESS = re.compile(r"(?:(?P<name>[\w.-]{1,253})|\[(?P<ipv6>[0-9A-Fa-f:.]+)\])(?::(?P<port>\d{1,5}))?", re.A)


def _topic(name: str) -> Any:
    return property(lambda cluster: f"{cluster.prefix}.{name}")


@dataclass(frozen=True)
class Cluster:
    broker: str  # HOST:PORT, or several with commas between
    prefix: str  # also the workers' consumer group
    settings: Kafka = field(default_factory=Kafka)

    def __post_init__(self) -> None:
        if not _PREFIX.fullmatch(self.prefix):
            raise WearcastError(
                f'"{self.prefix}" cannot begin a topic\'s name. Give --prefix up to 200 letters, digits, ".", "_" '
                'and "-", starting with a letter or digit.'
            )
        self.addresses()

    def addresses(self) -> list[tuple[str, int]]:
        return [_host_and_port(address.strip()) for address in self.broker.split(",")]

    def client_options(self) -> dict[str, Any]:
        """Keyword arguments for any aiokafka client. They hold the secrets, so never log them."""
        return {"bootstrap_servers": self.broker, "connections_max_idle_ms": _IDLE_MS, **self.security_options}

    def request_ms(self, usual_seconds: float) -> int:
        """A client's `request_timeout_ms`."""
        return int(self.settings.request_seconds(usual_seconds) * 1000)

    @cached_property
    def security_options(self) -> dict[str, Any]:
        return security_options(self.settings)

    @property
    def topics(self) -> tuple[str, ...]:
        return self.readings, self.ticks, self.state, self.advisories, self.rejected

    readings, ticks, state, advisories, rejected = map(_topic, ("readings", "ticks", "state", "advisories", "rejected"))
    downtimes = _topic("downtimes")  # not among `topics`, since a worker can do without it
    config = _topic("config")  # nor is this
    work = _topic("work")  # only where the configuration plans work
    births = _topic("births")  # only where a source is Sparkplug
    jobs = _topic("jobs")  # only where a receiver hears of jobs, or an order's number was given
    probe = _topic("status-probe")  # only where `status --probe` was run


def _host_and_port(address: str) -> tuple[str, int]:
    found = _ADDRESS.fullmatch(address)
    if not found or not 0 < (port := int(found["port"] or DEFAULT_PORT)) < 65_536:
        shown = address.rpartition("@")[2]  # A URL may hold a password.
        raise WearcastError(
            f'"{shown}" is not a broker\'s address. Give --broker HOST:PORT, or several with commas between; '
            "TLS and passwords go under [kafka] in the configuration."
        )
    return found["name"] or found["ipv6"], port
