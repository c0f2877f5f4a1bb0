"""The newest rejected inputs of each reason, and how many were seen."""

from collections import Counter
from typing import Any

from aiokafka import ConsumerRecord

from schemas.rejections import Reason
from schemas.times import iso_text

MOST_PER_REASON = 5
MOST_SHOWN_BYTES = 600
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
        return [
            {"reason": reason, "count": count, "latest": [_described(record) for record in self._latest[reason]]}
            for reason, count in self.counts.most_common()
        ]


def _described(record: ConsumerRecord) -> dict[str, str | None]:
    headers = dict(record.headers)
    parts = {
        "message": headers.get("message"),
        "origin": headers.get("origin"),
        "key": record.key,
        "value": record.value,
    }
    return {"time": iso_text(record.timestamp / 1000)} | {name: _excerpt(part) for name, part in parts.items()}


def _excerpt(raw: bytes | None) -> str | None:
    if raw is None:
        return None
    return raw[:MOST_SHOWN_BYTES].decode(errors="backslashreplace") + "…" * (len(raw) > MOST_SHOWN_BYTES)
