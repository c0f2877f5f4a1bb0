"""The newest rejected inputs of each reason, and how many were seen."""

from collections import Counter
from typing import Any

from aiokafka import ConsumerRecord

from schemas.rejections import Reason
from stream_app.sources.rejected.rejection import RejectedRecord

MOST_PER_REASON = 5
_REASONS = {reason.encode(): reason.value for reason in Reason}


class RejectionView:
    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self._latest: dict[str, list[ConsumerRecord]] = {}

    def take(self, records: list[ConsumerRecord]) -> None:
        for record in records:
            reason = _REASONS.get(dict(record.headers).get("reason", b""), "other")
            self.counts[reason] += 1
            self._latest.setdefault(reason, []).append(record)
        for latest in self._latest.values():
            latest.sort(key=lambda record: (record.timestamp, record.offset), reverse=True)
            del latest[MOST_PER_REASON:]

    def by_reason(self) -> list[dict[str, Any]]:
        latest = {reason: [RejectedRecord.of(one).as_json() for one in own] for reason, own in self._latest.items()}
        return [{"reason": code, "count": count, "latest": latest[code]} for code, count in self.counts.most_common()]
