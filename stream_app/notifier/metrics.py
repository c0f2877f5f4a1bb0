"""What Prometheus sees of the notifier."""

import asyncio
import time

from prometheus_client import CollectorRegistry, Counter, Gauge, ProcessCollector

from stream_app.kafka.lease import Lease


class NotifierMetrics:
    def __init__(self) -> None:
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        ours: dict = {"namespace": "wearcast_notify", "labelnames": ["receiver"], "registry": self.registry}
        self.sent = Counter("messages", "Messages delivered.", **ours)
        self.failed = Counter("failed_attempts", "Attempts that reached nobody.", **ours)
        self.missed = Counter("missed", "Messages that were given up for some of their recipients.", **ours)
        self.waiting = Gauge("waiting_seconds", "How long its messages have been held up.", **ours)
        self.active = Gauge("active", "1 if this notifier sends to it, and 0 if it stands by or lacks Kafka.", **ours)
        self.watches: list[ReceiverHealth] = []

    def watch(self, receiver: str) -> "ReceiverHealth":
        self.watches.append(ReceiverHealth(self, receiver))
        return self.watches[-1]

    def is_ready(self) -> bool:
        """One that stands by is ready too."""
        return all(watch.begun.is_set() and watch.lease and watch.lease.is_sure for watch in self.watches)

    def before_scrape(self) -> None:
        now = time.monotonic()
        for watch in self.watches:
            self.waiting.labels(watch.receiver).set(now - min(watch.held_up.values(), default=now))
            self.active.labels(watch.receiver).set(bool(watch.lease and watch.lease.is_held))


class ReceiverHealth:
    """How one receiver fares."""

    def __init__(self, metrics: NotifierMetrics, receiver: str) -> None:
        self.receiver = receiver
        self.sent, self.failed, self.missed = (
            counter.labels(receiver) for counter in (metrics.sent, metrics.failed, metrics.missed)
        )
        self.lease: Lease | None = None
        self.begun = asyncio.Event()  # we send to it, or stand by
        self.held_up: dict[str, float] = {}  # since when each thing has waited

    def waits(self, what: str) -> None:
        self.held_up.setdefault(what, time.monotonic())

    def goes_on(self, what: str) -> None:
        self.held_up.pop(what, None)
