"""What Prometheus sees. Counters move when a transaction commits, so work that is done again counts once."""

from collections.abc import Callable

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from schemas.rejections import Reason
from stream_app.core.advice.answers import ACTIONS

_SECONDS = (0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 120, 300)


class Metrics:
    """No label names a component or a group: there may be millions."""

    def __init__(self) -> None:
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        self.before_scrape: Callable[[], None] = lambda: None
        ours: dict = {"namespace": "wearcast", "registry": self.registry}
        self.readings = Counter("readings", "Readings applied.", **ours)
        self.repeats = Counter("repeats", "Readings, events and ticks dropped as repeats.", **ours)
        self.forwarded = Counter("forwarded", "Inputs sent on to their home partition or to the ticks topic.", **ours)
        self.ignored = Counter("ignored", "Records of sources that were meant for others.", **ours)
        self.lost = Counter("lost_records", "Offsets of input that were deleted before they were read.", **ours)
        self.missed = Counter("sparkplug_missed", "Sparkplug messages that a gap in `seq` shows to be lost.", **ours)
        rejections = Counter("rejections", "Inputs rejected.", ["reason"], **ours)
        self.advisories = Counter("advisories", "Advisories published.", ["action"], **ours)
        self.lag = Gauge("lag_records", "Offsets not yet read.", ["topic", "partition"], **ours)
        self.components = Gauge("components", "Components in service on this worker.", **ours)
        self.unconfigured = Gauge("unconfigured_components", "Those of them whose type is not configured.", **ours)
        self.partitions = Gauge("partitions", "Partitions of the readings that this worker serves.", **ours)
        self.version = Gauge("config_version", "The oldest version that one of those goes by.", **ours)
        self.stale = Gauge("model_stale", "1 if `wearcast review` would say so of its parts.", ["type"], **ours)
        self.last_tick = Gauge("last_tick_timestamp_seconds", "When it last finished a fleet or group tick.", **ours)
        self.tick_waiting = Gauge("tick_waiting_seconds", "How long a tick has waited for earlier readings.", **ours)
        self.source_trouble = Gauge(
            "source_trouble", "1 while a source cannot be read.", ["topic", "cause", "remedy"], **ours
        )
        self.tick_seconds = Histogram("tick_seconds", "Deciding one partition's tick.", buckets=_SECONDS, **ours)
        self.restore_seconds = Histogram("restore_seconds", "Restoring one partition.", buckets=_SECONDS, **ours)
        # A series must exist at 0 for its first increase to be seen.
        self.rejections = {reason: rejections.labels(reason.value) for reason in Reason}
        for action in ACTIONS:
            self.advisories.labels(action)
