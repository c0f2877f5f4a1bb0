"""The series that are read off the partitions when Prometheus asks."""

import math
import time
from collections.abc import Mapping

from stream_app.core.review import Review, review
from stream_app.worker.learn import ReadingsClaim
from stream_app.worker.metrics import Metrics

REST_PER_SECOND_REVIEWED = 200  # so that scrapes of a large fleet take little of its time


class FleetGauges:
    def __init__(self, metrics: Metrics, held: Mapping[int, ReadingsClaim]) -> None:
        self._metrics, self._held = metrics, held
        self._reviews: dict[str, Review] = {}
        self._reviewed: list[int] = []  # the versions of the partitions
        self._reviewed_at, self._rest = -math.inf, 0.0

    def update(self) -> None:
        metrics, fleets = self._metrics, [claim.processor.fleet for claim in self._held.values()]
        counts = [(name in fleet.types, count) for fleet in fleets for name, count in fleet.table.census().items()]
        metrics.partitions.set(len(fleets))
        metrics.components.set(sum(count for _, count in counts))
        metrics.unconfigured.set(sum(count for is_configured, count in counts if not is_configured))
        metrics.version.set(min((claim.version for claim in self._held.values()), default=0))
        metrics.stale.clear()
        for name, own in self._review().items():
            metrics.stale.labels(name).set(own.model == "stale")

    def _review(self) -> dict[str, Review]:
        versions = [claim.version for claim in self._held.values()]
        if versions != self._reviewed or time.monotonic() - self._reviewed_at > self._rest:
            began = time.monotonic()
            fleets = [claim.processor.fleet for claim in self._held.values() if claim.version == max(versions)]
            self._reviews = review(fleets, fleets[0].types) if fleets else {}
            self._reviewed, self._reviewed_at = versions, time.monotonic()
            self._rest = REST_PER_SECOND_REVIEWED * (self._reviewed_at - began)
        return self._reviews
