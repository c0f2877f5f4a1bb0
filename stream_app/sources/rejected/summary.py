"""The rejected topic by reason."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from schemas.times import iso_text
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.connection import admin_client
from stream_app.kafka.subscribing import subscribing
from stream_app.sources.rejected.rejection import RejectedRecord, ResendOffsets


@dataclass
class _Tally:
    first_ms: int
    last_ms: int
    count: int = 0
    resent: int = 0
    examples: list[RejectedRecord] = field(default_factory=list)


async def summarise(cluster: Cluster, reasons: Collection[str], examples: int) -> list[dict[str, Any]]:
    """For each reason, the commonest first: its counts, its span, and the newest examples not yet resent.

    `count` is of records. An input that was resent and refused again has two, of which one is `waiting`.
    """
    tallies: dict[str, _Tally] = {}
    async with subscribing(cluster, cluster.rejected) as subscription, admin_client(cluster) as admin:
        resent = ResendOffsets(cluster, admin)
        async for batch in subscription.to_end():
            for rejection in map(RejectedRecord.of, batch):
                if not reasons or rejection.reason in reasons:
                    stamp = rejection.record.timestamp
                    tally = tallies.setdefault(rejection.reason, _Tally(stamp, stamp))
                    tally.first_ms, tally.last_ms = min(tally.first_ms, stamp), max(tally.last_ms, stamp)
                    tally.count += 1
                    if await resent.was_resent(rejection):
                        tally.resent += 1
                    else:
                        tally.examples.append(rejection)
            for tally in tallies.values():
                tally.examples = sorted(tally.examples, key=_age)[:examples]
    return [
        {
            "reason": reason,
            "count": tally.count,
            "waiting": tally.count - tally.resent,
            "resent": tally.resent,
            "first": iso_text(tally.first_ms // 1000),
            "last": iso_text(tally.last_ms // 1000),
            "examples": [example.as_json() for example in tally.examples],
        }
        for reason, tally in sorted(tallies.items(), key=lambda item: (-item[1].count, item[0]))
    ]


def _age(rejection: RejectedRecord) -> tuple[int, int]:
    return -rejection.record.timestamp, -rejection.record.offset
